import { ModstreamError, quote } from '../../core/errors.ts'
import { MAX_POSITION } from '../../core/limits.ts'

export type Separator = string | RegExp

const GROUPED_DIGITS = /^\d{1,3}(,\d{3})+$/

/** What separates the columns of a line: tabs, or else the semicolons or commas of a spreadsheet, or else spaces. */
export function separatorOf(line: string): Separator {
  if (line.includes('\t')) return '\t'
  // Only the mark after the first column counts, since a later one may be part of a name.
  return /^\s*(?:"[^"\s]*"|[^\s;,]*)\s*([;,])/.exec(line)?.[1] ?? /\s+/
}

/** A field as a spreadsheet quotes it: wholly inside quotes, with each quote of its own doubled. */
const QUOTED = /^"([^"]*(?:""[^"]*)*)"$/

/** Any other quote is part of the text, as in `3" end`. */
export function unquoted(field: string): string {
  const trimmed = field.trim()
  return QUOTED.exec(trimmed)?.[1].replaceAll('""', '"') ?? trimmed
}

/** The fields of a line with their quotes. A separator inside a quoted field does not end it. */
export function rawFields(line: string, separator: Separator): string[] {
  const pieces = line.split(separator)
  if (!line.includes('"')) return pieces
  const glue = typeof separator === 'string' ? separator : ' '
  const fields: string[] = []
  for (let first = 0; first < pieces.length; first++) {
    const last = lastPieceOfField(pieces, first)
    const joined = pieces.slice(first, last + 1).join(glue)
    const isQuoted = QUOTED.test(joined.trim())
    fields.push(isQuoted ? joined : pieces[first])
    if (isQuoted) first = last
  }
  return fields
}

/** If `pieces[first]` opens a quote, the piece that closes it; otherwise `first`. */
function lastPieceOfField(pieces: readonly string[], first: number): number {
  if (!pieces[first].trimStart().startsWith('"')) return first
  let quotes = 0
  for (let last = first; last < pieces.length; last++) {
    quotes += pieces[last].split('"').length - 1
    if (quotes % 2 === 0) return last
  }
  return first
}

export const splitFields = (line: string, separator: Separator): string[] => rawFields(line, separator).map(unquoted)

/** A position or a count. */
export function wholeField(text: string, what: string, remedy: string): number {
  const value = /^\d+(\.0+)?$/.test(text) || GROUPED_DIGITS.test(text) ? Number(text.replaceAll(',', '')) : Number.NaN
  // 1.000 is a thousand in half of the world.
  if (value <= MAX_POSITION && !/^\d{1,3}\.000$/.test(text)) return value
  const problem =
    value > MAX_POSITION ? `is above the limit of ${MAX_POSITION}` : 'is not a whole number in plain digits'
  throw new ModstreamError('corrupt', `the ${what} ${quote(text)} ${problem}`, { remedy })
}

/** Whether a line of a saved spreadsheet holds no data: Excel's `sep=;` hint, or a row of empty cells. */
export function isEmptySheetLine(line: string): boolean {
  return /^"?sep=.?"?[,;]*$/i.test(line) || /^[\s,;"]*$/.test(line)
}
