import { firstIndex } from '../../core/arrays.ts'
import { blockOf, type VirtualOffset } from '../bgzf/range.ts'
import type { Intervals } from '../genome/intervals.ts'
import { extentOn, type Locus, type Span } from '../genome/span.ts'
import { binAt, binStart } from './bins.ts'
import type { Chunk } from './layout.ts'
import type { ContigBins, IndexFile } from './parse.ts'

/** A place where a BAM can be split: a record starts at `offset`, and no record from there on starts before the locus. */
export interface SplitPoint extends Locus {
  offset: VirtualOffset
}

interface ContigIndex {
  contig: number
  bins: ContigBins
  /** In ascending order of both position and offset. */
  splitPoints: SplitPoint[]
  /** The stretch of the file from the contig's first read to its last. */
  extent: Chunk | undefined
}

/** BED intervals that are closer than this are looked up as one, because an index has no finer resolution. */
const INDEX_RESOLUTION = 2 ** 14

function minOffset(a: VirtualOffset, b: VirtualOffset): VirtualOffset {
  return a < b ? a : b
}

function maxOffset(a: VirtualOffset, b: VirtualOffset): VirtualOffset {
  return a > b ? a : b
}

/** Sorts chunks, and joins those that overlap or lie within `gap` bytes, so that no record is read twice. */
function mergeChunks(chunks: Chunk[], gap: number): Chunk[] {
  chunks.sort((a, b) => Number(a.start - b.start))
  const merged: Chunk[] = []
  for (const { start, end } of chunks) {
    const last = merged.at(-1)
    if (last && blockOf(start) <= blockOf(last.end) + gap) last.end = maxOffset(last.end, end)
    else merged.push({ start, end })
  }
  return merged
}

/** The bin numbers from `first` to `last` that may have chunks. It walks the range or the bins, whichever is shorter. */
function binsBetween(chunksByBin: Map<number, Chunk[]>, first: number, last: number): number[] {
  if (last - first < chunksByBin.size) return Array.from({ length: last - first + 1 }, (_, i) => first + i)
  return [...chunksByBin.keys()].filter(bin => bin >= first && bin <= last)
}

/** Finds where in a sorted BAM the reads of a span lie. */
export class BamIndex {
  readonly name: string
  readonly contigCount: number
  readonly contigsAreInOrder: boolean
  private readonly file: IndexFile
  /** Queries go through the contigs in order, so only the latest one is kept decoded. */
  private cached: ContigIndex | undefined

  constructor(name: string, file: IndexFile) {
    this.name = name
    this.file = file
    this.contigCount = file.layout.contigCount
    this.contigsAreInOrder = file.layout.contigsAreInOrder
  }

  /** The contigs in a span that have reads. */
  contigsIn({ from, to }: Span): number[] {
    const contigs: number[] = []
    const last = Math.min(to.contig, this.contigCount - 1)
    for (let contig = from.contig; contig <= last; contig++) {
      if (this.file.layout.hasReads(contig)) contigs.push(contig)
    }
    return contigs
  }

  /** Whether the span's contigs are known to have no more than `maxReads` reads in all. */
  holdsAtMost(maxReads: number, span: Span): boolean {
    let total = 0
    for (const contig of this.contigsIn(span)) {
      total += this.file.readCount(contig) ?? Infinity
      if (total > maxReads) return false
    }
    return true
  }

  /** The stretch of the file from the first read of these contigs to their last. */
  extentOf(contigs: readonly number[]): Chunk | undefined {
    const first = this.firstExtent(contigs)
    const last = this.firstExtent(contigs.toReversed())
    if (!first || !last) return undefined
    return { start: first.start, end: last.end }
  }

  /**
   * Disjoint chunks, in file order, that hold every read that overlaps the span (and the intervals, if given).
   * Chunks that are no more than `gap` bytes apart are joined.
   */
  chunks(span: Span, gap: number, intervalsOn?: (contig: number) => Intervals | undefined): Chunk[] {
    const contigs = this.contigsIn(span)
    const chunks: Chunk[] = []
    if (intervalsOn) {
      for (const contig of contigs) this.addIntervals(chunks, contig, span, intervalsOn(contig) ?? [])
      return mergeChunks(chunks, gap)
    }
    // The contigs between the first and the last are wanted whole, and lie in one stretch of the file.
    const innerExtent = this.extentOf(contigs.slice(1, -1))
    if (innerExtent) chunks.push(innerExtent)
    const outerContigs = contigs.length > 2 ? [contigs[0], contigs[contigs.length - 1]] : contigs
    for (const contig of outerContigs) {
      const [start, end] = extentOn(span, contig)
      this.addRange(chunks, contig, start, end)
    }
    return mergeChunks(chunks, gap)
  }

