import { startsWith, viewOf } from '../../core/bytes.ts'
import { ModstreamError } from '../../core/errors.ts'
import type { VirtualOffset } from '../bgzf/range.ts'
import { BAI_BINNING, type Binning, countsBinOf } from './bins.ts'

export const REINDEX = 'Index the BAM again (modstream index, or samtools index), or delete the index: none is needed.'

export interface Chunk {
  start: VirtualOffset
  end: VirtualOffset
}

export interface Bin {
  /** CSI only: no read that reaches into the bin lies before this. */
  lowest: VirtualOffset
  chunks: Chunk[]
}

const CHUNK_BYTES = 16

/** The bytes of a BAI or CSI file. They are checked once, and each contig is decoded only when it is asked for. */
export class IndexFile {
  readonly binning: Binning
  readonly contigCount: number
  private readonly view: DataView
  private readonly csi: boolean
  /** Where each contig's bins begin, and where they end (in a BAI, at its linear index). */
  private readonly binsAt: number[] = []
  private readonly binsEnd: number[] = []
  private at = 4

  constructor(bytes: Uint8Array) {
    this.view = viewOf(bytes)
    this.csi = startsWith(bytes, 'CSI\x01')
    if (!this.csi && !startsWith(bytes, 'BAI\x01')) {
      throw damaged(bytes.length === 0 ? 'the index is empty' : 'this is not a BAI or CSI index')
    }
    this.binning = this.csi ? { minShift: this.count(), depth: this.count() } : BAI_BINNING
    if (this.binning.minShift > 40 || this.binning.depth > 10) throw damaged('the index has impossible bin sizes')
    if (this.csi) this.skip(this.count())
    this.contigCount = this.count()
    for (let contig = 0; contig < this.contigCount; contig++) {
      const bins = this.count()
      this.binsAt.push(this.at)
      for (let bin = 0; bin < bins; bin++) {
        this.skip(this.csi ? 12 : 4)
        this.skip(CHUNK_BYTES * this.count())
      }
      this.binsEnd.push(this.at)
      if (!this.csi) this.skip(8 * this.count())
    }
  }

  /** samtools also indexes a file whose contigs, each sorted in itself, are not in the header's order. */
  get contigsAreInOrder(): boolean {
    let previous = 0n
    for (let contig = 0; contig < this.contigCount; contig++) {
      const chunksAt = this.binsAt[contig] + (this.csi ? 16 : 8)
      if (!this.hasReads(contig) || this.view.getUint32(chunksAt - 4, true) === 0) continue
      const offset = this.view.getBigUint64(chunksAt, true)
      if (offset < previous) return false
      previous = offset
    }
    return true
  }

  hasReads(contig: number): boolean {
    return this.binsEnd[contig] > this.binsAt[contig]
  }

  bins(contig: number): Map<number, Bin> {
    const bins = this.allBins(contig)
    bins.delete(countsBinOf(this.binning))
    return bins
  }

  /** Mapped and unmapped. An index need not say. */
  readCount(contig: number): number | undefined {
    const counts = this.allBins(contig).get(countsBinOf(this.binning))?.chunks[1]
    return counts && Number(counts.start + counts.end)
  }

  private allBins(contig: number): Map<number, Bin> {
    const { view } = this
    const countsBin = countsBinOf(this.binning)
    const bins = new Map<number, Bin>()
    for (let at = this.binsAt[contig]; at < this.binsEnd[contig]; ) {
      const number = view.getUint32(at, true)
      const bin: Bin = { lowest: this.csi ? view.getBigUint64(at + 4, true) : 0n, chunks: [] }
      at += this.csi ? 16 : 8
      for (let left = view.getUint32(at - 4, true); left > 0; left--, at += CHUNK_BYTES) {
        bin.chunks.push({ start: view.getBigUint64(at, true), end: view.getBigUint64(at + 8, true) })
      }
      if (number <= countsBin && bin.chunks.length > 0) bins.set(number, bin)
    }
    return bins
  }

  /** From a BAI's linear index: no read that reaches `position` lies before this. */
  linearOffset(contig: number, position: number): VirtualOffset {
    const at = this.binsEnd[contig]
    const windows = this.csi ? 0 : this.view.getUint32(at, true)
    const window = Math.min(windows - 1, Math.floor(position / 2 ** BAI_BINNING.minShift))
    return window < 0 ? 0n : this.view.getBigUint64(at + 4 + 8 * window, true)
  }

  private skip(bytes: number): void {
    this.at += bytes
    if (this.at > this.view.byteLength) throw damaged('the index is cut short or damaged')
  }

  private count(): number {
    this.skip(4)
    return this.view.getUint32(this.at - 4, true)
  }
}

function damaged(problem: string): ModstreamError {
  return new ModstreamError('bad-index', problem, { remedy: REINDEX })
}
