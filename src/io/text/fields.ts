import { ModstreamError, quote } from '../../core/errors.ts'
import { MAX_POSITION } from '../../core/limits.ts'

export type Separator = string | RegExp

/** A number with commas between its thousands, such as 1,234,567. */
const GROUPED_DIGITS = /^\d{1,3}(,\d{3})+$/

/** Detects what separates a line's columns: tabs, or else a spreadsheet's semicolons or commas, or else spaces. */
export function separatorOf(line: string): Separator {
  if (line.includes('\t')) return '\t'
  // Only a comma or semicolon right after the first column counts, since a later one may be part of a name.
  return /^\s*(?:"[^"\s]*"|[^\s;,]*)\s*([;,])/.exec(line)?.[1] ?? /\s+/
}

/** A field as a spreadsheet quotes it: enclosed in quotes, with each quote inside it doubled. */
const QUOTED = /^"([^"]*(?:""[^"]*)*)"$/

/** Trims a field and removes a spreadsheet's quoting. Any other quote is part of the text, as in `3" end`. */
export function unquoted(field: string): string {
  const trimmed = field.trim()
  return QUOTED.exec(trimmed)?.[1].replaceAll('""', '"') ?? trimmed
}

/** Splits a line into fields, keeping their quotes. A separator inside a quoted field does not end the field. */
export function rawFields(line: string, separator: Separator): string[] {
  const pieces = line.split(separator)
  if (!line.includes('"')) return pieces
  const joiner = typeof separator === 'string' ? separator : ' '
  const fields: string[] = []
  for (let first = 0; first < pieces.length; first++) {
    const last = lastPieceOfField(pieces, first)
    const joined = pieces.slice(first, last + 1).join(joiner)
    const isQuoted = QUOTED.test(joined.trim())
    fields.push(isQuoted ? joined : pieces[first])
    if (isQuoted) first = last
  }
  return fields
}

/** If `pieces[first]` opens a quote, returns the index of the piece that closes it. Otherwise returns `first`. */
function lastPieceOfField(pieces: readonly string[], first: number): number {
  if (!pieces[first].trimStart().startsWith('"')) return first
  let quotes = 0
  for (let last = first; last < pieces.length; last++) {
    quotes += pieces[last].split('"').length - 1
    if (quotes % 2 === 0) return last
  }
  return first
}

/** Splits a line into trimmed, unquoted fields. */
export const splitFields = (line: string, separator: Separator): string[] => rawFields(line, separator).map(unquoted)

/** Parses a position or a count, such as 1200, 1200.0 or 1,200. `label` and `remedy` go into the error for anything else. */
export function parseWholeNumber(text: string, label: string, remedy: string): number {
  const isWholeNumber = /^\d+(\.0+)?$/.test(text) || GROUPED_DIGITS.test(text)
  const value = isWholeNumber ? Number(text.replaceAll(',', '')) : Number.NaN
  // 1.000 means one in some countries, and a thousand in others.
  const isAmbiguous = /^\d{1,3}\.000$/.test(text)
  if (value <= MAX_POSITION && !isAmbiguous) return value
  const problem =
    value > MAX_POSITION ? `is above the limit of ${MAX_POSITION}` : 'is not a whole number in plain digits'
  throw new ModstreamError('corrupt', `the ${label} ${quote(text)} ${problem}`, { remedy })
}

/** Whether a line of a saved spreadsheet holds no data: Excel's `sep=;` hint, or a row of empty cells. */
export function isEmptySheetLine(line: string): boolean {
  return /^"?sep=.?"?[,;]*$/i.test(line) || /^[\s,;"]*$/.test(line)
}
