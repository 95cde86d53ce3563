import { ModstreamError } from '../io/errors.ts'
import { refuseUnknown } from '../io/known-options.ts'
import { nodeRuntime } from '../io/node/runtime.ts'
import { type Input, openSource } from '../io/source/open.ts'
import { type Separator, separatorOf, splitFields } from '../io/text/fields.ts'
import { counted } from '../io/text/numbers.ts'
import { readLines } from '../io/text/read.ts'
import { checkSheet, type SheetProblem, type SheetRow, type SheetUse } from './sheet-rules.ts'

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
    // Excel's hint, and its empty rows.
    if (/^"?sep=.?"?[,;]*$/i.test(line) || /^[\s,;"]*$/.test(line)) return
    separator ??= line.includes('\t') ? '\t' : (/[;,]/.exec(line)?.[0] ?? separatorOf(line))
    lines.push({ number, cells: splitFields(line, separator).map(cell => cell.trim()), separator })
  })
  return { file: source.name, lines }
}

/** Reads a sheet as people save it, and checks it by dorado's rules. Its faults are in `problems`, and are not thrown. */
export async function readSampleSheet(input: Input, options: SampleSheetOptions = {}): Promise<SampleSheet> {
  refuseUnknown(options, { use: true }, 'readSampleSheet')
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
    if (!isShort && !cells.slice(names.length).some(Boolean))
      return [{ row, values: Object.fromEntries(used.map(at => [names[at], cells[at] ?? ''])) }]
    misshapen.push({
      level: 'error',
      row,
      message: `it has ${counted(cells.length, 'value')}, and the header has ${names.length}`,
    })
    return []
  })
  const problems = [...misshapen, ...checkSheet(head.number, columns, rows, options.use ?? 'basecaller')]
  const text = [columns, ...rows.map(({ values }) => columns.map(name => values[name]))].map(cells => `${cells}\n`)
  return { file, columns, rows, problems: problems.sort((a, b) => a.row - b.row), text: text.join('') }
}

export function describeProblem({ row, column, message }: SheetProblem): string {
  return `row ${row}${column ? `, column ${column}` : ''}: ${message}`
}

/** A sheet that dorado will take. Throws all its errors at once, and returns its warnings. */
export async function loadSampleSheet(
  path: string,
  use: SheetUse,
): Promise<{ sheet: SampleSheet; warnings: string[] }> {
  const sheet = await readSampleSheet(path, { use })
  const at = (level: string): string[] => sheet.problems.filter(each => each.level === level).map(describeProblem)
  if (at('error').length === 0) return { sheet, warnings: at('warning').map(text => `${sheet.file}, ${text}.`) }
  throw new ModstreamError(
    'bad-sample-sheet',
    `dorado would refuse this sample sheet:\n  ${at('error').join('.\n  ')}`,
    {
      file: sheet.file,
    },
  )
}
