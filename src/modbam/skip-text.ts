// Parses the skip counts of an MM tag. The tag is first copied with `loadSkipText`, and offsets count from its start.

import { byteScratch, loadBytes } from '../core/scratch.ts'
import { skipsOrPositions } from './sequence.ts'

const COMMA = 44
const ZERO = 48
/** Longer than any read, and small enough that sums of skips stay 32-bit integers. */
const MAX_SKIP = 2 ** 27
/** The text ",0,0" as a little-endian integer. */
const TWO_ZERO_SKIPS = 0x302c302c

const text = byteScratch()

/** Copies the text of an MM tag, whose closing NUL is at `end`. The NUL stops every loop here. */
export function loadSkipText(bytes: Uint8Array, start: number, end: number): void {
  loadBytes(text, bytes, start, end + 1)
}

/** 1 if a byte is a digit, and otherwise 0. One of the two differences is negative for any other byte. */
const digitFlag = (byte: number): number => ~((byte - ZERO) | (ZERO + 9 - byte)) >>> 31

/** Where the run of ",0" that starts at an offset ends. */
export function endOfZeros(from: number): number {
  const { view } = text
  let offset = from
  while (view.getInt32(offset, true) === TWO_ZERO_SKIPS) offset = (offset + 4) | 0
  return view.getUint16(offset, true) === (TWO_ZERO_SKIPS & 0xffff) ? offset + 2 : offset
}

/** What `parseSkips` found. */
export const parsed = { count: 0, end: 0 }

/** Parses `,1,0,12` into `skipsOrPositions`, and fills `parsed`. Returns false if a comma has no count. */
export function parseSkips(from: number): boolean {
  const { bytes } = text
  const skips = skipsOrPositions.integers
  let count = 0
  let offset = from
  while (bytes[offset] === COMMA) {
    const first = bytes[(offset + 1) | 0]
    const second = bytes[(offset + 2) | 0]
    if (digitFlag(first) === 0) return false
    // One digit and two are about equally common, so a branch between them would often be mispredicted.
    const hasSecond = digitFlag(second)
    let value = (first - ZERO + (-hasSecond & (9 * (first - ZERO) + second - ZERO))) | 0
    offset = (offset + 2 + hasSecond) | 0
    for (; digitFlag(bytes[offset]) === 1; offset++) value = Math.min(MAX_SKIP, value * 10 + bytes[offset] - ZERO)
    skips[count] = value
    count = (count + 1) | 0
  }
  parsed.count = count
  parsed.end = offset
  return true
}

/** Whether the `length` bytes at the offsets `a` and `b` are equal. They are compared four at a time. */
export function sameText(a: number, b: number, length: number): boolean {
  const { view } = text
  let i = 0
  for (; i + 4 <= length; i += 4) {
    if (view.getInt32((a + i) | 0, true) !== view.getInt32((b + i) | 0, true)) return false
  }
  for (; i < length; i++) if (view.getUint8(a + i) !== view.getUint8(b + i)) return false
  return true
}
