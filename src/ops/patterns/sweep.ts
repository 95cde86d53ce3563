// This folder counts patterns: the states that one molecule has at several sites of a motif. Start here. A `Sweep` takes
// sorted reads, and adds each to the blocks of the reference that it covers. What a block counts depends on the op.
//
//   hemi.ts, hemi-block.ts         `pileupHemi`: the two strands of one site.
//   entropy.ts, entropy-block.ts   `entropy`: successive sites of one strand. windows.ts finds them, pattern-tree.ts
//                                  counts their patterns, and region-entropy.ts sums the results up over regions.
//   motif-sites.ts                 finds the sites in the reference.
//   read-states.ts                 decides a read's calls there, and alignment-cursor.ts finds its bases.

import { locate } from '../../core/errors.ts'
import type { Read } from '../../io/bam/read.ts'
import type { ReadBatches, ReadHints } from '../../io/bam/stream.ts'
import { firstEndingAfter } from '../../io/genome/intervals.ts'
import { extentOn, overlaps, precedes, type Span } from '../../io/genome/span.ts'
import { BASES } from '../../modbam/bases.ts'
import { ReadCalls } from '../../modbam/calls.ts'
import type { TagFault } from '../../modbam/tags.ts'
import type { Thresholds } from '../../modbam/thresholds.ts'
import { noteCalls, noteCodes, noteRecord } from '../calling/note-calls.ts'
import { ReadOrder } from '../pileup/order.ts'
import { emptyCounts, type PileupCounts } from '../pileup/report.ts'
import type { PileupScope } from '../pileup/scope.ts'
import { throwIfStrict } from '../reads/counts.ts'
import { AlignmentCursor } from './alignment-cursor.ts'
import { ReadStates } from './read-states.ts'

/** Counts exist only for the blocks that reads lie on, so memory does not depend on the size of the genome. */
export const BLOCK_BASES = 8192

/** The counts for one stretch of the reference. */
export interface Block<Rows> {
  add(read: Read, alignment: AlignmentCursor, states: ReadStates): void
  /** The results that start before `end`, or undefined if there are none. */
  finish(end: number, states: ReadStates): Rows | undefined
}

/** What an op counts. */
export interface BlockMaker<Rows> {
  /** How many bases past a block's end its results can depend on. */
  readonly reach: number
  /** If present, reads that lie outside these intervals are not needed. */
  readonly intervalsOn: ReadHints['intervalsOn']
  /** An empty block for the results that start in [start, end) of a contig. */
  open(contig: number, start: number, end: number): Promise<Block<Rows>>
}

/** The reads of a sweep, and the positions that it gives results for. A piece of a parallel job has this shape. */
export interface SweepInput {
  readonly reads: ReadBatches
  /** It may end earlier once the reads have ended, though never before the start of the last read. */
  readonly window: Span
  /** If false, the sweep of an earlier window reports the reads that start before this one. */
  readonly isFirst: boolean
  /** Whether no other sweep gets the unmapped records that this one does. */
  readonly ownsUnmapped: boolean
}

/** One pass over sorted reads, which gives out each block's results as soon as no further read can change them. */
export class Sweep<Rows> {
  /** The caller adds the number of `sites`. */
  readonly counts: PileupCounts = emptyCounts()
  private readonly scope: PileupScope
  private readonly maker: BlockMaker<Rows>
  private readonly input: SweepInput
  private readonly order = new ReadOrder()
  private readonly alignment = new AlignmentCursor()
  private readonly calls: ReadCalls
  private readonly states: ReadStates
  /** The open blocks of the current contig, by their start divided by `BLOCK_BASES`. */
  private readonly blocks = new Map<number, Block<Rows>>()
  private contig = -1
  private firstOpenBlock = 0

  constructor(scope: PileupScope, thresholds: Thresholds, maker: BlockMaker<Rows>, input: SweepInput) {
    const { calls, options } = scope.settings
    this.scope = scope
    this.maker = maker
    this.input = input
    this.calls = new ReadCalls(calls)
    this.states = new ReadStates(this.calls, thresholds, options.combineMods === true)
  }

  async *results(): AsyncIterable<Rows> {
    for await (const batch of this.input.reads) {
      for (const read of batch) {
        if (!this.admit(read)) continue
        const firstBlock = Math.floor(read.start / BLOCK_BASES)
        if (read.contigId !== this.contig) {
          yield* this.closeBlocksBefore(Infinity)
          this.contig = read.contigId
        } else if (firstBlock !== this.firstOpenBlock) {
          yield* this.closeBlocksBefore(firstBlock)
        }
        this.firstOpenBlock = firstBlock
        this.alignment.load(read)
        // A read's calls hold only until the next await, so its blocks are opened before they are loaded.
        const blocks: Block<Rows>[] = []
        for (const index of this.blocksUnder(read)) blocks.push(this.blocks.get(index) ?? (await this.openBlock(index)))
        try {
          this.add(read, blocks)
        } catch (error) {
          throw locate(error, read.errorLocation())
        }
      }
    }
    yield* this.closeBlocksBefore(Infinity)
    noteCodes(this.counts, this.calls)
  }

