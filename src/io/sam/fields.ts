import { decodeText } from '../../core/bytes.ts'
import { ModstreamError, quote } from '../../core/errors.ts'

const ZERO = '0'.charCodeAt(0)
const PLUS = '+'.charCodeAt(0)
const MINUS = '-'.charCodeAt(0)

/** The values that an integer field may have, and what to call the field in an error. */
export type IntegerRange = readonly [label: string, min: number, max: number]

/** The error for a line that is not valid SAM. The caller adds the file and the line number. */
export function invalidSam(problem: string): ModstreamError {
  return new ModstreamError('corrupt', problem, { remedy: 'The line is not valid SAM: make the file again.' })
}

/** Parses the integer in line[start, end), without making a string. Throws unless it lies in [min, max]. */
export function parseInteger(line: Uint8Array, start: number, end: number, [label, min, max]: IntegerRange): number {
  const firstDigit = line[start] === PLUS || line[start] === MINUS ? start + 1 : start
  // An empty field, or any other character than a digit, gives NaN, which fails the range check.
  let value = firstDigit < end ? 0 : Number.NaN
  for (let index = firstDigit; index < end; index++) {
    const digit = line[index] - ZERO
    value = digit >= 0 && digit <= 9 ? value * 10 + digit : Number.NaN
  }
  if (line[start] === MINUS) value = -value
  if (value >= min && value <= max) return value
  throw invalidSam(`${label} is ${quote(decodeText(line, start, end))}, not a whole number from ${min} to ${max}`)
}

/** Returns the index of the next `separator` in line[start, end), or `end` if there is none. */
export function fieldEnd(line: Uint8Array, separator: number, start: number, end = line.length): number {
  let index = start
  while (index < end && line[index] !== separator) index++
  return index
}
