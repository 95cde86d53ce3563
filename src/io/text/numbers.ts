import { encodeText, viewOf } from '../bytes.ts'

// These write text four bytes at a time, and may spill up to `SPILL` bytes past the position that they return.
export const SPILL = 4
/** The most that `putInteger` or `putPercent` writes. */
export const NUMBER_BYTES = 10

/** For 0 to 999: three digits with leading zeros, the first in the lowest byte. */
const TRIPLES = new Int32Array(1000)
/** For 0 to 999: the digits without leading zeros, and in the top byte how many they are. */
const SMALL = new Int32Array(1000)
for (let value = 0; value < 1000; value++) {
  const digits = value < 10 ? 1 : value < 100 ? 2 : 3
  TRIPLES[value] = 0x303030 + Math.trunc(value / 100) + ((Math.trunc(value / 10) % 10) << 8) + ((value % 10) << 16)
  SMALL[value] = (TRIPLES[value] >> (8 * (3 - digits))) | (digits << 24)
}
const POINT = '.'.charCodeAt(0)

function putSmall(view: DataView, at: number, value: number): number {
  const packed = SMALL[value]
  view.setInt32(at, packed, true)
  return at + (packed >> 24)
}

function putLarge(view: DataView, at: number, value: number): number {
  const thousands = (value / 1000) | 0
  const next = thousands < 1000 ? putSmall(view, at, thousands) : putLarge(view, at, thousands)
  view.setInt32(next, TRIPLES[value - 1000 * thousands], true)
  return next + 3
}

/** Writes a number from 0 to 2^31, and returns where it ends. */
export function putInteger(view: DataView, at: number, value: number): number {
  return value < 1000 ? putSmall(view, at, value) : putLarge(view, at, value)
}

/** `part / whole` in single precision. */
export const fractionOf = (part: number, whole: number): number => Math.fround(Math.fround(part) / Math.fround(whole))

/** Adding this to a double and taking it away again rounds it to a whole number, a tie to the even one. */
const ROUNDER = 2 ** 52

/** Writes a percentage with two decimals as Rust prints an f32, which `toFixed` does not: 3.125 gives 3.12. */
export function putPercent(view: DataView, at: number, part: number, whole: number): number {
  const hundredths = (Math.fround(fractionOf(part, whole) * 100) * 100 + ROUNDER - ROUNDER) | 0
  const units = (hundredths / 100) | 0
  const next = putSmall(view, at, units)
  view.setInt32(next, (TRIPLES[hundredths - 100 * units] & ~0xff) | POINT, true)
  return next + 3
}

/** Text that is written many times, held as words. */
export interface PackedText {
  readonly words: Int32Array
  /** In bytes. */
  readonly length: number
}

export function packText(text: string): PackedText {
  const bytes = encodeText(`${text}\0\0\0`)
  const view = viewOf(bytes)
  const words = new Int32Array(bytes.length >> 2)
  for (let i = 0; i < words.length; i++) words[i] = view.getInt32(4 * i, true)
  return { words, length: bytes.length - 3 }
}

export function putText(view: DataView, at: number, { words, length }: PackedText): number {
  for (let i = 0; i < words.length; i++) view.setInt32(at + 4 * i, words[i], true)
  return at + length
}

/** The shortest decimal that reads back as the same single-precision number, never with an exponent. */
export function shortestFloat(value: number): string {
  const single = Math.fround(value)
  let text = ''
  for (let digits = 0; text === '' || Math.fround(Number(text)) !== single; digits++)
    text = single.toExponential(digits)
  const [, sign, first, rest = '', power] = /^(-?)(\d)(?:\.(\d+))?e(.+)$/.exec(text) as RegExpExecArray
  const exponent = Number(power)
  if (exponent < 0) return `${sign}0.${'0'.repeat(-exponent - 1)}${first}${rest}`
  const fraction = rest.slice(exponent)
  return `${sign}${first}${rest.slice(0, exponent).padEnd(exponent, '0')}${fraction && `.${fraction}`}`
}
