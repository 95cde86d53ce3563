// A container starts with a compression header, which says how each field of its records is encoded. The records
// follow in one or more slices, each with a header and blocks of its own (CRAM specification, sections 8.4 and 8.5).

import type { Runtime } from '../runtime.ts'
import { readBlock } from './block.ts'
import { type Container, SEVERAL_CONTIGS } from './container.ts'
import { corrupt } from './errors.ts'
import { type Encoding, getSectionParsers, MAJOR_VERSION } from './gmod.ts'

export interface CompressionHeader {
  hasReadNames: boolean
  /** Whether each position is stored as its distance from the one before. */
  hasPositionDeltas: boolean
  /** False if every base is stored. */
  needsReference: boolean
  /** For each of the reference bases A, C, G, T and N, a byte with the codes of the four other bases. */
  substitutionCodes: readonly number[]
  /** Each list of tags that a record can have. A tag is given by its name and its type, such as `MMZ`. */
  tagLists: readonly (readonly string[])[]
  /** By the two letters of a data series. */
  seriesEncodings: Partial<Record<string, Encoding>>
  /** By the name and type of a tag. */
  tagEncodings: Partial<Record<string, Encoding>>
}

export interface SliceHeader {
  /** As for a container. */
  contig: number
  start: number
  end: number
  recordCount: number
  /** How many records of the file come before the slice. */
  recordsBefore: number
  /** Where its blocks start in the container's bytes. */
  blocksOffset: number
  blockCount: number
  /** The id of the block that holds the reference from `start` on, if there is one. */
  embeddedReference: number | undefined
  /** The MD5 of the reference from `start` to `end`, in hexadecimal, if the slice states one. */
  md5: string | undefined
}

export interface ContainerLayout {
  compression: CompressionHeader
  slices: SliceHeader[]
}

async function readCompressionHeader(container: Container, runtime: Runtime): Promise<CompressionHeader> {
  const { type, content } = await readBlock(container.bytes, container.headerBytes, runtime)
  if (type !== 'COMPRESSION_HEADER') throw corrupt('a container has no compression header')
  const parsed = getSectionParsers(MAJOR_VERSION).cramCompressionHeader.parser(content, 0).value
  const { RN = true, AP = true, RR = true, SM = [], TD = [] } = parsed.preservation
  return {
    hasReadNames: RN,
    hasPositionDeltas: AP,
    needsReference: RR,
    substitutionCodes: SM,
    tagLists: TD,
    seriesEncodings: parsed.dataSeriesEncoding,
    tagEncodings: parsed.tagEncoding,
  }
}

async function readSliceHeader(container: Container, offset: number, runtime: Runtime): Promise<SliceHeader> {
  const { type, content, end } = await readBlock(container.bytes, container.headerBytes + offset, runtime)
  if (type !== 'MAPPED_SLICE_HEADER') throw corrupt('a slice has no header')
  const parsed = getSectionParsers(MAJOR_VERSION).cramMappedSliceHeader.parser(content, 0).value
  const { refSeqId, refSeqStart, refSeqSpan, refBaseBlockId, md5 = [] } = parsed
  const isOnOneContig = refSeqId >= 0
  const hasMd5 = isOnOneContig && md5.some(byte => byte !== 0)
  return {
    contig: refSeqId,
    start: refSeqStart - 1,
    end: refSeqStart - 1 + refSeqSpan,
    recordCount: parsed.numRecords,
    recordsBefore: parsed.recordCounter,
    blocksOffset: end,
    blockCount: parsed.numBlocks,
    embeddedReference: isOnOneContig && refBaseBlockId >= 0 ? refBaseBlockId : undefined,
    md5: hasMd5 ? md5.map(byte => byte.toString(16).padStart(2, '0')).join('') : undefined,
  }
}

/** Reads the headers inside a container, and none of its records. */
export async function readLayout(container: Container, runtime: Runtime): Promise<ContainerLayout> {
  const compression = await readCompressionHeader(container, runtime)
  const slices: SliceHeader[] = []
  for (const offset of container.sliceOffsets) slices.push(await readSliceHeader(container, offset, runtime))
  const recordCount = slices.reduce((sum, slice) => sum + slice.recordCount, 0)
  if (recordCount !== container.recordCount) throw corrupt("a container's slices do not hold all its records")
  return { compression, slices }
}

/** Whether a slice's bases are stored as differences from a reference that is not in the file. */
export function usesExternalReference(slice: SliceHeader, { needsReference }: CompressionHeader): boolean {
  const hasContig = slice.contig >= 0 || slice.contig === SEVERAL_CONTIGS
  return needsReference && hasContig && slice.embeddedReference === undefined
}
