// After its first 26 bytes, a CRAM is a series of containers (CRAM specification, section 7). The first holds the SAM
// header, the last marks the end of the file, and each of the others holds some thousands of records.

import { type Chunks, concat, NO_BYTES, startsWith } from '../../core/bytes.ts'
import { DAMAGED_FILE_REMEDY, locate, ModstreamError } from '../../core/errors.ts'
import { MB, tooLarge } from '../../core/limits.ts'
import { crc32 } from '../bgzf/crc32.ts'
import { corrupt } from './errors.ts'
import { getSectionParsers, MAJOR_VERSION } from './gmod.ts'

/** The size of the file definition: "CRAM", the version and a name. */
export const FILE_DEFINITION_BYTES = 26
export const CRC_BYTES = 4
/** The limit for a container, and for a block once it is decompressed. */
export const MAX_CONTAINER_BYTES = 1024 * MB
/** The contig id of a container or slice whose records lie on several contigs. */
export const SEVERAL_CONTIGS = -2

/** The container that ends every CRAM 3 file, one byte to a character. */
export const EOF_CONTAINER =
  '\x0f\x00\x00\x00\xff\xff\xff\xff\x0f\xe0\x45\x4f\x46\x00\x00\x00\x00\x01\x00\x05\xbd\xd9\x4f' +
  '\x00\x01\x00\x06\x06\x01\x00\x01\x00\x01\x00\xee\x63\x01\x4b'

/** A header up to its list of slices, if each number takes the fewest bytes that it can, and if each takes the most. */
const MIN_FIXED_HEADER_BYTES = 12
const MAX_FIXED_HEADER_BYTES = 52
const MAX_ITF8_BYTES = 5
const MAX_SLICES = 2 ** 16

export interface ContainerHeader {
  /** The id of the records' contig. It is -1 if they have none, or else `SEVERAL_CONTIGS`. */
  contig: number
  /** The part of that contig which the records cover: 0-based, with the end not included. */
  start: number
  end: number
  recordCount: number
  /** Where each slice starts, counted from the end of this header. */
  sliceOffsets: number[]
  headerBytes: number
  /** The size of the whole container, with this header. */
  totalBytes: number
}

/** A container as it is stored. It is plain data, so another thread can be given it. */
export interface Container extends ContainerHeader {
  /** Where it starts in the file. */
  offset: number
  bytes: Uint8Array
}

/** How many bytes an ITF8 number of up to 21 bits takes. */
function itf8Bytes(value: number): number {
  if (value < 2 ** 7) return 1
  return value < 2 ** 14 ? 2 : 3
}

/** The first `length` bytes, filled up with zeros if there are fewer, so that a parser cannot run past them. */
function paddedHead(bytes: Uint8Array, length: number): Uint8Array {
  const padded = new Uint8Array(length)
  padded.set(bytes.subarray(0, length))
  return padded
}

/** Parses and checks the container header at the start of `bytes`. Returns undefined if it is not all there. */
export function parseContainerHeader(bytes: Uint8Array): ContainerHeader | undefined {
  if (bytes.length < MIN_FIXED_HEADER_BYTES) return undefined
  const parsers = getSectionParsers(MAJOR_VERSION)
  const fixed = parsers.cramContainerHeader1.parser(paddedHead(bytes, MAX_FIXED_HEADER_BYTES), 0)
  if (fixed.offset > bytes.length) return undefined
  const { length, refSeqId, refSeqStart, alignmentSpan, numRecords, numLandmarks } = fixed.value
  if (numLandmarks < 0 || numLandmarks > MAX_SLICES) throw corrupt("a container's header is not valid")

  const head = paddedHead(bytes, fixed.offset + MAX_ITF8_BYTES * numLandmarks + CRC_BYTES)
  // The second parser starts at the number of slices, which the first has read too.
  const slices = parsers.cramContainerHeader2.parser(head, fixed.offset - itf8Bytes(numLandmarks))
  const headerBytes = slices.offset
  if (headerBytes > bytes.length) return undefined
  if (crc32(head.subarray(0, headerBytes - CRC_BYTES)) !== slices.value.crc32) {
    throw corrupt("a container's header fails its checksum")
  }
  if (length < 0 || length > MAX_CONTAINER_BYTES) throw tooLarge("a container's stated size", MAX_CONTAINER_BYTES)
  return {
    contig: refSeqId,
    start: refSeqStart - 1,
    end: refSeqStart - 1 + alignmentSpan,
    recordCount: numRecords,
    sliceOffsets: slices.value.landmarks,
    headerBytes,
    totalBytes: headerBytes + length,
  }
}

function parseNextHeader(bytes: Uint8Array, file: string, offset: number): ContainerHeader | undefined {
  try {
    if (startsWith(bytes, 'CRAM\x03')) {
      throw new ModstreamError('corrupt', 'a second CRAM follows the first', {
        remedy: 'Join CRAMs with samtools merge, not cat.',
      })
    }
    return parseContainerHeader(bytes)
  } catch (error) {
    throw locate(error, { file, place: `byte ${offset}` })
  }
}

/** Splits bytes into containers. `start` is the file offset of the first byte, at which a container must start. */
export async function* splitContainers(chunks: Chunks, file: string, start: number): AsyncGenerator<Container> {
  let offset = start
  let pieces: Uint8Array[] = []
  let heldBytes = 0
  let header: ContainerHeader | undefined
  for await (const chunk of chunks) {
    pieces.push(chunk)
    heldBytes += chunk.length
    if (header && heldBytes < header.totalBytes) continue
    let bytes = concat(pieces)
    header ??= parseNextHeader(bytes, file, offset)
    while (header && bytes.length >= header.totalBytes) {
      yield { ...header, offset, bytes: bytes.subarray(0, header.totalBytes) }
      offset += header.totalBytes
      bytes = bytes.subarray(header.totalBytes)
      header = parseNextHeader(bytes, file, offset)
    }
    pieces = bytes.length > 0 ? [bytes] : []
    heldBytes = bytes.length
  }
  if (heldBytes > 0) throw cutShort('it ends inside a container', file, offset + heldBytes)
}

export function isEofContainer(bytes = NO_BYTES): boolean {
  return bytes.length === EOF_CONTAINER.length && startsWith(bytes, EOF_CONTAINER)
}

export const NO_EOF_CONTAINER = 'it has no end-of-file container'

/** The error for a CRAM that ends too soon, at `size` bytes. */
export function cutShort(evidence: string, file: string, size: number): ModstreamError {
  return new ModstreamError('truncated', `the CRAM was cut short: ${evidence}`, {
    file,
    place: `byte ${size}`,
    remedy: DAMAGED_FILE_REMEDY,
  })
}