  /** The split points on the span's contigs, in file order. */
  *splitPoints(span: Span): Generator<SplitPoint> {
    for (const contig of this.contigsIn(span)) yield* this.load(contig).splitPoints
  }

  private firstExtent(contigs: readonly number[]): Chunk | undefined {
    for (const contig of contigs) {
      const { extent } = this.load(contig)
      if (extent) return extent
    }
    return undefined
  }

  /** Adds the chunks for the intervals, which are given as start, end, start, end... */
  private addIntervals(chunks: Chunk[], contig: number, span: Span, intervals: ArrayLike<number>): void {
    const [spanStart, spanEnd] = extentOn(span, contig)
    let next = 0
    while (next < intervals.length) {
      const start = intervals[next]
      let end = intervals[next + 1]
      next += 2
      while (next < intervals.length && intervals[next] - end < INDEX_RESOLUTION) {
        end = intervals[next + 1]
        next += 2
      }
      this.addRange(chunks, contig, Math.max(spanStart, start), Math.min(spanEnd, end))
    }
    // A read that starts in the span may reach an interval only after it. The piece that it starts in must report it.
    const hasLaterInterval = intervals.length > 0 && intervals[intervals.length - 1] > spanEnd
    if (hasLaterInterval && spanEnd > spanStart) this.addRange(chunks, contig, spanEnd - 1, spanEnd)
  }

  /** Adds the chunks of every bin that overlaps [start, end), trimmed to where the reads of that range can lie. */
  private addRange(chunks: Chunk[], contig: number, start: number, end: number): void {
    if (start >= end) return
    const { bins, splitPoints, extent } = this.load(contig)
    if (!extent) return
    const { binning } = this.file.layout
    const firstPastEnd = firstIndex(splitPoints.length, i => splitPoints[i].position >= end)
    const highest = splitPoints[firstPastEnd]?.offset ?? extent.end
    let lowest = bins.linearOffset(start)
    for (let level = 0; level <= binning.depth; level++) {
      const bin = binAt(binning, level, start)
      if (bins.chunks.has(bin)) lowest = maxOffset(lowest, bins.lowestOffsets.get(bin) ?? 0n)
    }
    for (let level = 0; level <= binning.depth; level++) {
      for (const bin of binsBetween(bins.chunks, binAt(binning, level, start), binAt(binning, level, end - 1))) {
        for (const chunk of bins.chunks.get(bin) ?? []) {
          const trimmed = { start: maxOffset(chunk.start, lowest), end: minOffset(chunk.end, highest) }
          if (trimmed.start < trimmed.end) chunks.push(trimmed)
        }
      }
    }
  }

  private load(contig: number): ContigIndex {
    if (this.cached?.contig === contig) return this.cached
    const bins = this.file.bins(contig)
    const firstReads: SplitPoint[] = []
    let contigEnd = 0n
    for (const [bin, chunks] of bins.chunks) {
      let offset = chunks[0].start
      for (const chunk of chunks) {
        offset = minOffset(offset, chunk.start)
        contigEnd = maxOffset(contigEnd, chunk.end)
      }
      firstReads.push({ contig, position: binStart(this.file.layout.binning, bin), offset })
    }
    // Going from right to left, keep each bin whose first read comes before those of all the bins to its right.
    firstReads.sort((a, b) => b.position - a.position || Number(a.offset - b.offset))
    const splitPoints: SplitPoint[] = []
    let lowestSoFar = contigEnd
    for (const firstRead of firstReads) {
      if (firstRead.offset >= lowestSoFar) continue
      splitPoints.push(firstRead)
      lowestSoFar = firstRead.offset
    }
    splitPoints.reverse()
    const extent = splitPoints.length > 0 ? { start: splitPoints[0].offset, end: contigEnd } : undefined
    this.cached = { contig, bins, splitPoints, extent }
    return this.cached
  }
}
