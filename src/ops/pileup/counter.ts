import { locate } from '../../core/errors.ts'
import type { Read } from '../../io/bam/read.ts'
import { extentOn, overlaps, precedes, type Span, widen } from '../../io/genome/span.ts'
import { BASES } from '../../modbam/bases.ts'
import { ReadCalls } from '../../modbam/calls.ts'
import type { Thresholds } from '../../modbam/thresholds.ts'
import { noteCalls, noteCodes, noteRecord } from '../calling/note-calls.ts'
import { throwIfStrict } from '../reads/counts.ts'
import { ReadOrder } from './order.ts'
import { isUngrouped, partitioner } from './partitions.ts'
import { emptyCounts, type PileupCounts } from './report.ts'
import type { PileupScope } from './scope.ts'
import { Labels } from './sites/labels.ts'
import { ROW_LENGTH, RowBuffer } from './sites/rows.ts'
import { Selector } from './sites/select.ts'
import { type Legend, type Partition, SiteBatch } from './sites/site.ts'
import { Columns } from './tally/columns.ts'
import { ContributionBuilder } from './tally/contributions.ts'
import type { Page } from './tally/page.ts'
import { PAGE_BITS } from './tally/table.ts'
import { Tally } from './tally/tally.ts'

/** Batches are small enough to still be in the cache when they are formatted. With many partitions they are smaller. */
const BATCH_ROWS = 4096
const MIN_BATCH_ROWS = 128

/** The part of a scope that one counter covers. */
export interface Assignment {
  /** It may end earlier once the reads have ended, though never before the start of the last read. */
  readonly window: Span
  /** Whether the counter of an earlier window has already reported the reads that start before this window. */
  continues: boolean
  /** Whether no other counter gets the unmapped records that this one does, wherever they claim to lie. */
  ownsUnmapped?: boolean
  /** The span in which the input is known to hold every read. */
  known: Span
}

/** The counts and pending rows of one partition. A pileup without partitions has just one of these. */
interface PartitionState {
  tally: Tally
  rows: RowBuffer
  selector: Selector | undefined
  legend: Legend
}

/** Turns sorted reads into the sites of one window, giving each out as soon as no further read can change it. */
export class Counter {
  readonly counts: PileupCounts = emptyCounts()
  private readonly scope: PileupScope
  private readonly assignment: Assignment
  /** The window, with the margin that combining strands needs. */
  private paddedWindow: Span
  private readonly order = new ReadOrder()
  private readonly calls: ReadCalls
  private readonly labels = new Labels()
  private readonly contributionBuilder: ContributionBuilder
  private readonly columns: Columns
  private readonly sparePages: Page[] = []
  private readonly partitionsOf: ReturnType<typeof partitioner>
  private readonly partitionStates = new Map<string | undefined, PartitionState>()
  /** The partitions whose tallies have open pages. */
  private readonly withOpenPages = new Set<PartitionState>()
  private contig = -1
  private pageIndex = -1
  /** The part of the current contig that `paddedWindow` covers is [low, high). */
  private low = 0
  private high = 0

  constructor(scope: PileupScope, thresholds: Thresholds, assignment: Assignment) {
    const { settings } = scope
    this.scope = scope
    this.assignment = assignment
    this.paddedWindow = widen(assignment.window, settings.margin)
    this.calls = new ReadCalls(settings.calls)
    this.columns = new Columns(this.labels, settings.options.combineMods === true)
    this.contributionBuilder = new ContributionBuilder(this.calls, thresholds, this.columns)
    this.partitionsOf = partitioner(settings.options)
  }

  /** Rows left out because their partner on the other strand lies outside `assignment.known`. */
  get cutOff(): number {
    return [...this.partitionStates.values()].reduce((sum, state) => sum + (state.selector?.cutOff ?? 0), 0)
  }

  /** Counts the reads and yields their sites. A batch is valid only until the next one is requested. */
  async *sites(batches: AsyncIterable<Read[]>): AsyncIterable<SiteBatch> {
    for await (const batch of batches) {
      for (const state of this.count(batch)) yield* await this.takeBatch(state, false)
    }
    this.paddedWindow = widen(this.assignment.window, this.scope.settings.margin)
    if (this.contig >= 0) this.enterContig(this.contig)
    for (const state of this.closePages(Infinity)) yield* await this.takeBatch(state, false)
    for (const state of this.partitionStates.values()) yield* await this.takeBatch(state, true)
    noteCodes(this.counts, this.calls)
    for (const { selector } of this.partitionStates.values()) {
      this.counts.evidence.halvedRows += selector?.halvedRows ?? 0
    }
    this.counts.bases = BASES.filter((_, base) => (this.contributionBuilder.calledBases >> base) & 1)
  }

