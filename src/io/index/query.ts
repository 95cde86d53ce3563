import { firstIndex } from '../../core/arrays.ts'
import { blockOf, type VirtualOffset } from '../bgzf/range.ts'
import type { Intervals } from '../genome/intervals.ts'
import { extentOn, type Locus, type Span } from '../genome/span.ts'
import { binAt, binStart } from './bins.ts'
import type { Bin, Chunk, IndexFile } from './parse.ts'

/** A record starts at `offset`, and neither it nor any later one lies before the locus. */
export interface Landmark extends Locus {
  offset: VirtualOffset
}

interface ContigIndex {
  contig: number
  bins: Map<number, Bin>
  /** Rising in position and in offset. */
  landmarks: Landmark[]
  /** All of the contig's reads. */
  extent: Chunk | undefined
}

/** BED intervals this close are looked up as one: an index is no finer. */
const NEARBY = 2 ** 14

export const earlier = (a: VirtualOffset, b: VirtualOffset): VirtualOffset => (a < b ? a : b)
export const later = (a: VirtualOffset, b: VirtualOffset): VirtualOffset => (a > b ? a : b)

/** Sorts chunks and joins those that overlap or lie within `gap` bytes, so that no record is read twice. */
function mergeChunks(chunks: Chunk[], gap: number): Chunk[] {
  const merged: Chunk[] = []
  for (const { start, end } of chunks.sort((a, b) => Number(a.start - b.start))) {
    const last = merged.at(-1)
    if (last && blockOf(start) <= blockOf(last.end) + gap) last.end = later(last.end, end)
    else merged.push({ start, end })
  }
  return merged
}

/** Answers where in a sorted BAM the reads of a span lie. */
export class BamIndex {
  readonly name: string
  readonly contigCount: number
  readonly contigsAreInOrder: boolean
  private readonly file: IndexFile
  private recent: ContigIndex | undefined

  constructor(name: string, file: IndexFile) {
    this.name = name
    this.file = file
    this.contigCount = file.contigCount
    this.contigsAreInOrder = file.contigsAreInOrder
  }

  /** The contigs in a span that have reads. */
  contigsIn({ from, to }: Span): number[] {
    const contigs: number[] = []
    const last = Math.min(to.contig, this.contigCount - 1)
    for (let contig = from.contig; contig <= last; contig++) if (this.file.hasReads(contig)) contigs.push(contig)
    return contigs
  }

  /** Whether the span's contigs are known to have no more reads than this. */
  holdsAtMost(reads: number, span: Span): boolean {
    let total = 0
    for (const contig of this.contigsIn(span)) {
      total += this.file.readCount(contig) ?? Infinity
      if (total > reads) return false
    }
    return true
  }

  /** From the first read of these contigs to their last. */
  extentOf(contigs: readonly number[]): Chunk | undefined {
    const hasExtent = (contig: number): boolean => this.load(contig).extent !== undefined
    const [first, last] = [contigs.find(hasExtent), contigs.findLast(hasExtent)]
    if (first === undefined || last === undefined) return undefined
    return { start: (this.load(first).extent as Chunk).start, end: (this.load(last).extent as Chunk).end }
  }

  /** Disjoint, rising chunks that hold every read that overlaps the span (and, if given, the intervals). */
  chunks(span: Span, gap: number, intervalsOn?: (contig: number) => Intervals | undefined): Chunk[] {
    const contigs = this.contigsIn(span)
    const chunks: Chunk[] = []
    if (intervalsOn) {
      for (const contig of contigs) this.addIntervals(chunks, contig, extentOn(span, contig), intervalsOn(contig) ?? [])
    } else {
      // Contigs between the first and the last are wanted whole, and lie in one stretch.
      const middle = this.extentOf(contigs.slice(1, -1))
      if (middle) chunks.push(middle)
      for (const contig of new Set([...contigs.slice(0, 1), ...contigs.slice(-1)])) {
        this.addRange(chunks, contig, ...extentOn(span, contig))
      }
    }
    return mergeChunks(chunks, gap)
  }

  /** Known record starts on the span's contigs, in file order. */
  *landmarks(span: Span): Generator<Landmark> {
    for (const contig of this.contigsIn(span)) yield* this.load(contig).landmarks
  }

  private addIntervals(chunks: Chunk[], contig: number, [low, high]: number[], edges: ArrayLike<number>): void {
    for (let at = 0; at < edges.length; at += 2) {
      const start = edges[at]
      while (at + 2 < edges.length && edges[at + 2] - edges[at + 1] < NEARBY) at += 2
      this.addRange(chunks, contig, Math.max(low, start), Math.min(high, edges[at + 1]))
    }
  }

  private addRange(chunks: Chunk[], contig: number, start: number, end: number): void {
    if (start >= end) return
    const { bins, landmarks, extent } = this.load(contig)
    if (!extent) return
    const { binning } = this.file
    const highest = landmarks[firstIndex(landmarks.length, i => landmarks[i].position >= end)]?.offset ?? extent.end
    let lowest = this.file.linearOffset(contig, start)
    for (let level = 0; level <= binning.depth; level++) {
      lowest = later(lowest, bins.get(binAt(binning, level, start))?.lowest ?? 0n)
    }
    for (let level = 0; level <= binning.depth; level++) {
      const [first, last] = [binAt(binning, level, start), binAt(binning, level, end - 1)]
      const numbers =
        last - first < bins.size ? Array.from({ length: last - first + 1 }, (_, i) => first + i) : bins.keys()
      for (const number of numbers) {
        if (number < first || number > last) continue
        for (const chunk of bins.get(number)?.chunks ?? []) {
          const clipped = { start: later(chunk.start, lowest), end: earlier(chunk.end, highest) }
          if (clipped.start < clipped.end) chunks.push(clipped)
        }
      }
    }
  }

  private load(contig: number): ContigIndex {
    if (this.recent?.contig === contig) return this.recent
    const bins = this.file.bins(contig)
    const candidates: Landmark[] = []
    let end = 0n
    for (const [number, { chunks }] of bins) {
      let offset = chunks[0].start
      for (const chunk of chunks) [offset, end] = [earlier(offset, chunk.start), later(end, chunk.end)]
      candidates.push({ contig, position: binStart(this.file.binning, number), offset })
    }
    // Walking leftwards, keep each bin whose first read comes before those of all bins to its right.
    candidates.sort((a, b) => b.position - a.position || Number(a.offset - b.offset))
    const landmarks: Landmark[] = []
    for (const mark of candidates) if (mark.offset < (landmarks.at(-1)?.offset ?? end)) landmarks.push(mark)
    landmarks.reverse()
    const extent = landmarks.length > 0 ? { start: landmarks[0].offset, end } : undefined
    this.recent = { contig, bins, landmarks, extent }
    return this.recent
  }
}
