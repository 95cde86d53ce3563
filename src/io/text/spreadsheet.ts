/** A spreadsheet runs a cell that starts with one of these as a formula. Some trim spaces first. */
const FORMULA_START = /^\s*[=+\-@]/
const TABS_AND_LINE_ENDS = /[\t\n\v\f\r\u0085\u2028\u2029]+/g

/**
 * Makes a name or a message from data safe as one cell of a tab-separated table that is meant for people.
 * Ordinary names are returned unchanged. Do not pass numbers, since a negative one would become text.
 *
 * - Tabs and line ends become a space.
 * - What would be run as a formula gets a leading apostrophe: `=1+1` becomes `'=1+1`.
 * - Text with a double quote is quoted as in CSV, which spreadsheets, pandas and R undo: `"a` becomes `"""a"`.
 */
export function spreadsheetText(text: string): string {
  const oneLine = text.replace(TABS_AND_LINE_ENDS, ' ')
  const literal = FORMULA_START.test(oneLine) ? `'${oneLine}` : oneLine
  return literal.includes('"') ? `"${literal.replaceAll('"', '""')}"` : literal
}
