import { encodeText, viewOf } from '../../core/bytes.ts'
import { KB } from '../../core/limits.ts'
import { fractionOf, shortestFloat } from '../../core/numbers.ts'

// Prints rows of text quickly. A pileup prints many millions of rows, so no strings are made: each `put` function writes
// into the `rowBuffer` buffer at an offset, four or eight bytes at a time, and returns the offset at which its text ends.
//
// The buffer is a module-level constant, because V8 then knows its address and size. It is shared, so a caller must copy
// its rows out before it awaits or yields. `| 0` tells V8 that a result is a 32-bit integer, which saves an overflow check.

/** The size of the buffer. It holds a row with the longest contig name, even if that is escaped. */
export const ROW_BUFFER_BYTES = 512 * KB
/** How many bytes past the end of its text a `put` function may overwrite. */
export const OVERRUN_BYTES = 16
/** The most digits that a number can have. */
export const NUMBER_BYTES = 10

/** The buffer that the `put` functions write into. */
export const rowBuffer: Uint8Array = new Uint8Array(ROW_BUFFER_BYTES)
export const rowView: DataView = new DataView(rowBuffer.buffer)

const TAB = 9
const POINT = 46
const ZERO = 48

// These tables hold the text of 0 to 999. Four characters are packed into an integer, the first in its lowest byte.

/** Three digits, with leading zeros, and a tab. */
const PADDED_TEXT = new Int32Array(1000)
/** The digits without leading zeros, and a tab. */
const UNPADDED_TEXT = new Int32Array(1000)
const DIGIT_COUNTS = new Uint8Array(1000)
for (let value = 0; value < 1000; value++) {
  const hundreds = ZERO + Math.trunc(value / 100)
  const tens = ZERO + (Math.trunc(value / 10) % 10)
  const ones = ZERO + (value % 10)
  PADDED_TEXT[value] = hundreds | (tens << 8) | (ones << 16) | (TAB << 24)
  let leadingZeros = 0
  if (value < 100) leadingZeros++
  if (value < 10) leadingZeros++
  DIGIT_COUNTS[value] = 3 - leadingZeros
  UNPADDED_TEXT[value] = PADDED_TEXT[value] >> (8 * leadingZeros)
}

/** Writes a number of 1000 or more: first its thousands, and then its last three digits. */
function putLarge(offset: number, value: number): number {
  const thousands = (value / 1000) | 0
  const next = putInteger(offset, thousands)
  rowView.setInt32(next, PADDED_TEXT[(value - Math.imul(1000, thousands)) | 0], true)
  return (next + 3) | 0
}

/** Writes a number from 0 to 2^31. A tab is written just past the returned offset: add 1 to keep that tab. */
export function putInteger(offset: number, value: number): number {
  if (value >= 1000) return putLarge(offset, value)
  rowView.setInt32(offset, UNPADDED_TEXT[value], true)
  return (offset + DIGIT_COUNTS[value]) | 0
}

/** Writes the numbers values[from, to), each followed by a tab. */
export function putFields(start: number, values: Int32Array, from: number, to: number): number {
  let offset = start
  for (let i = from; i < to; i++) offset = putInteger(offset, values[i]) + 1
  return offset
}

/** Writes a number below 1000, and a tab. */
export function putSmallField(offset: number, value: number): number {
  rowView.setInt32(offset, UNPADDED_TEXT[value], true)
  return (offset + DIGIT_COUNTS[value] + 1) | 0
}

/** A number below 1000 as three digits, with leading zeros, and a tab: four bytes, packed into an integer. */
export const paddedField = (value: number): number => PADDED_TEXT[value]

/** Adding this to a double and subtracting it again rounds to a whole number, with ties going to the even one. */
const ROUNDER = 2 ** 52

/** `part / whole` in hundredths of a percent, computed in single precision. */
const hundredthsOf = (part: number, whole: number): number =>
  (Math.fround(fractionOf(part, whole) * 100) * 100 + ROUNDER - ROUNDER) | 0

/** Results are cached for counts below 2^7, which covers ordinary depths. */
const DEPTH_BITS = 7
/** Holds `hundredthsOf(part, whole) + 1`, so that 0 can mean that it has not been computed yet. */
const HUNDREDTHS_CACHE = new Uint16Array(1 << (2 * DEPTH_BITS))

function cachedHundredths(part: number, whole: number): number {
  const key = (whole << DEPTH_BITS) | part
  if (HUNDREDTHS_CACHE[key] === 0) HUNDREDTHS_CACHE[key] = hundredthsOf(part, whole) + 1
  return HUNDREDTHS_CACHE[key] - 1
}

