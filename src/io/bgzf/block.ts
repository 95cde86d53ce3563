// This folder decompresses BGZF, the format of BAM: a series of small gzip files, called blocks, each of which states
// its own size (SAM specification, section 4.1). Start here, with the layout of one block. frame.ts finds the blocks
// in a stream, inflate.ts decompresses them, and range.ts reads between the virtual offsets that an index gives.

import { startsWith } from '../../core/bytes.ts'

/** The most bytes that a block takes in the file, and also the most that it inflates to. */
export const MAX_BLOCK_BYTES = 65536
/** The first bytes of every block: gzip, deflated, with extra fields. */
export const BLOCK_MAGIC = '\x1f\x8b\x08\x04'
/** The bytes at the end of a block, which hold its CRC and its inflated size. */
export const TRAILER_BYTES = 8

/** The bytes of a gzip header before its extra fields. */
const FIXED_HEADER_BYTES = 12
/** Where the header has its time, compression level and operating system, which vary by writer. */
const WRITER_FIELDS_OFFSET = 4
/** Where the header states the total length of its extra fields (XLEN). */
const EXTRA_LENGTH_OFFSET = 10
/** An extra field starts with two letters and a 16-bit length. */
const FIELD_HEADER_BYTES = 4
/** The start of the extra field whose two bytes of data are the block's size minus 1 (BSIZE). */
const SIZE_FIELD_HEADER = 'BC\x02\x00'
const SIZE_FIELD_BYTES = 6

/** The empty block that ends every complete file. */
export const EOF_BLOCK: Uint8Array = Uint8Array.from([
  31, 139, 8, 4, 0, 0, 0, 0, 0, 255, 6, 0, 66, 67, 2, 0, 27, 0, 3, 0, 0, 0, 0, 0, 0, 0, 0, 0,
])

/** From `blockSize`: the bytes are not a BGZF block. */
export const NOT_A_BLOCK = -1
/** From `blockSize`: the bytes end inside the block's header. */
export const NEED_MORE = 0

function readUint16(bytes: Uint8Array, offset: number): number {
  return bytes[offset] | (bytes[offset + 1] << 8)
}

/** Whether the bytes are the end-of-file block, whichever program wrote it. */
export function isEofBlock(bytes: Uint8Array): boolean {
  return EOF_BLOCK.every((byte, offset) => {
    const variesByWriter = offset >= WRITER_FIELDS_OFFSET && offset < EXTRA_LENGTH_OFFSET
    return variesByWriter || bytes[offset] === byte
  })
}

/** Where the deflated data begins, in the block that begins at `blockStart`. */
export function dataStart(bytes: Uint8Array, blockStart: number): number {
  return blockStart + FIXED_HEADER_BYTES + readUint16(bytes, blockStart + EXTRA_LENGTH_OFFSET)
}

/** The compressed size of the block that begins at `blockStart`, or else `NEED_MORE` or `NOT_A_BLOCK`. */
export function blockSize(bytes: Uint8Array, blockStart: number): number {
  const expectedMagic = BLOCK_MAGIC.slice(0, bytes.length - blockStart)
  if (!startsWith(bytes, expectedMagic, blockStart)) return NOT_A_BLOCK
  if (blockStart + FIXED_HEADER_BYTES > bytes.length) return NEED_MORE
  const headerEnd = dataStart(bytes, blockStart)
  if (headerEnd > bytes.length) return NEED_MORE
  let fieldStart = blockStart + FIXED_HEADER_BYTES
  while (fieldStart + SIZE_FIELD_BYTES <= headerEnd) {
    if (startsWith(bytes, SIZE_FIELD_HEADER, fieldStart)) {
      const size = readUint16(bytes, fieldStart + FIELD_HEADER_BYTES) + 1
      return blockStart + size >= headerEnd + TRAILER_BYTES ? size : NOT_A_BLOCK
    }
    const fieldLength = readUint16(bytes, fieldStart + 2)
    fieldStart += FIELD_HEADER_BYTES + fieldLength
  }
  return NOT_A_BLOCK
}

/** The size that a block claims to inflate to, which is the 32-bit number just before `blockEnd`. */
export function inflatedSize(bytes: Uint8Array, blockEnd: number): number {
  const lowHalf = readUint16(bytes, blockEnd - 4)
  const highHalf = readUint16(bytes, blockEnd - 2)
  return lowHalf + highHalf * 2 ** 16
}

/** The start and end of each complete block at the front of `bytes`. */
export function* blocksIn(bytes: Uint8Array): Generator<[start: number, end: number]> {
  let start = 0
  while (start < bytes.length) {
    const size = blockSize(bytes, start)
    if (size === NOT_A_BLOCK || size === NEED_MORE || start + size > bytes.length) return
    yield [start, start + size]
    start += size
  }
}
