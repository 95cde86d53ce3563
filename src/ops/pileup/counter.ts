import { locate } from '../../core/errors.ts'
import type { Read } from '../../io/bam/read.ts'
import { extentOn, overlaps, precedes, type Span, widen } from '../../io/genome/span.ts'
import { BASES } from '../../modbam/bases.ts'
import { ReadCalls } from '../../modbam/calls.ts'
import type { Thresholds } from '../../modbam/thresholds.ts'
import { noteCalls, noteCodes, noteRecord } from '../calling/note-calls.ts'
import { refuseFault } from '../reads/counts.ts'
import { ReadOrder } from './order.ts'
import { isUngrouped, partitioner } from './partitions.ts'
import { emptyCounts, type PileupCounts } from './report.ts'
import type { PileupScope } from './scope.ts'
import { Labels } from './sites/labels.ts'
import { ROW, RowBuffer } from './sites/rows.ts'
import { Selector } from './sites/select.ts'
import { type Legend, type Partition, SiteBatch } from './sites/site.ts'
import { Columns } from './tally/columns.ts'
import { Layering } from './tally/layers.ts'
import type { Page } from './tally/page.ts'
import { PAGE_BITS } from './tally/table.ts'
import { Tally } from './tally/tally.ts'

/** Rows in a batch: they are still in cache when they are formatted. Many partitions get smaller ones. */
const BATCH_ROWS = 4096
const MIN_BATCH_ROWS = 128

/** The part of a scope that one counter covers. */
export interface Assignment {
  window: Span
  /** Whether a counter before this one has reported the reads that start before the window. */
  continues: boolean
  /** Where the input holds every read. */
  known: Span
}

/** The counting of one partition. */
interface Lane {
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
  private readonly reach: Span
  private readonly order = new ReadOrder()
  private readonly calls: ReadCalls
  private readonly labels = new Labels()
  private readonly layering: Layering
  private readonly columns: Columns
  private readonly sparePages: Page[] = []
  private readonly partitionsOf: ReturnType<typeof partitioner>
  private readonly lanes = new Map<string | undefined, Lane>()
  /** The lanes with open pages. */
  private readonly active = new Set<Lane>()
  private contig = -1
  private page = -1
  /** What `reach` covers of the contig. */
  private low = 0
  private high = 0

  constructor(scope: PileupScope, thresholds: Thresholds, assignment: Assignment) {
    const { settings } = scope
    this.scope = scope
    this.assignment = assignment
    this.reach = widen(assignment.window, settings.margin)
    this.calls = new ReadCalls(settings.calls)
    this.columns = new Columns(this.labels, settings.options.combineMods === true)
    this.layering = new Layering(this.calls, thresholds, this.columns)
    this.partitionsOf = partitioner(settings.options)
  }

  /** Rows left out because their partner on the other strand lies outside `assignment.known`. */
  get cutOff(): number {
    return [...this.lanes.values()].reduce((sum, lane) => sum + (lane.selector?.cutOff ?? 0), 0)
  }

  /** Each batch is lent: it holds until the next is asked for. */
  async *sites(batches: AsyncIterable<Read[]>): AsyncIterable<SiteBatch> {
    for await (const batch of batches) {
      for (const full of this.count(batch)) yield* await this.finish(full, false)
    }
    for (const full of this.closePages(Infinity)) yield* await this.finish(full, false)
    for (const lane of this.lanes.values()) yield* await this.finish(lane, true)
    noteCodes(this.counts, this.calls)
    for (const { selector } of this.lanes.values()) this.counts.evidence.halvedRows += selector?.halvedRows ?? 0
    this.counts.bases = BASES.filter((_, base) => (this.layering.calledBases >> base) & 1)
  }

  /** Counts reads, pausing with each lane that has a batch of rows ready. */
  private *count(reads: readonly Read[]): Generator<Lane> {
    for (const read of reads) {
      if (!this.admit(read)) continue
      if (read.contigId !== this.contig) {
        yield* this.closePages(Infinity)
        this.enterContig(read.contigId)
      } else if (read.start >> PAGE_BITS !== this.page) yield* this.closePages(read.start)
      this.page = read.start >> PAGE_BITS
      try {
        this.add(read)
      } catch (error) {
        throw locate(error, read.whereabouts())
      }
    }
  }

  private admit(read: Read): boolean {
    const { scope, counts } = this
    const repeated = read.mapped && this.order.next(read)
    if (!overlaps(this.reach, read.sortContig, read.start, read.reach) || !scope.touchesBed(read)) return false
    const reason = scope.skipReason(read, false)
    if (this.reports(read) && noteRecord(counts, read, reason, scope.settings) && repeated) counts.repeated++
    if (read.mapped && read.contigId !== this.contig) scope.checkReference(read.contigId)
    return !reason
  }

  /** Whether it falls to this counter to put a read in the report. */
  private reports(read: Read): boolean {
    const { window, continues } = this.assignment
    if (continues && precedes(read.sortContig, read.start, window.from)) return false
    return overlaps(window, read.sortContig, read.start, read.reach)
  }

  private enterContig(contig: number): void {
    this.contig = contig
    ;[this.low, this.high] = extentOn(this.reach, contig, this.scope.origin.header.contigs[contig].length)
  }

  private add(read: Read): void {
    const { calls, counts, layering } = this
    const fault = calls.load(read)
    refuseFault(read, fault, this.scope.settings.options.strict)
    const layers = layering.of(read)
    const partitions = this.partitionsOf(read)
    for (const partition of partitions) {
      const lane = this.lanes.get(partition?.key) ?? this.addLane(partition)
      this.active.add(lane)
      for (const layer of layers) lane.tally.add(read, layer, this.high)
    }
    if (!this.reports(read)) return
    counts.overfullCalls += layering.overfullCalls
    noteCalls(counts, read, calls, fault)
    if (calls.decoder.tags.duplexParent) counts.duplexParents++
    if (isUngrouped(partitions)) counts.ungrouped++
    else this.notePartitionTags(read)
    if (read.end > read.origin.header.contigs[read.contigId].length) counts.overhanging++
  }

  private notePartitionTags(read: Read): void {
    const { partitionTags } = this.scope.settings.options
    const { tags } = this.counts.evidence
    if (!partitionTags || tags.length === partitionTags.length) return
    for (const tag of partitionTags) if (!tags.includes(tag) && read.tag(tag) !== undefined) tags.push(tag)
  }

  private addLane(partition: Partition | undefined): Lane {
    const { scope, labels, assignment } = this
    const lane: Lane = {
      tally: new Tally(this.columns, this.sparePages),
      rows: new RowBuffer(),
      selector: Selector.isNeeded(scope) ? new Selector(scope, labels, assignment.window, assignment.known) : undefined,
      legend: { contigs: scope.origin.header.contigs, labels, partition },
    }
    this.lanes.set(partition?.key, lane)
    return lane
  }

  private *closePages(position: number): Generator<Lane> {
    const full = ROW * Math.max(MIN_BATCH_ROWS, BATCH_ROWS / this.lanes.size)
    for (const lane of this.active) {
      while (lane.tally.closePage(position, lane.rows, this.contig, this.low, this.high)) {
        if (lane.rows.length >= full) yield lane
      }
      if (lane.tally.isEmpty) this.active.delete(lane)
    }
  }

  /** A lane's finished rows, as one batch or none. */
  private async finish({ rows, selector, legend }: Lane, last: boolean): Promise<SiteBatch[]> {
    const batch = new SiteBatch(selector ? await selector.select(rows, last) : rows.lend(), legend)
    this.counts.sites += batch.length
    return batch.length > 0 ? [batch] : []
  }
}
