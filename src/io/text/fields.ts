import { ModstreamError, quote } from '../errors.ts'
import { MAX_POSITION } from '../limits.ts'

export type Separator = string | RegExp

const GROUPED_DIGITS = /^\d{1,3}(,\d{3})+$/

/** What parts the columns of a line: tabs, or else the semicolons or commas of a spreadsheet, or else spaces. */
export function separatorOf(line: string): Separator {
  if (line.includes('\t')) return '\t'
  return [';', ','].find(mark => line.includes(mark) && !/\s/.test(line.split(mark, 1)[0].trim())) ?? /\s+/
}

export const unquoted = (field: string): string =>
  field.trim().replace(/^"(.*)"$/, (_, inside) => inside.replaceAll('""', '"'))

export function splitFields(line: string, separator: Separator): string[] {
  if (typeof separator !== 'string' || !line.includes('"')) return line.split(separator).map(unquoted)
  // A separator inside quotes has an odd number of them after it.
  return line.split(new RegExp(`${separator}(?=(?:[^"]*"[^"]*")*[^"]*$)`)).map(unquoted)
}

/** A position or a count. */
export function wholeField(text: string, what: string, remedy: string): number {
  const value = /^\d+(\.0+)?$/.test(text) || GROUPED_DIGITS.test(text) ? Number(text.replaceAll(',', '')) : Number.NaN
  // 1.000 is a thousand in half of the world.
  if (value <= MAX_POSITION && !/^\d{1,3}\.000$/.test(text)) return value
  const problem =
    value > MAX_POSITION ? `is above the limit of ${MAX_POSITION}` : 'is not a whole number in plain digits'
  throw new ModstreamError('corrupt', `the ${what} ${quote(text)} ${problem}`, { remedy })
}
