import { encodeText, viewOf } from '../../core/bytes.ts'
import { KB } from '../../core/limits.ts'
import { fractionOf, shortestFloat } from '../../core/numbers.ts'

// Prints rows of text quickly. A pileup prints many millions of rows, so no strings are made: each `put` function writes
// into the `rowBuffer` buffer at an offset, four bytes at a time, and returns the offset at which its text ends.
//
// The buffer is a module-level constant, because V8 then knows its address and size. It is shared, so a caller must copy
// its rows out before it awaits or yields. `| 0` tells V8 that a result is a 32-bit integer, which saves an overflow check.

/** The size of the buffer. It holds a row with the longest contig name, even if that is escaped. */
export const ROW_BUFFER_BYTES = 512 * KB
/** How many bytes past the end of its text a `put` function may overwrite. */
export const OVERRUN_BYTES = 8
/** The most digits that a number can have. */
export const NUMBER_BYTES = 10

/** The buffer that the `put` functions write into. */
export const rowBuffer: Uint8Array = new Uint8Array(ROW_BUFFER_BYTES)
const view = new DataView(rowBuffer.buffer)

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

/** Writes a number below 1000. */
function putSmall(offset: number, value: number): number {
  view.setInt32(offset, UNPADDED_TEXT[value], true)
  return (offset + DIGIT_COUNTS[value]) | 0
}

/** Writes a number of 1000 or more: first its thousands, and then its last three digits. */
function putLarge(offset: number, value: number): number {
  const thousands = (value / 1000) | 0
  const next = thousands < 1000 ? putSmall(offset, thousands) : putLarge(offset, thousands)
  view.setInt32(next, PADDED_TEXT[(value - Math.imul(1000, thousands)) | 0], true)
  return (next + 3) | 0
}

/** Writes a number from 0 to 2^31. A tab is written just past the returned offset: add 1 to keep that tab. */
export function putInteger(offset: number, value: number): number {
  return value < 1000 ? putSmall(offset, value) : putLarge(offset, value)
}

/** Writes the numbers values[from, to), each followed by a tab. */
export function putFields(start: number, values: Int32Array, from: number, to: number): number {
  let offset = start
  for (let i = from; i < to; i++) {
    const value = values[i]
    // This repeats `putSmall`, because V8 stops inlining calls before it gets this deep into a row.
    if (value < 1000) {
      view.setInt32(offset, UNPADDED_TEXT[value], true)
      offset = (offset + DIGIT_COUNTS[value] + 1) | 0
    } else {
      offset = putLarge(offset, value) + 1
    }
  }
  return offset
}

/**
 * Writes the start and end columns of consecutive sites. Neighbouring positions differ only in their last three
 * digits, so the text of the digits before those is kept from one call to the next.
 */
export class PositionWriter {
  /** The last position, rounded down to a multiple of 1000. */
  private roundedDown = -1000
  /** The text of its thousands, packed into two integers. */
  private firstWord = 0
  private secondWord = 0
  /** The number of digits in that text. */
  private length = 0

  /** Writes `position` and `position + 1`, each followed by a tab. */
  putRange(offset: number, position: number): number {
    const lastDigits = position - this.roundedDown
    // `>>> 0` makes a negative number huge, so this one comparison tests for anything outside 0 to 998.
    if (lastDigits >>> 0 >= 999) return this.putRangeAndRemember(offset, position)
    const { firstWord, secondWord, length } = this
    const next = (offset + length + 4) | 0
    view.setInt32(offset, firstWord, true)
    view.setInt32(offset + 4, secondWord, true)
    view.setInt32(offset + length, PADDED_TEXT[lastDigits], true)
    view.setInt32(next, firstWord, true)
    view.setInt32(next + 4, secondWord, true)
    view.setInt32(next + length, PADDED_TEXT[lastDigits + 1], true)
    return (next + length + 4) | 0
  }

  private putRangeAndRemember(offset: number, position: number): number {
    const end = putInteger(offset, position)
    if (position >= 1000) {
      this.roundedDown = position - (position % 1000)
      this.firstWord = view.getInt32(offset, true)
      this.secondWord = view.getInt32(offset + 4, true)
      this.length = end - offset - 3
    }
    return putInteger(end + 1, position + 1) + 1
  }
}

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
  const next = putSmall(offset, wholePercent)
  // The decimals are below 100, so their text starts with a zero. The decimal point replaces that zero.
  view.setInt32(next, (PADDED_TEXT[hundredths - 100 * wholePercent] & ~0xff) | POINT, true)
  return next + 3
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
  for (let i = 0; i < rest.length; i++) view.setInt32(offset + 4 * i, rest[i], true)
}

/** Writes a packed text, without a tab. */
export function putText(offset: number, text: PackedText): number {
  view.setInt32(offset, text.first, true)
  view.setInt32(offset + 4, text.second, true)
  if (text.length > 8) putWords(offset + 8, text.rest)
  return offset + text.length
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
