// This folder reads and writes the indexes of a BAM: BAI and CSI. Start here, where an index is loaded: layout.ts
// checks it for damage, and @gmod/bam decodes it, except in the cases that `suitsGmod` lists. query.ts then finds the
// parts of the BAM that a region needs. build.ts writes an index, and bins.ts has the arithmetic of bins.
// The tabix-*.ts files do the same for a bgzipped BED file.

import type { BAI, CSI } from '@gmod/bam'
import { type Chunks, collect } from '../../core/bytes.ts'
import { KB, LIMITS, MB, tooLarge } from '../../core/limits.ts'
import { type VirtualOffset, virtualOffset } from '../bgzf/range.ts'
import { type Compression, compressionOf, decompress } from '../compression.ts'
import type { Runtime } from '../runtime.ts'
import { asFilehandle } from '../source/as-filehandle.ts'
import type { ByteSource } from '../source/source.ts'
import { linearWindow, pseudoBinOf } from './bins.ts'
import { type Chunk, IndexLayout } from './layout.ts'

/** What @gmod/bam makes of an index. It decodes each contig only when that contig is asked for. */
type GmodIndex = Awaited<ReturnType<(BAI | CSI)['parse']>>

/** A virtual offset as @gmod/bam gives it. */
interface GmodOffset {
  blockPosition: number
  dataPosition: number
}

// Larger indexes are decoded without @gmod/bam. It takes about twice as long for a human genome or for 200,000
// contigs, and several times as long for a CSI, which it inflates again in JavaScript.
const MAX_GMOD_BAI_BYTES = MB
const MAX_GMOD_CSI_BYTES = 256 * KB
/** With more levels, @gmod/bam's 32-bit arithmetic overflows, and it takes real bins for the pseudo-bin. */
const MAX_GMOD_DEPTH = 9

/** The part of an index that is about one contig. */
export interface ContigBins {
  /** The chunks of each bin that has any, by the bin's number. */
  chunks: Map<number, Chunk[]>
  /** From a CSI, by the bin's number: no read that reaches into the bin lies before this offset. */
  lowestOffsets: Map<number, VirtualOffset>
  /** From a BAI's linear index: no read that reaches `position` lies before this offset. It is 0 if unknown. */
  linearOffset(position: number): VirtualOffset
}

/** A BAI or CSI that has been checked for damage. */
export class IndexFile {
  readonly layout: IndexLayout
  private readonly gmodIndex: GmodIndex | undefined

  private constructor(layout: IndexLayout, gmodIndex: GmodIndex | undefined) {
    this.layout = layout
    this.gmodIndex = gmodIndex
  }

  /** Reads an index from the bytes of its file, compressed or not. Throws if it is damaged or too large. */
  static async read(file: Chunks, runtime: Runtime): Promise<IndexFile> {
    const stored = await collectIndex(file)
    const compression = compressionOf(stored)
    const content =
      compression === 'none'
        ? stored
        : await collectIndex(decompress(bytesSource(stored).read(0), compression, runtime))
    const layout = new IndexLayout(content)
    if (!suitsGmod(layout, compression, content.length)) return new IndexFile(layout, undefined)
    // The package is loaded only here, so that a run without an index does not wait for it.
    const { BAI, CSI } = await import('@gmod/bam')
    const reader =
      layout.format === 'bai'
        ? new BAI({ filehandle: asFilehandle(bytesSource(content)) })
        : new CSI({ filehandle: asFilehandle(bytesSource(stored)) })
    return new IndexFile(layout, await reader.parse())
  }

  /** Decodes the bins of one contig, without the pseudo-bin. */
  bins(contig: number): ContigBins {
    const decoded = this.gmodIndex?.indices(contig)
    if (!decoded) return this.binsWithoutGmod(contig)
    const linearIndex = 'linearIndex' in decoded ? decoded.linearIndex : []
    return {
      chunks: convertChunks(decoded.binIndex),
      lowestOffsets: this.lowestOffsets(contig),
      linearOffset(position: number): VirtualOffset {
        if (linearIndex.length === 0) return 0n
        return convertOffset(linearIndex[linearWindow(position, linearIndex.length)])
      },
    }
  }