  /** Counts reads, and yields a partition whenever it has a full batch of rows. */
  private *count(reads: readonly Read[]): Generator<PartitionState> {
    for (const read of reads) {
      if (!this.shouldCount(read)) continue
      if (read.contigId !== this.contig) {
        yield* this.closePages(Infinity)
        this.enterContig(read.contigId)
      } else if (read.start >> PAGE_BITS !== this.pageIndex) {
        yield* this.closePages(read.start)
      }
      this.pageIndex = read.start >> PAGE_BITS
      try {
        this.add(read)
      } catch (error) {
        throw locate(error, read.errorLocation())
      }
    }
  }

  /** Whether a record is to be counted. This also checks the sort order, and notes the record in the report. */
  private shouldCount(read: Read): boolean {
    const { scope, counts } = this
    if (!read.mapped && this.assignment.ownsUnmapped) {
      const isInScope = overlaps(scope.window, read.sortContig, read.start, read.indexEnd) && scope.touchesBed(read)
      if (isInScope) noteRecord(counts, read, scope.skipReason(read, false), scope.settings)
      return false
    }
    const repeated = read.mapped && this.order.next(read)
    if (!overlaps(this.paddedWindow, read.sortContig, read.start, read.indexEnd) || !scope.touchesBed(read))
      return false
    const reason = scope.skipReason(read, false)
    if (this.shouldReport(read)) {
      const isCounted = noteRecord(counts, read, reason, scope.settings)
      if (isCounted && repeated) counts.repeated++
    }
    if (read.mapped && read.contigId !== this.contig) scope.checkReference(read.contigId)
    return !reason
  }

  /** A read that spans several windows is seen by several counters, but only the first puts it in the report. */
  private shouldReport(read: Read): boolean {
    const { window, continues } = this.assignment
    if (continues && precedes(read.sortContig, read.start, window.from)) return false
    return overlaps(window, read.sortContig, read.start, read.indexEnd)
  }

  private enterContig(contig: number): void {
    this.contig = contig
    const contigLength = this.scope.origin.header.contigs[contig].length
    const [low, high] = extentOn(this.paddedWindow, contig, contigLength)
    this.low = low
    this.high = high
  }

  /** Decodes a read's calls, and adds the read to the tally of each of its partitions. */
  private add(read: Read): void {
    const { calls, counts, contributionBuilder } = this
    const fault = calls.load(read)
    throwIfStrict(read, fault, this.scope.settings.options.strict)
    const contributions = contributionBuilder.build(read)
    const partitions = this.partitionsOf(read)
    for (const partition of partitions) {
      const state = this.partitionStates.get(partition?.key) ?? this.addPartition(partition)
      this.withOpenPages.add(state)
      for (const contribution of contributions) state.tally.add(read, contribution, this.high)
    }
    if (!this.shouldReport(read)) return
    counts.overfullCalls += contributionBuilder.overfullCalls
    noteCalls(counts, read, calls, fault)
    if (calls.decoder.tags.duplexParent) counts.duplexParents++
    if (isUngrouped(partitions)) counts.ungrouped++
    else this.notePartitionTags(read)
    if (read.end > read.origin.header.contigs[read.contigId].length) counts.overhanging++
  }

  /** Notes which partition tags occur at all, for the warning about those that do not. */
  private notePartitionTags(read: Read): void {
    const { partitionTags } = this.scope.settings.options
    const { tags } = this.counts.evidence
    if (!partitionTags || tags.length === partitionTags.length) return
    for (const tag of partitionTags) if (!tags.includes(tag) && read.tag(tag) !== undefined) tags.push(tag)
  }

  private addPartition(partition: Partition | undefined): PartitionState {
    const { scope, labels, assignment } = this
    const state: PartitionState = {
      tally: new Tally(this.columns, this.sparePages),
      rows: new RowBuffer(),
      selector: Selector.isNeeded(scope) ? new Selector(scope, labels, assignment) : undefined,
      legend: { contigs: scope.origin.header.contigs, labels, partition },
    }
    this.partitionStates.set(partition?.key, state)
    return state
  }

  /** Closes the pages that end by `position`, and yields a partition whenever it has a full batch of rows. */
  private *closePages(position: number): Generator<PartitionState> {
    const fullLength = ROW_LENGTH * Math.max(MIN_BATCH_ROWS, BATCH_ROWS / this.partitionStates.size)
    for (const state of this.withOpenPages) {
      while (state.tally.closePage(position, state.rows, this.contig, this.low, this.high)) {
        if (state.rows.length >= fullLength) yield state
      }
      if (state.tally.isEmpty) this.withOpenPages.delete(state)
    }
  }

  /** Removes a partition's finished rows, and returns them as one batch, or as none if there are no rows. */
  private async takeBatch({ rows, selector, legend }: PartitionState, isLast: boolean): Promise<SiteBatch[]> {
    const finishedRows = selector ? await selector.select(rows, isLast) : rows.lend()
    const batch = new SiteBatch(finishedRows, legend)
    this.counts.sites += batch.length
    return batch.length > 0 ? [batch] : []
  }
}
