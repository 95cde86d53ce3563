import { ByteWriter } from '../../core/byte-writer.ts'
import { locate, ModstreamError } from '../../core/errors.ts'
import { writeUint64 } from '../../core/little-endian.ts'
import type { BamFile } from '../bam/file.ts'
import { UNMAPPED } from '../bam/flags.ts'
import { unsortedError } from '../bam/order.ts'
import type { Read } from '../bam/read.ts'
import { RecordSplitter } from '../bam/records.ts'
import { blocksIn, inflatedSize } from '../bgzf/block.ts'
import { frameRuns } from '../bgzf/frame.ts'
import { inflateRuns } from '../bgzf/inflate.ts'
import { type VirtualOffset, virtualOffset } from '../bgzf/range.ts'
import type { Contig } from '../genome/header.ts'
import { EVERYTHING } from '../genome/span.ts'
import type { Runtime } from '../runtime.ts'
import { BAI_BINNING, type Binning, binOf, binStart, binWidth, CSI_BINNING, pseudoBinOf } from './bins.ts'

/** Chunks of one bin that are this close are listed as one, because reading the gap costs less than a seek. */
const MAX_CHUNK_GAP = virtualOffset(2 ** 15, 0)

/** The longest contig that a BAI can index. */
const MAX_BAI_LENGTH = binWidth(BAI_BINNING, 0)

/** Whether any contig is too long for a BAI. */
export function needsCsi(contigs: readonly Contig[]): boolean {
  return contigs.some(({ length }) => length > MAX_BAI_LENGTH)
}

/** A contig that is too long gets a CSI from the start, so this read must also lie past the end of its contig. */
function tooFarForBai(read: Read): ModstreamError {
  const { length } = read.origin.header.contigs[read.contigId]
  const problem = `it ends at ${read.indexEnd}, past the ${length} bases of its contig and the ${MAX_BAI_LENGTH} that a BAI can hold`
  return new ModstreamError('out-of-range', problem, {
    ...read.errorLocation(),
    remedy: 'Write a CSI instead: modstream index --csi, with a name that ends in .csi if you give one.',
  })
}

/** Reads without a contig may come in any order, as long as they are last. */
function isOutOfOrder(read: Read, previous: Read): boolean {
  if (read.sortContig !== previous.sortContig) return read.sortContig < previous.sortContig
  return read.contigId >= 0 && read.start < previous.start
}

/** What the index will say about one contig. */
class ContigEntries {
  /** The chunks of each bin, as start, end, start, end... */
  readonly bins = new Map<number, VirtualOffset[]>()
  /** The linear index: for each window of 16 kb, the offset of the first read that reaches it. */
  readonly windows: VirtualOffset[] = []
  readsStart = 0n
  readsEnd = 0n
  mapped = 0n
  unmapped = 0n
}

/** Writes an index contig by contig, holding only the current contig's entries. */
export class IndexBuilder {
  private readonly out = new ByteWriter()
  private readonly csi: boolean
  private readonly binning: Binning
  private readonly contigCount: number
  private contigsWritten = 0
  private entries = new ContigEntries()
  private unplacedReads = 0n
  private previous: Read | undefined

  constructor(contigCount: number, csi: boolean) {
    this.contigCount = contigCount
    this.csi = csi
    this.binning = csi ? CSI_BINNING : BAI_BINNING
    this.out.text(csi ? 'CSI\x01' : 'BAI\x01')
    if (csi) {
      const auxiliaryBytes = 0
      this.out.int32(this.binning.minShift)
      this.out.int32(this.binning.depth)
      this.out.int32(auxiliaryBytes)
    }
    this.out.int32(contigCount)
  }

  /** Adds a read whose record lies between the offsets `start` and `end`. */
  add(read: Read, start: VirtualOffset, end: VirtualOffset): void {
    const { previous, binning } = this
    this.previous = read
    if (previous && isOutOfOrder(read, previous)) throw unsortedError(read, previous)
    if (read.contigId < 0) {
      this.unplacedReads++
      return
    }
    const referenceStart = Math.max(0, read.start)
    const referenceEnd = Math.max(1, read.indexEnd)
    if (referenceEnd > binWidth(binning, 0)) throw tooFarForBai(read)
    while (this.contigsWritten < read.contigId) this.writeContig()

    const { entries } = this
    if (entries.bins.size === 0) entries.readsStart = start
    entries.readsEnd = end
    if (read.flag & UNMAPPED) entries.unmapped++
    else entries.mapped++

    const bin = binOf(referenceStart, referenceEnd, binning)
    const chunks = entries.bins.get(bin)
    if (!chunks) entries.bins.set(bin, [start, end])
    else if (start - chunks[chunks.length - 1] <= MAX_CHUNK_GAP) chunks[chunks.length - 1] = end
    else chunks.push(start, end)

    // A window that no read reaches gets the next read, which is as early as a search from there needs to start.
    const lastWindow = (referenceEnd - 1) >> binning.minShift
    while (entries.windows.length <= lastWindow) entries.windows.push(start)
  }

