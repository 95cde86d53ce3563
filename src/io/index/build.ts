import { ByteWriter } from '../../core/byte-writer.ts'
import { locate, ModstreamError } from '../../core/errors.ts'
import type { BamFile } from '../bam/file.ts'
import { UNMAPPED } from '../bam/flags.ts'
import { unsorted } from '../bam/order.ts'
import type { Read } from '../bam/read.ts'
import { RecordSplitter } from '../bam/records.ts'
import { blocksIn, inflatedSize } from '../bgzf/block.ts'
import { frameRuns } from '../bgzf/frame.ts'
import { inflateRuns } from '../bgzf/inflate.ts'
import type { VirtualOffset } from '../bgzf/range.ts'
import type { Contig } from '../genome/header.ts'
import { EVERYTHING } from '../genome/span.ts'
import type { Runtime } from '../runtime.ts'
import { BAI_BINNING, type Binning, binOf, binStart, binWidth, pseudoBinOf } from './bins.ts'

/** Chunks of one bin this close are listed as one, since reading between them costs less than a seek. */
const CHUNK_GAP = (2n ** 15n) << 16n

export const needsCsi = (contigs: readonly Contig[]): boolean =>
  contigs.some(({ length }) => length > binWidth(BAI_BINNING, 0))

/** A contig that is too long gets a CSI from the start, so this read also lies past the end of its contig. */
function tooFarForBai(read: Read): ModstreamError {
  const { length } = read.origin.header.contigs[read.contigId]
  const problem = `it ends at ${read.reach}, past the ${length} bases of its contig and the ${binWidth(BAI_BINNING, 0)} that a BAI can hold`
  return new ModstreamError('out-of-range', problem, {
    ...read.whereabouts(),
    remedy: 'Write a CSI instead: modstream index --csi, with a name that ends in .csi if you give one.',
  })
}

/** Writes an index contig by contig, holding only the one at hand. */
class IndexBuilder {
  private readonly out = new ByteWriter()
  private readonly csi: boolean
  private readonly binning: Binning
  private readonly contigs: number
  private written = 0
  /** Each as start, end, start, end... */
  private bins = new Map<number, VirtualOffset[]>()
  /** For each window, the first read that reaches it. */
  private windows: VirtualOffset[] = []
  /** Where the contig's reads start and end, and how many are mapped and unmapped. */
  private totals = [0n, 0n, 0n, 0n]
  private unplaced = 0n
  private previous: Read | undefined

  constructor(contigs: number, csi: boolean) {
    this.contigs = contigs
    this.csi = csi
    // One more level than a BAI reaches past any position that BAM can hold.
    this.binning = csi ? { ...BAI_BINNING, depth: BAI_BINNING.depth + 1 } : BAI_BINNING
    this.out.text(csi ? 'CSI\x01' : 'BAI\x01')
    for (const value of csi ? [this.binning.minShift, this.binning.depth, 0, contigs] : [contigs]) this.out.int32(value)
  }

  add(read: Read, start: VirtualOffset, end: VirtualOffset): void {
    const { previous, binning } = this
    this.previous = read
    if (
      previous &&
      (read.sortContig - previous.sortContig || (read.contigId >= 0 && read.start - previous.start) || 0) < 0
    )
      throw unsorted(read, previous)
    if (read.contigId < 0) return void this.unplaced++
    const [from, to] = [Math.max(0, read.start), Math.max(1, read.reach)]
    if (to > binWidth(binning, 0)) throw tooFarForBai(read)
    while (this.written < read.contigId) this.endContig()

    const { bins, windows, totals } = this
    if (bins.size === 0) totals[0] = start
    totals[1] = end
    totals[read.flag & UNMAPPED ? 3 : 2]++
    const bin = binOf(from, to, binning)
    const chunks = bins.get(bin)
    if (!chunks) bins.set(bin, [start, end])
    else if (start - chunks[chunks.length - 1] <= CHUNK_GAP) chunks[chunks.length - 1] = end
    else chunks.push(start, end)
    // Windows that no read reaches get the next read, which is as early as a search from there needs.
    while (windows.length <= (to - 1) >> binning.minShift) windows.push(start)
  }

