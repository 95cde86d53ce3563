import { startsWith, viewOf } from '../../core/bytes.ts'
import { ModstreamError } from '../../core/errors.ts'
import type { VirtualOffset } from '../bgzf/range.ts'
import { BAI_BINNING, type Binning, linearWindow, pseudoBinOf } from './bins.ts'

export const REINDEX = 'Index the BAM again (modstream index, or samtools index), or delete the index: none is needed.'

/** A stretch of the BAM that holds reads of one bin. */
export interface Chunk {
  start: VirtualOffset
  end: VirtualOffset
}

const INT_BYTES = 4
const OFFSET_BYTES = 8
const CHUNK_BYTES = 2 * OFFSET_BYTES
const PSEUDO_BIN_CHUNKS = 2
const MAX_MIN_SHIFT = 40
const MAX_DEPTH = 10

/**
 * Where the contigs and bins lie in the bytes of a BAI or CSI. Making one checks every count against the size of the
 * index, which @gmod/bam does not do: it would loop or allocate on the word of a damaged count.
 *
 * The methods that describe a bin take its byte offset, as `binOffsets` lists them.
 */
export class IndexLayout {
  readonly format: 'bai' | 'csi'
  readonly binning: Binning = BAI_BINNING
  readonly contigCount: number
  /** Whether the index has anything that samtools does not write for a BAM: auxiliary data, or an irregular bin. */
  hasIrregularities = false
  /** samtools also indexes a file whose contigs are each sorted, but are not in the order of the header. */
  contigsAreInOrder = true
  private readonly view: DataView
  /** A bin starts with its number, in a CSI its lowest offset, and last its number of chunks. */
  private readonly binHeaderBytes: number
  /** The byte offset of each contig, which starts with its number of bins. */
  private readonly contigOffsets: number[] = []
  /** For a BAI, the byte offset of each contig's linear index, which starts with its number of windows. */
  private readonly linearIndexOffsets: number[] = []

  constructor(bytes: Uint8Array) {
    this.view = viewOf(bytes)
    this.format = formatOf(bytes)
    this.binHeaderBytes = 2 * INT_BYTES + (this.format === 'csi' ? OFFSET_BYTES : 0)
    let offset = INT_BYTES
    if (this.format === 'csi') {
      const minShift = this.countAt(offset)
      const depth = this.countAt(offset + INT_BYTES)
      if (minShift > MAX_MIN_SHIFT || depth > MAX_DEPTH) throw damaged('the index has impossible bin sizes')
      this.binning = { minShift, depth }
      const auxiliaryBytes = this.countAt(offset + 2 * INT_BYTES)
      this.hasIrregularities = auxiliaryBytes > 0
      offset += 3 * INT_BYTES + auxiliaryBytes
    }
    this.contigCount = this.countAt(offset)
    this.findContigs(offset + INT_BYTES)
  }

  hasReads(contig: number): boolean {
    return contig >= 0 && contig < this.contigCount && this.countAt(this.contigOffsets[contig]) > 0
  }

  /** The byte offset of each of a contig's bins. */
  binOffsets(contig: number): number[] {
    const offsets: number[] = []
    const binCount = this.countAt(this.contigOffsets[contig])
    let offset = this.contigOffsets[contig] + INT_BYTES
    while (offsets.length < binCount) {
      offsets.push(offset)
      offset += this.binHeaderBytes + CHUNK_BYTES * this.chunkCount(offset)
    }
    return offsets
  }

  binNumber(binOffset: number): number {
    return this.view.getUint32(binOffset, true)
  }

  /** For a CSI only: no read that reaches into the bin lies before this offset (the specification's `loffset`). */
  lowestOffset(binOffset: number): VirtualOffset {
    return this.view.getBigUint64(binOffset + INT_BYTES, true)
  }

  chunks(binOffset: number): Chunk[] {
    const chunks: Chunk[] = []
    const chunkCount = this.chunkCount(binOffset)
    for (let offset = binOffset + this.binHeaderBytes; chunks.length < chunkCount; offset += CHUNK_BYTES) {
      const start = this.view.getBigUint64(offset, true)
      const end = this.view.getBigUint64(offset + OFFSET_BYTES, true)
      chunks.push({ start, end })
    }
    return chunks
  }

  /** For a BAI only: a function that gives the entry of a contig's linear index for a position, or 0 if it has none. */
  linearIndex(contig: number): (position: number) => VirtualOffset {
    const countOffset = this.linearIndexOffsets[contig]
    const windowCount = this.countAt(countOffset)
    return position => {
      if (windowCount === 0) return 0n
      return this.view.getBigUint64(countOffset + INT_BYTES + OFFSET_BYTES * linearWindow(position, windowCount), true)
    }
  }

  private chunkCount(binOffset: number): number {
    return this.view.getUint32(binOffset + this.binHeaderBytes - INT_BYTES, true)
  }

  /** This runs at start-up over some 200,000 bins for a human genome, so the inner loop calls none of our methods. */
  private findContigs(firstContigOffset: number): void {
    const { view, binHeaderBytes } = this
    const size = view.byteLength
    const pseudoBin = pseudoBinOf(this.binning)
    let offset = firstContigOffset
    let previousFirstChunk = 0n
    for (let contig = 0; contig < this.contigCount; contig++) {
      this.contigOffsets.push(offset)
      const binCount = this.countAt(offset)
      offset += INT_BYTES
      const firstBinOffset = offset
      for (let bin = 0; bin < binCount; bin++) {
        if (offset + binHeaderBytes > size) throw cutShort()
        const number = view.getUint32(offset, true)
        offset += binHeaderBytes
        const chunkCount = view.getUint32(offset - INT_BYTES, true)
        offset += CHUNK_BYTES * chunkCount
        if (number > pseudoBin) this.hasIrregularities = true
        if (number === pseudoBin && chunkCount !== PSEUDO_BIN_CHUNKS) this.hasIrregularities = true
      }
      // In a BAI, the contig's linear index follows its bins.
      if (this.format === 'bai') {
        this.linearIndexOffsets.push(offset)
        offset += INT_BYTES + OFFSET_BYTES * this.countAt(offset)
      }
      if (offset > size) throw cutShort()
      if (binCount === 0 || this.chunkCount(firstBinOffset) === 0) continue
      const firstChunk = view.getBigUint64(firstBinOffset + binHeaderBytes, true)
      if (firstChunk < previousFirstChunk) this.contigsAreInOrder = false
      previousFirstChunk = firstChunk
    }
  }

  private countAt(offset: number): number {
    if (offset + INT_BYTES > this.view.byteLength) throw cutShort()
    return this.view.getUint32(offset, true)
  }
}

function formatOf(bytes: Uint8Array): 'bai' | 'csi' {
  if (startsWith(bytes, 'BAI\x01')) return 'bai'
  if (startsWith(bytes, 'CSI\x01')) return 'csi'
  throw damaged(bytes.length === 0 ? 'the index is empty' : 'this is not a BAI or CSI index')
}

function cutShort(): ModstreamError {
  return damaged('the index is cut short or damaged')
}

function damaged(problem: string): ModstreamError {
  return new ModstreamError('bad-index', problem, { remedy: REINDEX })
}