  finish(): Uint8Array {
    while (this.contigsWritten < this.contigCount) this.writeContig()
    this.writeUint64s([this.unplacedReads])
    return this.out.take()
  }

  private writeContig(): void {
    const { out, binning } = this
    const { bins, windows, readsStart, readsEnd, mapped, unmapped } = this.entries
    const pseudoBin = pseudoBinOf(binning)
    if (bins.size > 0) bins.set(pseudoBin, [readsStart, readsEnd, mapped, unmapped])
    out.int32(bins.size)
    for (const [bin, chunks] of bins) {
      out.int32(bin)
      // A CSI has no linear index. Instead each bin has the entry of its first window.
      if (this.csi) {
        const firstWindow = binStart(binning, bin) / 2 ** binning.minShift
        this.writeUint64s([bin === pseudoBin ? 0n : windows[firstWindow]])
      }
      out.int32(chunks.length / 2)
      this.writeUint64s(chunks)
    }
    if (!this.csi) {
      out.int32(windows.length)
      this.writeUint64s(windows)
    }
    this.entries = new ContigEntries()
    this.contigsWritten++
  }

  private writeUint64s(values: readonly bigint[]): void {
    for (const value of values) writeUint64(this.out, value)
  }
}

/** Where a block lies in the file, and where its bytes lie in the file's inflated content. */
interface BlockPosition {
  fileStart: number
  fileEnd: number
  contentStart: number
  contentEnd: number
}

/** Turns positions in a BGZF file's inflated content into virtual offsets. The positions must never decrease. */
export class VirtualOffsetFinder {
  /** The blocks that the positions have not yet gone past. */
  private readonly blocks: BlockPosition[] = []
  private contentBytes = 0

  addBlocks(blocks: Uint8Array, fileOffset: number): void {
    for (const [start, end] of blocksIn(blocks)) {
      const size = inflatedSize(blocks, end)
      if (size === 0) continue
      this.blocks.push({
        fileStart: fileOffset + start,
        fileEnd: fileOffset + end,
        contentStart: this.contentBytes,
        contentEnd: this.contentBytes + size,
      })
      this.contentBytes += size
    }
  }

  /** The end of one block is given as the start of the next, as htslib gives it. */
  offsetOf(position: number): VirtualOffset {
    while (this.blocks[0].contentEnd < position) this.blocks.shift()
    const block = this.blocks[0]
    if (position === block.contentEnd) return virtualOffset(block.fileEnd, 0)
    return virtualOffset(block.fileStart, position - block.contentStart)
  }
}

export interface IndexOptions {
  /** Whether to write a CSI instead of a BAI. */
  csi: boolean
  /** How many threads decompress the BAM. */
  threads: number
  /** Called with the number of the BAM's bytes that have been read. */
  onProgress?: (bytes: number) => void
}

/** Indexes a sorted BAM. Returns the index and the number of records. A CSI's bytes must still be bgzipped. */
export async function buildIndex(
  bam: BamFile,
  runtime: Runtime,
  { csi, threads, onProgress }: IndexOptions,
): Promise<{ bytes: Uint8Array; records: number }> {
  const { source, format, wrapping, size: headerSize } = bam.opened
  if (format !== 'bam' || wrapping.compression !== 'bgzf') {
    throw new ModstreamError('wrong-format', 'reads can be indexed only as BAM', {
      file: bam.name,
      remedy: format === 'cram' ? 'Index a CRAM with samtools index.' : 'Convert it: modstream sort -o sorted.bam FILE',
    })
  }
  const builder = new IndexBuilder(bam.header.contigs.length, csi)
  const splitter = new RecordSplitter({ file: bam.name, header: bam.header, region: EVERYTHING })
  const offsets = new VirtualOffsetFinder()
  let inflatedBytes = 0
  let position = headerSize
  let records = 0
  try {
    for await (const { bytes, run } of inflateRuns(frameRuns(source.read(0)), runtime, threads)) {
      offsets.addBlocks(run.blocks, run.offset)
      const headerBytesLeft = Math.max(0, headerSize - inflatedBytes)
      for (const read of splitter.push(bytes.subarray(headerBytesLeft))) {
        const start = offsets.offsetOf(position)
        position += read.recordEnd - read.recordAt
        builder.add(read, start, offsets.offsetOf(position))
        records++
      }
      inflatedBytes += bytes.length
      onProgress?.(run.offset + run.blocks.length)
    }
    splitter.finish()
  } catch (error) {
    throw locate(error, { file: bam.name, place: splitter.place })
  }
  return { bytes: builder.finish(), records }
}
