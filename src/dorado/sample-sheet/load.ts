import { ModstreamError, quote } from '../../core/errors.ts'
import { nearest } from '../../core/nearest.ts'
import { describeProblem, readSheetTable, type SampleSheet, type SheetTable, sheetText } from './read.ts'
import { COLUMNS, checkSheet, isDoradoLabel, type SheetProblem, type SheetRow, type SheetUse } from './rules.ts'

// dorado is given a copy of the sample sheet, so many faults that it would refuse in the original can be fixed or dropped.

/** `aliases` is for reads that have their barcodes already, which dorado never sees. */
export type SheetPurpose = SheetUse | 'aliases'

const ALIAS_COLUMNS = ['barcode', 'alias']
const RUN_COLUMNS = ['experiment_id', 'flow_cell_id', 'position_id']

function keepColumns(table: SheetTable, columns: readonly string[], rows = table.rows): SheetTable {
  const keep = ({ row, values }: SheetRow): SheetRow => ({
    row,
    values: Object.fromEntries(columns.map(name => [name, values[name]])),
  })
  return { ...table, columns, rows: rows.map(keep) }
}

/** Leaving out a misspelt barcode or alias column would lose the samples' names, so that is an error. */
function unknownColumnProblems({ headerRow: row, columns }: SheetTable): SheetProblem[] {
  const absent = COLUMNS.filter(name => !columns.includes(name))
  const unknown = new Set(columns.filter(name => !COLUMNS.includes(name)))
  return Array.from(unknown, name => {
    const suggestion = nearest(name, absent)
    const column = quote(name)
    if (suggestion !== undefined && ALIAS_COLUMNS.includes(suggestion)) {
      return { level: 'error', row, column, message: `dorado has no such column (did you mean ${suggestion}?)` }
    }
    const advice = suggestion === undefined ? '' : ` (did you mean ${suggestion}?)`
    return { level: 'warning', row, column, message: `dorado has no such column, so it is left out${advice}` }
  })
}

/** Where rows are found by barcode alone, a barcode cannot have two aliases. Returns the first row of each barcode. */
function firstRowOfEachBarcode(rows: readonly SheetRow[], problems: SheetProblem[]): SheetRow[] {
  const firstRows = new Map<string | undefined, SheetRow>()
  for (const { row, values } of rows) {
    const first = firstRows.get(values.barcode)
    if (first === undefined) firstRows.set(values.barcode, { row, values })
    else if (values.barcode && first.values.alias !== values.alias) {
      const message = `${values.barcode} has another alias in row ${first.row}, so each run needs a sheet of its own`
      problems.push({ level: 'error', row, column: 'barcode', message })
    }
  }
  return [...firstRows.values()]
}

/** A warning if a barcode is listed for only some of the sheet's runs, since its reads of the others get the alias too. */
function partlyListedBarcodes(rows: readonly SheetRow[]): SheetProblem[] {
  const runOf = ({ values }: SheetRow): string => JSON.stringify(RUN_COLUMNS.map(name => values[name]))
  const countRuns = (someRows: readonly SheetRow[]): number => new Set(someRows.map(runOf)).size
  const allRuns = countRuns(rows)
  const partial = rows.find(
    ({ values }) => countRuns(rows.filter(row => row.values.barcode === values.barcode)) < allRuns,
  )
  if (partial === undefined) return []
  const message = `${partial.values.barcode} is listed for only some of the sheet's flow cells or experiments, but demux goes by barcode alone, so all its reads get this alias`
  return [{ level: 'warning', row: partial.row, column: 'barcode', message }]
}

/** The problems by dorado's rules, except for missing columns that `writeSheetForDorado` adds. */
function problemsOfCopy({ headerRow, columns, rows }: SheetTable, use: SheetUse): SheetProblem[] {
  const completed = [...columns, ...['experiment_id', 'kit', 'flow_cell_id'].filter(name => !columns.includes(name))]
  return checkSheet(headerRow, completed, rows, use)
}

const isError = ({ level }: SheetProblem): boolean => level === 'error'

function forBasecaller(table: SheetTable, problems: SheetProblem[]): SheetTable {
  const hasFlowCellOrPosition = table.columns.includes('flow_cell_id') || table.columns.includes('position_id')
  const usable =
    hasFlowCellOrPosition || !table.columns.includes('barcode')
      ? table.rows
      : firstRowOfEachBarcode(table.rows, problems)
  const copy = { ...table, rows: usable }
  problems.push(...problemsOfCopy(copy, 'basecaller'))
  return copy
}

/** Demultiplexing uses only the barcodes and their aliases, so the other columns go if dorado would refuse them. */
function forDemux(table: SheetTable, problems: SheetProblem[], callsDorado: boolean): SheetTable {
  const rows = firstRowOfEachBarcode(table.rows, problems)
  problems.push(...partlyListedBarcodes(table.rows))
  const aliasColumns = table.columns.filter(name => ALIAS_COLUMNS.includes(name))
  const aliasesOnly = keepColumns(table, aliasColumns, rows)
  // modstream makes a safe file name of any alias.
  const isOnlyDoradosRule = (problem: SheetProblem): boolean => {
    const row = rows.find(candidate => candidate.row === problem.row)
    return isError(problem) && problem.column === 'alias' && row !== undefined && !isDoradoLabel(row.values.alias)
  }
  problems.push(...problemsOfCopy(aliasesOnly, 'demux').filter(problem => callsDorado || !isOnlyDoradosRule(problem)))
  return callsDorado && problemsOfCopy(table, 'demux').some(isError) ? aliasesOnly : table
}

/** The part of a sheet that is of use for `purpose`, and warnings. Throws all its errors at once. */
export async function loadSampleSheet(
  path: string,
  purpose: SheetPurpose,
): Promise<{ sheet: SampleSheet; warnings: string[] }> {
  const table = await readSheetTable(path)
  const { file, headerRow } = table
  const known = keepColumns(
    table,
    table.columns.filter(name => COLUMNS.includes(name)),
  )
  const problems = [...table.encodingWarnings, ...table.misshapenRows]
  let usable = known
  if (known.columns.length === 0) problems.push(...checkSheet(headerRow, table.columns, [], 'basecaller'))
  else {
    problems.push(...unknownColumnProblems(table))
    usable = purpose === 'basecaller' ? forBasecaller(known, problems) : forDemux(known, problems, purpose === 'demux')
  }
  problems.sort((a, b) => a.row - b.row)
  const errors = problems.filter(isError).map(describeProblem)
  if (errors.length > 0) {
    const verdict = purpose === 'aliases' ? 'this sample sheet cannot be used' : 'dorado would refuse this sample sheet'
    throw new ModstreamError('bad-sample-sheet', `${verdict}:\n  ${errors.join('.\n  ')}`, { file })
  }
  const { columns, rows } = usable
  const text = sheetText(
    columns,
    rows.map(({ values }) => values),
  )
  const warnings = problems.map(problem => `${file}, ${describeProblem(problem)}.`)
  return { sheet: { file, columns, rows, problems, text }, warnings }
}
