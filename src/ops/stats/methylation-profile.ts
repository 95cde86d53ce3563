import { CIGAR_WORD_BYTES, cigarOperation, INTRON, referenceLength } from '../../io/bam/cigar.ts'
import { DUPLICATE, SECONDARY } from '../../io/bam/flags.ts'
import type { Read } from '../../io/bam/read.ts'
import type { Contig } from '../../io/genome/header.ts'
import { preferredCode } from '../../modbam/codes.ts'
import { CONTIG, LABEL, MODIFIED, ROW_LENGTH, START, VALID } from '../pileup/sites/rows.ts'
import type { SiteBatch } from '../pileup/sites/site.ts'

/** The number of bins along each contig. */
export const BINS = 256
/** Tracks are kept for at least this many contigs: those with the most aligned bases. */
export const MAX_PROFILED_CONTIGS = 100

/** Adds up each pair of neighbouring bins, which leaves the second half of the array empty. */
function mergeBinPairs(sums: Float64Array): void {
  for (let bin = 0; bin < BINS / 2; bin++) sums[bin] = sums[2 * bin] + sums[2 * bin + 1]
  sums.fill(0, BINS / 2)
}

/** Binned sums along one contig, from the start of its first read. The bins double in width as reads reach further. */
export class ContigProfile {
  readonly name: string
  readonly length: number
  readonly start: number
  end = 0
  /** The number of bases in a bin. */
  width = 1
  reads = 0
  alignedBases = 0
  /** The aligned bases in each bin. */
  readonly depth = new Float64Array(BINS)
  /** For each code, the modified and the valid calls in each bin. */
  readonly codes = new Map<string, { modified: Float64Array; valid: Float64Array }>()

  constructor(name: string, length: number, start: number) {
    this.name = name
    this.length = length
    this.start = start
  }

  /** Widens the bins until they reach the position `end`. */
  reach(end: number): void {
    this.end = Math.max(this.end, Math.min(end, this.length))
    while (this.end - this.start > BINS * this.width) {
      mergeBinPairs(this.depth)
      for (const { modified, valid } of this.codes.values()) {
        mergeBinPairs(modified)
        mergeBinPairs(valid)
      }
      this.width *= 2
    }
  }

  /** Adds 1 to the depth of the positions [from, end). */
  cover(from: number, end: number): void {
    const { start, width } = this
    const to = Math.min(end, this.length)
    this.alignedBases += Math.max(0, to - from)
    for (let bin = Math.floor((from - start) / width); start + bin * width < to; bin++) {
      this.depth[bin] += Math.min(to, start + (bin + 1) * width) - Math.max(from, start + bin * width)
    }
  }

  /** The bins of a code. They are created if the code is new. */
  sumsOf(code: string): { modified: Float64Array; valid: Float64Array } {
    const sums = this.codes.get(code) ?? { modified: new Float64Array(BINS), valid: new Float64Array(BINS) }
    this.codes.set(code, sums)
    return sums
  }
}

/**
 * Appends what a read adds to the depth: its start, its end and its number of exons, and then each exon's start and end.
 * Its deletions count as covered, and its introns do not. Some reads add nothing.
 */
export function appendAlignment(alignments: number[], read: Read): void {
  if (!read.mapped || read.flag & (SECONDARY | DUPLICATE)) return
  const { view } = read
  const exonCountAt = alignments.push(read.start, read.end, 1) - 1
  let exonStart = read.start
  let position = read.start
  for (let wordAt = read.cigarAt; wordAt < read.cigarEnd; wordAt += CIGAR_WORD_BYTES) {
    const word = view.getUint32(wordAt, true)
    if (cigarOperation(word) === INTRON) {
      alignments.push(exonStart, position)
      alignments[exonCountAt]++
      exonStart = position + referenceLength(word)
    }
    position += referenceLength(word)
  }
  alignments.push(exonStart, position)
}

/**
 * Depth and methylation along the contigs. It takes sorted reads, and each site after the reads that cover it.
 * The bins start at a contig's first read, which a later piece of the input does not know. So profiles are not joined:
 * one profile is given the alignments and the sites of all pieces, in order.
 */
export class MethylationProfile {
  alignedBases = 0
  /** The number of contigs that have a read. */
  contigs = 0
  /** For each code, the modified and the valid calls on all contigs. */
  readonly calls = new Map<string, { modified: number; valid: number }>()
  private readonly tracks = new Map<number, ContigProfile>()

  /** The `count` tracks with the most aligned bases, in the order of the contigs. */
  largest(count: number): ContigProfile[] {
    const kept = new Set([...this.tracks.values()].sort((a, b) => b.alignedBases - a.alignedBases).slice(0, count))
    return [...this.tracks.values()].filter(track => kept.has(track))
  }

  /** Adds reads on one contig to the depth. `alignments` is what `appendAlignment` made of them. */
  addAlignments(contigId: number, contig: Contig, alignments: ArrayLike<number>): void {
    if (alignments.length === 0) return
    const track = this.tracks.get(contigId) ?? this.addTrack(contigId, contig, alignments[0])
    const alignedBefore = track.alignedBases
    let next = 0
    while (next < alignments.length) {
      const exonCount = alignments[next + 2]
      track.reach(alignments[next + 1])
      track.reads++
      next += 3
      for (let exon = 0; exon < exonCount; exon++) {
        track.cover(alignments[next], alignments[next + 1])
        next += 2
      }
    }
    this.alignedBases += track.alignedBases - alignedBefore
  }

  /** Adds a batch of sites, which must all be on one contig. */
  addSites({ rows, legend }: SiteBatch): void {
    const track = this.tracks.get(rows[CONTIG])
    const codes = legend.labels.all.map(({ code }) => preferredCode(code))
    for (const code of codes) {
      if (!this.calls.has(code)) this.calls.set(code, { modified: 0, valid: 0 })
    }
    const totals = codes.map(code => this.calls.get(code) as { modified: number; valid: number })
    const sums = codes.map(code => track?.sumsOf(code))
    const { start = 0, width = 1 } = track ?? {}
    for (let row = 0; row < rows.length; row += ROW_LENGTH) {
      const label = rows[row + LABEL]
      const trackSums = sums[label]
      totals[label].modified += rows[row + MODIFIED]
      totals[label].valid += rows[row + VALID]
      if (!trackSums) continue
      const bin = ((rows[row + START] - start) / width) | 0
      trackSums.modified[bin] += rows[row + MODIFIED]
      trackSums.valid[bin] += rows[row + VALID]
    }
  }

  /** Starts the track of a read's contig. If there are too many tracks, the smallest are dropped first. */
  private addTrack(contigId: number, { name, length }: Contig, start: number): ContigProfile {
    if (this.tracks.size >= 2 * MAX_PROFILED_CONTIGS) {
      const kept = new Set(this.largest(MAX_PROFILED_CONTIGS))
      for (const [id, track] of this.tracks) {
        if (!kept.has(track)) this.tracks.delete(id)
      }
    }
    const track = new ContigProfile(name, length, start)
    this.tracks.set(contigId, track)
    this.contigs++
    return track
  }
}
