import { encodeText, viewOf } from '../../core/bytes.ts'
import { KB } from '../../core/limits.ts'
import { fractionOf, shortestFloat } from '../../core/numbers.ts'

// Rows of text are drafted here, several bytes at a time, and then copied out without awaiting or yielding between.
// The buffer belongs to the module because V8 then knows its address and size. Each `put` returns where it ended.

/** Holds a row with the longest contig name, even escaped. */
export const DRAFT_BYTES = 512 * KB
/** How far a `put` may scribble past its end. */
export const SPILL = 8
/** The most that a number takes. */
export const NUMBER_BYTES = 10

export const draft: Uint8Array = new Uint8Array(DRAFT_BYTES)
const view = new DataView(draft.buffer)

const TAB = 9
const POINT = 46

/** For 0 to 999: three digits with leading zeros and then a tab, the first in the lowest byte. */
const TRIPLES = new Int32Array(1000)
/** The same without the leading zeros, and how many digits that leaves. */
const SMALL = new Int32Array(1000)
const DIGITS = new Uint8Array(1000)
for (let value = 0; value < 1000; value++) {
  DIGITS[value] = value < 10 ? 1 : value < 100 ? 2 : 3
  TRIPLES[value] =
    (TAB << 24) + 0x303030 + Math.trunc(value / 100) + ((Math.trunc(value / 10) % 10) << 8) + ((value % 10) << 16)
  SMALL[value] = TRIPLES[value] >> (8 * (3 - DIGITS[value]))
}

function putSmall(at: number, value: number): number {
  view.setInt32(at, SMALL[value], true)
  return (at + DIGITS[value]) | 0
}

function putLarge(at: number, value: number): number {
  const thousands = (value / 1000) | 0
  const next = thousands < 1000 ? putSmall(at, thousands) : putLarge(at, thousands)
  view.setInt32(next, TRIPLES[(value - Math.imul(1000, thousands)) | 0], true)
  return (next + 3) | 0
}

/** A number from 0 to 2^31. A tab is left just past its end, so a field is `putInteger(...) + 1`. */
export function putInteger(at: number, value: number): number {
  return value < 1000 ? putSmall(at, value) : putLarge(at, value)
}

/** The numbers values[from, to), each with a tab. */
export function putFields(start: number, values: Int32Array, from: number, to: number): number {
  let at = start
  for (let i = from; i < to; i++) {
    const value = values[i]
    // `putSmall`, spelled out: V8 stops inlining before it gets this deep into a row.
    if (value < 1000) {
      view.setInt32(at, SMALL[value], true)
      at = (at + DIGITS[value] + 1) | 0
    } else at = putLarge(at, value) + 1
  }
  return at
}

/** Writes positions that rise slowly, keeping the text of their thousands from one to the next. */
export class Thousands {
  private floor = -1000
  private first = 0
  private second = 0
  private length = 0

  /** A position and the one after it, each with a tab. */
  putRange(at: number, position: number): number {
    const rest = position - this.floor
    if (rest >>> 0 >= 999) return this.putAfresh(at, position)
    const { first, second, length } = this
    const next = (at + length + 4) | 0
    view.setInt32(at, first, true)
    view.setInt32(at + 4, second, true)
    view.setInt32(at + length, TRIPLES[rest], true)
    view.setInt32(next, first, true)
    view.setInt32(next + 4, second, true)
    view.setInt32(next + length, TRIPLES[rest + 1], true)
    return (next + length + 4) | 0
  }

  private putAfresh(at: number, position: number): number {
    const end = putInteger(at, position)
    if (position >= 1000) {
      this.floor = position - (position % 1000)
      this.first = view.getInt32(at, true)
      this.second = view.getInt32(at + 4, true)
      this.length = end - at - 3
    }
    return putInteger(end + 1, position + 1) + 1
  }
}

/** Adding this to a double and taking it away again rounds it to a whole number, a tie to the even one. */
const ROUNDER = 2 ** 52

const hundredthsOf = (part: number, whole: number): number =>
  (Math.fround(fractionOf(part, whole) * 100) * 100 + ROUNDER - ROUNDER) | 0

/** `hundredthsOf` plus 1 for ordinary depths, filled as they are met. */
const DEPTH_BITS = 7
const HUNDREDTHS = new Uint16Array(1 << (2 * DEPTH_BITS))

function rememberedHundredths(part: number, whole: number): number {
  const key = (whole << DEPTH_BITS) | part
  if (HUNDREDTHS[key] === 0) HUNDREDTHS[key] = hundredthsOf(part, whole) + 1
  return HUNDREDTHS[key] - 1
}

/** A percentage as Rust prints an f32 to two decimals, unlike `toFixed`: 3.125 gives 3.12. It too leaves a tab. */
export function putPercent(at: number, part: number, whole: number): number {
  const hundredths = (part | whole) >> DEPTH_BITS === 0 ? rememberedHundredths(part, whole) : hundredthsOf(part, whole)
  const units = (hundredths / 100) | 0
  const next = putSmall(at, units)
  view.setInt32(next, (TRIPLES[hundredths - 100 * units] & ~0xff) | POINT, true)
  return next + 3
}

/** Text that is written many times. */
export interface PackedText {
  /** The first eight bytes, which are often all. */
  readonly first: number
  readonly second: number
  readonly rest: Int32Array
  readonly length: number
}

export function packText(text: string): PackedText {
  const bytes = encodeText(`${text}\0\0\0\0\0\0\0\0`)
  const words = viewOf(bytes)
  const length = bytes.length - 8
  const rest = new Int32Array(Math.max(0, (length - 5) >> 2))
  for (let i = 0; i < rest.length; i++) rest[i] = words.getInt32(8 + 4 * i, true)
  return { first: words.getInt32(0, true), second: words.getInt32(4, true), rest, length }
}

function putRest(at: number, rest: Int32Array): void {
  for (let i = 0; i < rest.length; i++) view.setInt32(at + 4 * i, rest[i], true)
}

export function putText(at: number, text: PackedText): number {
  view.setInt32(at, text.first, true)
  view.setInt32(at + 4, text.second, true)
  if (text.length > 8) putRest(at + 8, text.rest)
  return at + text.length
}

/** Ordinary data has a few thousand different values. */
const MAX_FLOAT_TEXTS = 2 ** 16
const floatTexts = new Map<number, PackedText>()
const float = new Float32Array(1)
const floatBits = new Int32Array(float.buffer)

/** The shortest decimal for a single-precision number. */
export function floatText(value: number): PackedText {
  // An integer is a far cheaper key than a double.
  float[0] = value
  let text = floatTexts.get(floatBits[0])
  if (!text) {
    if (floatTexts.size === MAX_FLOAT_TEXTS) floatTexts.clear()
    text = packText(shortestFloat(value))
    floatTexts.set(floatBits[0], text)
  }
  return text
}