/**
 * Writes `part / whole` as a percentage with two decimals. It is rounded as Rust rounds an f32, so 3.125 gives 3.12,
 * where `toFixed` gives 3.13. A tab is written just past the returned offset.
 */
export function putPercent(offset: number, part: number, whole: number): number {
  // The test is true if both counts are below 2^DEPTH_BITS.
  const hundredths = (part | whole) >> DEPTH_BITS === 0 ? cachedHundredths(part, whole) : hundredthsOf(part, whole)
  const wholePercent = (hundredths / 100) | 0
  const next = putInteger(offset, wholePercent)
  // The decimals are below 100, so their text starts with a zero. The decimal point replaces that zero.
  rowView.setInt32(next, (PADDED_TEXT[hundredths - 100 * wholePercent] & ~0xff) | POINT, true)
  return next + 3
}

/** The text of `putShare` for each pair of counts below 2^DEPTH_BITS, in 16 bytes. The last byte is its length, or 0. */
const SHARE_TEXTS = new Float64Array(2 << (2 * DEPTH_BITS))
const SHARE_BYTES = new Uint8Array(SHARE_TEXTS.buffer)

function putShareAndRemember(offset: number, part: number, whole: number): number {
  const percentAt = putInteger(offset, whole) + 1
  const partAt = putPercent(percentAt, part, whole) + 1
  const end = putInteger(partAt, part) + 1
  if ((part | whole) >> DEPTH_BITS === 0) {
    const slot = 16 * ((whole << DEPTH_BITS) | part)
    SHARE_BYTES.set(rowBuffer.subarray(offset, end), slot)
    SHARE_BYTES[slot + 15] = end - offset
  }
  return end
}

/** Writes `whole`, the percentage `part / whole`, and `part`, each followed by a tab. `part` is at most `whole`. */
export function putShare(offset: number, part: number, whole: number): number {
  const key = (whole << DEPTH_BITS) | part
  const length = whole < 1 << DEPTH_BITS ? SHARE_BYTES[(key << 4) | 15] : 0
  if (length === 0) return putShareAndRemember(offset, part, whole) | 0
  rowView.setFloat64(offset, SHARE_TEXTS[key << 1], true)
  rowView.setFloat64((offset + 8) | 0, SHARE_TEXTS[(key << 1) | 1], true)
  return (offset + length) | 0
}

/** Text that is written many times, such as a contig's name, packed four bytes to an integer. */
export interface PackedText {
  /** Bytes 0 to 3. Most texts fit in `first` and `second`. */
  readonly first: number
  /** Bytes 4 to 7. */
  readonly second: number
  /** The bytes from 8 on. */
  readonly rest: Int32Array
  /** The length in bytes. */
  readonly length: number
}

/** Prepares a text for `putText`. */
export function packText(text: string): PackedText {
  // Eight zero bytes are added, so that whole integers can be read even from a short text.
  const bytes = encodeText(`${text}\0\0\0\0\0\0\0\0`)
  const words = viewOf(bytes)
  const length = bytes.length - 8
  const rest = new Int32Array(Math.max(0, Math.ceil((length - 8) / 4)))
  for (let i = 0; i < rest.length; i++) rest[i] = words.getInt32(8 + 4 * i, true)
  return { first: words.getInt32(0, true), second: words.getInt32(4, true), rest, length }
}

function putWords(offset: number, rest: Int32Array): void {
  for (let i = 0; i < rest.length; i++) rowView.setInt32(offset + 4 * i, rest[i], true)
}

/** Writes a packed text, without a tab. */
export function putText(offset: number, { first, second, rest, length }: PackedText): number {
  rowView.setInt32(offset, first, true)
  rowView.setInt32((offset + 4) | 0, second, true)
  if (length > 8) putWords(offset + 8, rest)
  return (offset + length) | 0
}

/** The cache of printed floats is emptied at this size. Ordinary data has only a few thousand different values. */
const MAX_FLOAT_TEXTS = 2 ** 16
const floatTexts = new Map<number, PackedText>()
const float = new Float32Array(1)
const floatBits = new Int32Array(float.buffer)

/** Returns the shortest decimal text for a single-precision number, packed for `putText`. */
export function floatText(value: number): PackedText {
  // The float's bits are the cache key, because a Map looks up an integer much faster than a double.
  float[0] = value
  let text = floatTexts.get(floatBits[0])
  if (!text) {
    if (floatTexts.size === MAX_FLOAT_TEXTS) floatTexts.clear()
    text = packText(shortestFloat(value))
    floatTexts.set(floatBits[0], text)
  }
  return text
}
