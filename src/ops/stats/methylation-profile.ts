import { ALIGNS, DELETION, USES_REFERENCE } from '../../io/bam/cigar.ts'
import { DUPLICATE, SECONDARY } from '../../io/bam/flags.ts'
import type { Read } from '../../io/bam/read.ts'
import { preferredCode } from '../../modbam/codes.ts'
import { CONTIG, LABEL, MODIFIED, ROW, START, VALID } from '../pileup/sites/rows.ts'
import type { SiteBatch } from '../pileup/sites/site.ts'

export const BINS = 256
/** Contigs whose tracks are kept: those with the most aligned bases. */
export const KEPT_TRACKS = 100
/** Deletions are covered, and introns are not. */
const COVERS = ALIGNS | (1 << DELETION)

/** Sums along one contig, from its first read on. The bins double in width as the reads reach further. */
export class Track {
  readonly name: string
  readonly length: number
  readonly start: number
  end = 0
  width = 1
  reads = 0
  alignedBases = 0
  readonly depth = new Float64Array(BINS)
  readonly codes = new Map<string, { modified: Float64Array; valid: Float64Array }>()

  constructor(name: string, length: number, start: number) {
    this.name = name
    this.length = length
    this.start = start
  }

  reach(end: number): void {
    this.end = Math.max(this.end, Math.min(end, this.length))
    for (; this.end - this.start > BINS * this.width; this.width *= 2) {
      for (const sums of [
        this.depth,
        ...[...this.codes.values()].flatMap(({ modified, valid }) => [modified, valid]),
      ]) {
        for (let bin = 0; bin < BINS; bin++) sums[bin] = bin < BINS / 2 ? sums[2 * bin] + sums[2 * bin + 1] : 0
      }
    }
  }

  cover(from: number, end: number): void {
    const { start, width } = this
    const to = Math.min(end, this.length)
    this.alignedBases += Math.max(0, to - from)
    for (let bin = Math.floor((from - start) / width); start + bin * width < to; bin++) {
      this.depth[bin] += Math.min(to, start + (bin + 1) * width) - Math.max(from, start + bin * width)
    }
  }

  sumsOf(code: string): { modified: Float64Array; valid: Float64Array } {
    const sums = this.codes.get(code) ?? { modified: new Float64Array(BINS), valid: new Float64Array(BINS) }
    this.codes.set(code, sums)
    return sums
  }
}

/** Depth and methylation along the contigs, from sorted reads and, a little behind them, their sites. */
export class Profile {
  alignedBases = 0
  /** That have a read. */
  contigs = 0
  /** By code, over all contigs. */
  readonly calls = new Map<string, { modified: number; valid: number }>()
  private readonly tracks = new Map<number, Track>()

  /** In the order of the contigs. */
  largest(count: number): Track[] {
    const kept = new Set([...this.tracks.values()].sort((a, b) => b.alignedBases - a.alignedBases).slice(0, count))
    return [...this.tracks.values()].filter(track => kept.has(track))
  }

  addRead(read: Read): void {
    if (!read.mapped || read.flag & (SECONDARY | DUPLICATE)) return
    const track = this.tracks.get(read.contigId) ?? this.open(read)
    const { view } = read
    const before = track.alignedBases
    track.reach(read.end)
    track.reads++
    let [from, position] = [read.start, read.start]
    for (let at = read.cigarAt; at < read.cigarEnd; at += 4) {
      const word = view.getUint32(at, true)
      if (!((USES_REFERENCE >> (word & 15)) & 1)) continue
      if (!((COVERS >> (word & 15)) & 1)) {
        track.cover(from, position)
        from = position + (word >>> 4)
      }
      position += word >>> 4
    }
    track.cover(from, position)
    this.alignedBases += track.alignedBases - before
  }

  /** All of one contig. */
  addSites({ rows, legend }: SiteBatch): void {
    const track = this.tracks.get(rows[CONTIG])
    const codes = legend.labels.all.map(({ code }) => preferredCode(code))
    for (const code of codes) if (!this.calls.has(code)) this.calls.set(code, { modified: 0, valid: 0 })
    const totals = codes.map(code => this.calls.get(code) as { modified: number; valid: number })
    const sums = codes.map(code => track?.sumsOf(code))
    const { start = 0, width = 1 } = track ?? {}
    for (let at = 0; at < rows.length; at += ROW) {
      const label = rows[at + LABEL]
      const own = sums[label]
      totals[label].modified += rows[at + MODIFIED]
      totals[label].valid += rows[at + VALID]
      if (!own) continue
      const bin = ((rows[at + START] - start) / width) | 0
      own.modified[bin] += rows[at + MODIFIED]
      own.valid[bin] += rows[at + VALID]
    }
  }

  private open({ contigId, start, origin }: Read): Track {
    if (this.tracks.size >= 2 * KEPT_TRACKS) {
      const kept = new Set(this.largest(KEPT_TRACKS))
      for (const [id, track] of this.tracks) if (!kept.has(track)) this.tracks.delete(id)
    }
    const { name, length } = origin.header.contigs[contigId]
    const track = new Track(name, length, start)
    this.tracks.set(contigId, track)
    this.contigs++
    return track
  }
}
