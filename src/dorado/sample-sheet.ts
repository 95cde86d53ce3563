import { ModstreamError } from '../core/errors.ts'
import { refuseUnknown } from '../core/known-options.ts'
import { counted } from '../core/numbers.ts'
import { nodeRuntime } from '../io/node/runtime.ts'
import { type Input, openSource } from '../io/source/open.ts'
import { isEmptySheetLine, type Separator, separatorOf, splitFields } from '../io/text/fields.ts'
import { readLines } from '../io/text/read.ts'
import { checkSheet, type SheetProblem, type SheetRow, type SheetUse, type SheetValues } from './sheet-rules.ts'

export interface SampleSheet {
  readonly file: string
  readonly columns: readonly string[]
  readonly rows: readonly SheetRow[]
  /** All of them, by row. dorado would refuse the sheet if one is an `error`. */
  readonly problems: readonly SheetProblem[]
  /** The sheet as dorado needs it: commas, line feeds, and nothing around the values. */
  readonly text: string
}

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
}

interface Line {
  number: number
  cells: string[]
  separator: Separator
}

async function readCells(input: Input): Promise<{ file: string; lines: Line[] }> {
  const source = await openSource(input, nodeRuntime, {})
  const lines: Line[] = []
  let separator: Separator | undefined
  await readLines(source, nodeRuntime, (line, number) => {
    if (isEmptySheetLine(line)) return
    separator ??= line.includes('\t') ? '\t' : (/[;,]/.exec(line)?.[0] ?? separatorOf(line))
    lines.push({ number, cells: splitFields(line, separator).map(cell => cell.trim()), separator })
  })
  return { file: source.name, lines }
}

export async function readSheetTable(input: Input): Promise<SheetTable> {
  const { file, lines } = await readCells(input)
  const [head, ...body] = lines
  if (!head) throw new ModstreamError('empty', 'the sample sheet is empty', { file })
  const names = head.cells.map(name => name.toLowerCase().replace(/\s+/g, '_'))
  // A spreadsheet also saves columns that were once used.
  const used = [...names.keys()].filter(at => lines.some(({ cells }) => cells[at]))
  const columns = used.map(at => names[at])
  const misshapen: SheetProblem[] = []
  const rows = body.flatMap(({ number: row, cells, separator }): SheetRow[] => {
    // Tabs at the end of a line are gone by now.
    const isShort = separator !== '\t' && cells.length <= used[used.length - 1]
    if (!isShort && !cells.slice(names.length).some(Boolean)) {
      return [{ row, values: Object.fromEntries(used.map(at => [names[at], cells[at] ?? ''])) }]
    }
    misshapen.push({
      level: 'error',
      row,
      message: `it has ${counted(cells.length, 'value')}, and the header has ${names.length}`,
    })
    return []
  })
  return { file, headerRow: head.number, columns, rows, misshapenRows: misshapen }
}

/** Commas, line feeds, and nothing around the values. */
export function sheetText(columns: readonly string[], rows: readonly SheetValues[]): string {
  const lines = [columns, ...rows.map(values => columns.map(name => values[name] ?? ''))]
  return lines.map(cells => `${cells.join(',')}\n`).join('')
}

/** Reads a sheet as people save it, and checks it by dorado's rules. Its faults are in `problems`, and are not thrown. */
export async function readSampleSheet(input: Input, options: SampleSheetOptions = {}): Promise<SampleSheet> {
  refuseUnknown(options, { use: true }, 'readSampleSheet')
  const { file, headerRow, columns, rows, misshapenRows } = await readSheetTable(input)
  const problems = [...misshapenRows, ...checkSheet(headerRow, columns, rows, options.use ?? 'basecaller')]
  const text = sheetText(
    columns,
    rows.map(({ values }) => values),
  )
  return { file, columns, rows, problems: problems.sort((a, b) => a.row - b.row), text }
}

export function describeProblem({ row, column, message }: SheetProblem): string {
  return `row ${row}${column ? `, column ${column}` : ''}: ${message}`
}
