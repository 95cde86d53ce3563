import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { ModstreamError, quote } from '../../core/errors.ts'
import { withFileErrors } from '../../io/node/system-error.ts'
import type { Pod5Run } from '../../io/pod5/file.ts'
import { sheetText } from './read.ts'
import { isPlainValue, type SheetValues } from './rules.ts'

// The copy of a sample sheet that dorado is given. It starts from the text of a sheet that `loadSampleSheet` has passed.

interface Table {
  columns: readonly string[]
  rows: readonly SheetValues[]
}

function parseTable(text: string): Table {
  const [columns, ...lines] = text
    .replace(/\n$/, '')
    .split('\n')
    .map(line => line.split(','))
  const rows = lines.map(cells => Object.fromEntries(columns.map((name, index) => [name, cells[index]])))
  return { columns, rows }
}

/** Throws unless the runs can stand in for a column experiment_id that the sheet lacks. */
export function checkExperimentOfRuns(columns: readonly string[], runs: readonly Pod5Run[]): void {
  if (columns.includes('experiment_id') || !columns.includes('barcode')) return
  const experiments = [...new Set(runs.map(run => run.experiment))]
  if (experiments.length > 1) {
    throw new ModstreamError(
      'bad-sample-sheet',
      `the sample sheet has no column experiment_id, and the pod5 files are of several experiments (${experiments.map(name => quote(name)).join(', ')})`,
      { remedy: 'dorado takes a sheet for one experiment, so basecall each by itself.' },
    )
  }
  if (!experiments.every(isPlainValue)) {
    throw new ModstreamError(
      'bad-sample-sheet',
      `dorado takes no sheet for an experiment named ${quote(experiments[0])}`,
      {
        remedy: 'Basecall without the sheet, and then give it to modstream demux.',
      },
    )
  }
}

/** Adds the columns that dorado demands. Its basecaller compares them with each read's run, so they come from `runs`. */
function withRequiredColumns({ columns, rows }: Table, runs: readonly Pod5Run[]): Table {
  checkExperimentOfRuns(columns, runs)
  const hasFlowCellOrPosition = columns.includes('flow_cell_id') || columns.includes('position_id')
  const required = ['experiment_id', 'kit', ...(hasFlowCellOrPosition ? [] : ['flow_cell_id'])]
  const flowCells = hasFlowCellOrPosition || runs.length === 0 ? [''] : [...new Set(runs.map(run => run.flowCell))]
  const experiment = columns.includes('barcode') ? runs[0]?.experiment : ''
  return {
    columns: [...new Set([...columns, ...required])],
    rows: flowCells.flatMap(flowCell =>
      rows.map(row => ({ experiment_id: experiment, flow_cell_id: flowCell, ...row })),
    ),
  }
}

/**
 * dorado finds a read's row by what follows the first underscore of its label. For the kit My_kit, that is
 * kit_barcode01, so each row is repeated under that name. The plain rows stay, since they say which barcodes to look for.
 */
function withRowsForKit(table: Table, kitName: string): Table {
  const underscore = kitName.indexOf('_')
  if (underscore < 0 || !table.columns.includes('barcode')) return table
  const prefix = `${kitName.slice(underscore + 1)}_`
  const listedBarcodes = new Set(table.rows.map(row => row.barcode))
  const repeated = table.rows
    .map(row => ({ ...row, barcode: prefix + row.barcode }))
    .filter(row => !listedBarcodes.has(row.barcode))
  return { columns: table.columns, rows: [...table.rows, ...repeated] }
}

/** Writes the copy into `folder`, and returns its path. `runs` are those of the pod5 files, and demux has none. */
export function writeSheetForDorado(folder: string, text: string, kitName = '', runs: readonly Pod5Run[] = []): string {
  const { columns, rows } = withRowsForKit(withRequiredColumns(parseTable(text), runs), kitName)
  const path = join(folder, 'sample-sheet.csv')
  withFileErrors(path, () => writeFileSync(path, sheetText(columns, rows)))
  return path
}