  finish(): Uint8Array {
    while (this.written < this.contigs) this.endContig()
    this.offsets([this.unplaced])
    return this.out.take()
  }

  private endContig(): void {
    const { out, bins, windows, binning } = this
    const countsBin = pseudoBinOf(binning)
    if (bins.size > 0) bins.set(countsBin, this.totals)
    out.int32(bins.size)
    for (const [bin, chunks] of bins) {
      out.int32(bin)
      if (this.csi) this.offsets([bin === countsBin ? 0n : windows[binStart(binning, bin) / 2 ** binning.minShift]])
      out.int32(chunks.length / 2)
      this.offsets(chunks)
    }
    if (!this.csi) {
      out.int32(windows.length)
      this.offsets(windows)
    }
    this.bins = new Map()
    this.windows = []
    this.totals = [0n, 0n, 0n, 0n]
    this.written++
  }

  private offsets(values: readonly bigint[]): void {
    for (const value of values) {
      const at = this.out.advance(8)
      this.out.view.setBigUint64(at, value, true)
    }
  }
}

/** Turns rising positions in a BGZF file's content into virtual offsets. */
class Offsets {
  /** The blocks not yet passed: where each starts in the file and in the content, and where it ends in both. */
  private readonly blocks: { offset: number; start: number; next: number; end: number }[] = []
  private content = 0

  addBlocks(blocks: Uint8Array, offset: number): void {
    for (const [start, end] of blocksIn(blocks)) {
      const size = inflatedSize(blocks, end)
      if (size > 0)
        this.blocks.push({ offset: offset + start, start: this.content, next: offset + end, end: this.content + size })
      this.content += size
    }
  }

  /** The end of one block is given as the start of the next, as htslib gives it. */
  of(position: number): VirtualOffset {
    while (this.blocks[0].end < position) this.blocks.shift()
    const { offset, start, next, end } = this.blocks[0]
    return position === end ? BigInt(next) << 16n : (BigInt(offset) << 16n) | BigInt(position - start)
  }
}

export interface IndexOptions {
  csi: boolean
  threads: number
  onProgress?: (bytes: number) => void
}

/** A BAI, or the content of a CSI, which is stored bgzipped. Also how many records there were. */
export async function buildIndex(
  bam: BamFile,
  runtime: Runtime,
  { csi, threads, onProgress }: IndexOptions,
): Promise<{ bytes: Uint8Array; records: number }> {
  const { source, format, wrapping, size: headerSize } = bam.opened
  if (format !== 'bam' || wrapping.compression !== 'bgzf') {
    throw new ModstreamError('wrong-format', 'only a BAM can be indexed', {
      file: bam.name,
      remedy: 'Convert it: modstream sort -o sorted.bam FILE',
    })
  }
  const builder = new IndexBuilder(bam.header.contigs.length, csi)
  const splitter = new RecordSplitter({ file: bam.name, header: bam.header, region: EVERYTHING })
  const offsets = new Offsets()
  let [inflated, position, records] = [0, headerSize, 0]
  try {
    for await (const { bytes, run } of inflateRuns(frameRuns(source.read(0)), runtime, threads)) {
      offsets.addBlocks(run.blocks, run.offset)
      for (const read of splitter.push(bytes.subarray(Math.max(0, headerSize - inflated)))) {
        const start = offsets.of(position)
        position += read.recordEnd - read.recordAt
        builder.add(read, start, offsets.of(position))
        records++
      }
      inflated += bytes.length
      onProgress?.(run.offset + run.blocks.length)
    }
    splitter.finish()
  } catch (error) {
    throw locate(error, { file: bam.name, place: splitter.place })
  }
  return { bytes: builder.finish(), records }
}
