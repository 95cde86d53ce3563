import { decodeText } from '../../core/bytes.ts'
import { ModstreamError, quote } from '../../core/errors.ts'

const [ZERO, PLUS, MINUS] = Array.from('0+-', letter => letter.charCodeAt(0))

export function invalid(problem: string): ModstreamError {
  return new ModstreamError('corrupt', problem, { remedy: 'The line is not valid SAM: make the file again.' })
}

/** The whole number in line[start, end), which must lie in [least, most]. */
export function integerIn(
  line: Uint8Array,
  start: number,
  end: number,
  [what, least, most]: readonly [what: string, least: number, most: number],
): number {
  const first = line[start] === PLUS || line[start] === MINUS ? start + 1 : start
  let value = first < end ? 0 : Number.NaN
  for (let at = first; at < end; at++) {
    const digit = line[at] - ZERO
    value = digit >= 0 && digit <= 9 ? value * 10 + digit : Number.NaN
  }
  if (line[start] === MINUS) value = -value
  if (value >= least && value <= most) return value
  throw invalid(`${what} is ${quote(decodeText(line, start, end))}, not a whole number from ${least} to ${most}`)
}

/** Where `separator` next stands in line[start, end), or `end`. */
export function fieldEnd(line: Uint8Array, separator: number, start: number, end = line.length): number {
  let at = start
  while (at < end && line[at] !== separator) at++
  return at
}
