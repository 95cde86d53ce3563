import { ModstreamError } from '../../core/errors.ts'
import { countWithNoun } from '../../core/numbers.ts'
import { checkOptionNames } from '../../core/schema.ts'
import { nodeRuntime } from '../../io/node/runtime.ts'
import { type Input, openSource } from '../../io/source/open.ts'
import { isEmptySheetLine, type Separator, separatorOf, splitFields } from '../../io/text/fields.ts'
import { codePageProblem, readLines } from '../../io/text/read.ts'
import { checkSheet, type SheetProblem, type SheetRow, type SheetUse, type SheetValues } from './rules.ts'

/** A MinKNOW sample sheet, with its problems. */
export interface SampleSheet {
  readonly file: string
  readonly columns: readonly string[]
  readonly rows: readonly SheetRow[]
  /** All the problems, in the order of the rows. dorado would refuse the sheet if one is an `error`. */
  readonly problems: readonly SheetProblem[]
  /** The sheet as dorado needs it: commas, line feeds, and nothing around the values. */
  readonly text: string
}

/** The options of `readSampleSheet`. */
export interface SampleSheetOptions {
  /** `demux` has stricter rules. Default `basecaller`. */
  use?: SheetUse
}

/** A sheet as it was read, before any of dorado's rules is applied. */
export interface SheetTable {
  file: string
  headerRow: number
  columns: readonly string[]
  rows: readonly SheetRow[]
  /** An error for each row of the wrong width. Those are not among `rows`. */
  misshapenRows: readonly SheetProblem[]
  /** A warning if the text is not UTF-8, since its code page is then a guess. */
  encodingWarnings: readonly SheetProblem[]
}

interface Line {
  number: number
  cells: string[]
  separator: Separator
}

/** Tabs if the header has any, or else its first semicolon or comma. */
function sheetSeparator(header: string): Separator {
  if (header.includes('\t')) return '\t'
  return /[;,]/.exec(header)?.[0] ?? separatorOf(header)
}

async function readCells(input: Input): Promise<{ file: string; lines: Line[]; encodingWarnings: SheetProblem[] }> {
  const source = await openSource(input, nodeRuntime, {})
  const encodingWarnings: SheetProblem[] = []
  const lines: Line[] = []
  let separator: Separator | undefined
  await readLines(source, nodeRuntime, (line, number, bytes) => {
    if (isEmptySheetLine(line)) return
    const message = encodingWarnings.length === 0 ? codePageProblem(bytes)?.message : undefined
    if (message !== undefined) encodingWarnings.push({ level: 'warning', row: number, message })
    separator ??= sheetSeparator(line)
    lines.push({ number, cells: splitFields(line, separator).map(cell => cell.trim()), separator })
  })
  return { file: source.name, lines, encodingWarnings }
}

/** Reads the rows of a sheet. Column names are put in lower case, with underscores for spaces. */
export async function readSheetTable(input: Input): Promise<SheetTable> {
  const { file, lines, encodingWarnings } = await readCells(input)
  const [head, ...body] = lines
  if (!head) throw new ModstreamError('empty', 'the sample sheet is empty', { file })
  const names = head.cells.map(name => name.toLowerCase().replace(/\s+/g, '_'))
  // A spreadsheet also saves empty columns that were once used. Those are dropped.
  const used = [...names.keys()].filter(index => lines.some(({ cells }) => cells[index]))
  const columns = used.map(index => names[index])
  const misshapen: SheetProblem[] = []
  const rows = body.flatMap(({ number: row, cells, separator }): SheetRow[] => {
    // Trailing tabs have been trimmed, so a tab-separated row may be short.
    const isShort = separator !== '\t' && cells.length <= used[used.length - 1]
    const isLong = cells.slice(names.length).some(Boolean)
    if (!isShort && !isLong) {
      return [{ row, values: Object.fromEntries(used.map(index => [names[index], cells[index] ?? ''])) }]
    }
    misshapen.push({
      level: 'error',
      row,
      message: `it has ${countWithNoun(cells.length, 'value')}, and the header has ${names.length}`,
    })
    return []
  })
  return { file, headerRow: head.number, columns, rows, misshapenRows: misshapen, encodingWarnings }
}

/** Formats a sheet as dorado needs it: commas, line feeds, and nothing around the values. */
export function sheetText(columns: readonly string[], rows: readonly SheetValues[]): string {
  const lines = [columns, ...rows.map(values => columns.map(name => values[name] ?? ''))]
  return lines.map(cells => `${cells.join(',')}\n`).join('')
}

/**
 * Reads a sample sheet as people save it, and checks it by dorado's rules. Its faults are returned in `problems`, not
 * thrown.
 *
 * @example
 * const { problems } = await readSampleSheet('samples.csv')
 * for (const { row, message } of problems) console.log(row, message)
 */
export async function readSampleSheet(input: Input, options: SampleSheetOptions = {}): Promise<SampleSheet> {
  checkOptionNames(options, { use: true }, 'readSampleSheet')
  const { file, headerRow, columns, rows, misshapenRows, encodingWarnings } = await readSheetTable(input)
  const problems = [
    ...encodingWarnings,
    ...misshapenRows,
    ...checkSheet(headerRow, columns, rows, options.use ?? 'basecaller'),
  ]
  const text = sheetText(
    columns,
    rows.map(({ values }) => values),
  )
  return { file, columns, rows, problems: problems.sort((a, b) => a.row - b.row), text }
}

/** A problem as text, with its row and column. */
export function describeProblem({ row, column, message }: SheetProblem): string {
  return `row ${row}${column ? `, column ${column}` : ''}: ${message}`
}