  /** Whether a record is to be counted. This also checks the sort order, and notes the record in the report. */
  private admit(read: Read): boolean {
    const { scope, counts, input } = this
    const isRepeated = read.mapped && this.order.next(read)
    const isOwnUnmapped = !read.mapped && input.ownsUnmapped
    const window = isOwnUnmapped ? scope.window : input.window
    if (!overlaps(window, read.sortContig, read.start, read.indexEnd) || !this.touchesIntervals(read)) return false
    const reason = scope.skipReason(read, false)
    if (isOwnUnmapped || this.isReportedHere(read)) {
      const isCounted = noteRecord(counts, read, reason, scope.settings)
      if (isCounted && isRepeated) counts.repeated++
    }
    if (read.mapped && read.contigId !== this.contig) scope.checkReference(read.contigId)
    return !reason
  }

  private touchesIntervals(read: Read): boolean {
    if (!this.scope.touchesBed(read)) return false
    if (!this.maker.intervalsOn) return true
    const [, high] = extentOn(this.scope.window, read.contigId)
    return this.firstPositionInIntervals(read) < Math.min(high, read.indexEnd)
  }

  /** The first position in both the scope's window and the intervals, from the read's start on. */
  private firstPositionInIntervals(read: Read): number {
    const intervals = this.maker.intervalsOn?.(read.contigId) ?? new Int32Array(0)
    const [low] = extentOn(this.scope.window, read.contigId)
    const start = Math.max(low, read.start)
    const index = firstEndingAfter(intervals, start)
    return index < intervals.length ? Math.max(start, intervals[index]) : Infinity
  }

  /** A read that spans several windows is seen by several sweeps, and only one puts it in the report. */
  private isReportedHere(read: Read): boolean {
    const { isFirst, window } = this.input
    return isFirst || !precedes(read.sortContig, read.start, window.from)
  }

  /** The [start, end) of the current contig that results are wanted for. */
  private extent(): [start: number, end: number] {
    return extentOn(this.input.window, this.contig, this.scope.origin.header.contigs[this.contig].length)
  }

  /** The indexes of the blocks that a read adds to. Those inside its introns are left out. */
  private blocksUnder(read: Read): number[] {
    const [low, high] = this.extent()
    const start = Math.max(low, read.start)
    const end = Math.min(high, read.end)
    const indexes: number[] = []
    if (start >= end) return indexes
    for (let index = Math.floor(start / BLOCK_BASES); index * BLOCK_BASES < end; index++) {
      const blockStart = index * BLOCK_BASES
      if (!this.alignment.skips(blockStart, blockStart + BLOCK_BASES + this.maker.reach)) indexes.push(index)
    }
    return indexes
  }

  private async openBlock(index: number): Promise<Block<Rows>> {
    const [low, high] = this.extent()
    const start = Math.max(low, index * BLOCK_BASES)
    const end = Math.min(high, (index + 1) * BLOCK_BASES)
    const block = await this.maker.open(this.contig, start, end)
    this.blocks.set(index, block)
    return block
  }

  private *closeBlocksBefore(firstKept: number): Generator<Rows> {
    const finished = [...this.blocks].filter(([index]) => index < firstKept).sort(([a], [b]) => a - b)
    for (const [index, block] of finished) {
      this.blocks.delete(index)
      const [, end] = this.extent()
      const rows = block.finish(end, this.states)
      if (rows !== undefined) yield rows
    }
  }

  private add(read: Read, blocks: readonly Block<Rows>[]): void {
    const fault = this.calls.load(read)
    throwIfStrict(read, fault, this.scope.settings.options.strict)
    this.states.startRead(read)
    for (const block of blocks) block.add(read, this.alignment, this.states)
    if (this.isReportedHere(read)) this.report(read, fault)
  }

  private report(read: Read, fault: TagFault | undefined): void {
    const { calls, counts } = this
    noteCalls(counts, read, calls, fault)
    counts.overfullCalls += this.states.countOverfullCalls()
    if (calls.decoder.tags.duplexParent) counts.duplexParents++
    if (read.end > read.origin.header.contigs[read.contigId].length) counts.overhanging++
    for (const track of calls.tracks) {
      const base = BASES[track.base]
      if (counts.bases.includes(base)) continue
      if (track.codes.some((_, index) => calls.hasCalls(track, index))) counts.bases.push(base)
    }
  }
}