  /** How many reads a contig has, if the index says. This includes the unmapped reads, which @gmod/bam leaves out. */
  readCount(contig: number): number | undefined {
    const { layout } = this
    const pseudoBin = pseudoBinOf(layout.binning)
    const binOffset = layout.binOffsets(contig).findLast(offset => layout.binNumber(offset) === pseudoBin)
    const counts = binOffset === undefined ? undefined : layout.chunks(binOffset).at(1)
    if (!counts) return undefined
    const { start: mapped, end: unmapped } = counts
    return Number(mapped + unmapped)
  }

  /** @gmod/bam drops these offsets. Without them, a query would also read many long reads left of its region. */
  private lowestOffsets(contig: number): Map<number, VirtualOffset> {
    const { layout } = this
    const offsets = new Map<number, VirtualOffset>()
    if (layout.format === 'bai') return offsets
    for (const binOffset of layout.binOffsets(contig)) {
      offsets.set(layout.binNumber(binOffset), layout.lowestOffset(binOffset))
    }
    return offsets
  }

  private binsWithoutGmod(contig: number): ContigBins {
    const { layout } = this
    const pseudoBin = pseudoBinOf(layout.binning)
    const chunksByBin = new Map<number, Chunk[]>()
    for (const binOffset of layout.binOffsets(contig)) {
      const bin = layout.binNumber(binOffset)
      const chunks = layout.chunks(binOffset)
      if (bin < pseudoBin && chunks.length > 0) chunksByBin.set(bin, chunks)
    }
    return {
      chunks: chunksByBin,
      lowestOffsets: this.lowestOffsets(contig),
      linearOffset: layout.format === 'bai' ? layout.linearIndex(contig) : () => 0n,
    }
  }
}

/** Whether @gmod/bam reads this index correctly and quickly. It takes a CSI only in compressed form. */
function suitsGmod(layout: IndexLayout, compression: Compression, contentBytes: number): boolean {
  if (layout.hasIrregularities) return false
  if (layout.format === 'bai') return contentBytes <= MAX_GMOD_BAI_BYTES
  return compression === 'bgzf' && contentBytes <= MAX_GMOD_CSI_BYTES && layout.binning.depth <= MAX_GMOD_DEPTH
}

/** All the bytes of an index. Throws if it is too large. */
export async function collectIndex(chunks: Chunks): Promise<Uint8Array> {
  const bytes = await collect(chunks, LIMITS.indexBytes)
  if (bytes.length >= LIMITS.indexBytes) throw tooLarge('the index', LIMITS.indexBytes)
  return bytes
}

/** A source that answers each read in one piece, so that a large index is not copied again. */
export function bytesSource(bytes: Uint8Array): ByteSource {
  return {
    name: 'index',
    access: 'random',
    size: bytes.length,
    async *read(start: number, end?: number): Chunks {
      yield bytes.subarray(start, end)
    },
    close: async () => {},
  }
}

function convertOffset({ blockPosition, dataPosition }: GmodOffset): VirtualOffset {
  return virtualOffset(blockPosition, dataPosition)
}

function convertChunks(binIndex: Record<number, { minv: GmodOffset; maxv: GmodOffset }[]>): Map<number, Chunk[]> {
  const chunksByBin = new Map<number, Chunk[]>()
  for (const key of Object.keys(binIndex)) {
    const bin = Number(key)
    const chunks = binIndex[bin].map(({ minv, maxv }) => ({ start: convertOffset(minv), end: convertOffset(maxv) }))
    if (chunks.length > 0) chunksByBin.set(bin, chunks)
  }
  return chunksByBin
}
