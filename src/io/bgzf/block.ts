import { startsWith } from '../../core/bytes.ts'

/** The most bytes that a block takes, or holds. */
export const MAX_BLOCK = 65536
export const BLOCK_MAGIC = '\x1f\x8b\x08\x04'
/** The CRC and the inflated size. */
export const TRAILER = 8
/** The gzip header up to its extra fields. */
const FIXED_HEADER = 12

/** The empty block that ends every complete file. */
export const EOF_BLOCK: Uint8Array = Uint8Array.from([
  31, 139, 8, 4, 0, 0, 0, 0, 0, 255, 6, 0, 66, 67, 2, 0, 27, 0, 3, 0, 0, 0, 0, 0, 0, 0, 0, 0,
])

export const NOT_A_BLOCK = -1
export const NEED_MORE = 0

const uint16 = (bytes: Uint8Array, at: number): number => bytes[at] | (bytes[at + 1] << 8)

/** Where the deflated data of the block at `at` begins. */
export function dataStart(bytes: Uint8Array, at: number): number {
  return at + FIXED_HEADER + uint16(bytes, at + 10)
}

/** The size on disk of the block at `at`, `NEED_MORE` if its header is cut off, or `NOT_A_BLOCK`. */
export function blockSize(bytes: Uint8Array, at: number): number {
  if (!startsWith(bytes, BLOCK_MAGIC.slice(0, bytes.length - at), at)) return NOT_A_BLOCK
  if (at + FIXED_HEADER > bytes.length) return NEED_MORE
  const extraEnd = dataStart(bytes, at)
  if (extraEnd > bytes.length) return NEED_MORE
  for (let field = at + FIXED_HEADER; field + 6 <= extraEnd; field += 4 + uint16(bytes, field + 2)) {
    if (!startsWith(bytes, 'BC\x02\x00', field)) continue
    const size = uint16(bytes, field + 4) + 1
    return at + size >= extraEnd + TRAILER ? size : NOT_A_BLOCK
  }
  return NOT_A_BLOCK
}

/** How many bytes the block that ends at `end` claims to hold. */
export function inflatedSize(bytes: Uint8Array, end: number): number {
  return uint16(bytes, end - 4) + uint16(bytes, end - 2) * 65536
}

/** The [start, end) of each whole block at the front of `bytes`. */
export function* blocksIn(bytes: Uint8Array): Generator<[start: number, end: number]> {
  for (let at = 0; at < bytes.length; ) {
    const size = blockSize(bytes, at)
    if (size <= 0 || at + size > bytes.length) return
    yield [at, at + size]
    at += size
  }
}
