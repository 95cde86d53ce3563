import { quote } from '../../core/errors.ts'
import { nearest } from '../../core/nearest.ts'

/** The dorado subcommand that a sheet is for. */
export type SheetUse = 'basecaller' | 'demux'

/** A row's values, by the name of the column. */
export type SheetValues = Readonly<Partial<Record<string, string>>>

/** One row below the header. */
export interface SheetRow {
  /** Its line in the file, which is its row in a spreadsheet. */
  readonly row: number
  readonly values: SheetValues
}

/** A fault in a sheet. dorado refuses a sheet with an `error`. With a `warning`, reads may go to the wrong sample. */
export interface SheetProblem {
  level: 'error' | 'warning'
  row: number
  column?: string
  message: string
}

/** The columns that dorado accepts. */
export const COLUMNS = [
  'protocol_run_id',
  'flow_cell_id',
  'position_id',
  'sample_id',
  'experiment_id',
  'flow_cell_product_code',
  'kit',
  'alias',
  'type',
  'barcode',
]
/** The columns whose values may have only letters, digits, - and _. */
const PLAIN_COLUMNS = ['experiment_id', 'sample_id', 'alias']
const MAX_PLAIN_LENGTH = 40

/** Whether dorado takes this as an experiment, a sample or an alias. */
export const isPlainValue = (value: string): boolean => /^[\w-]*$/.test(value) && value.length <= MAX_PLAIN_LENGTH

/** Whether reads can have this name without any sheet, so that as an alias it could mix two samples. */
export const isDoradoLabel = (alias = ''): boolean => /^(unclassified|barcode\d\d)$/.test(alias)

/** Adds the problems of one row to a sheet's list. */
class RowReporter {
  private readonly problems: SheetProblem[]
  private readonly row: number

  constructor(problems: SheetProblem[], row: number) {
    this.problems = problems
    this.row = row
  }

  add(level: SheetProblem['level'], column: string | undefined, message: string): void {
    this.problems.push({ level, row: this.row, ...(column && { column }), message })
  }

  error(column: string, message: string): void {
    this.add('error', column, message)
  }

  warn(column: string, message: string): void {
    this.add('warning', column, message)
  }
}

function checkColumnNames(columns: readonly string[], report: RowReporter): void {
  const absentColumns = COLUMNS.filter(name => !columns.includes(name))
  for (const [index, name] of columns.entries()) {
    if (name === '') {
      report.error(`${index + 1}`, 'it has values, but no name')
      continue
    }
    if (!COLUMNS.includes(name)) {
      const suggestion = nearest(name, absentColumns)
      const advice = suggestion ? `did you mean ${suggestion}?` : `it knows ${COLUMNS.join(', ')}`
      report.error(quote(name), `dorado has no such column (${advice})`)
    }
    if (columns.indexOf(name) < index) report.error(name, 'it stands twice')
  }
}

function checkRequiredColumns(columns: readonly string[], use: SheetUse, report: RowReporter): void {
  const has = (name: string): boolean => columns.includes(name)
  if (!has('experiment_id')) {
    const advice = use === 'demux' ? 'its values may be empty' : "it must hold the run's experiment name"
    report.error('experiment_id', `it is missing; ${advice}`)
  }
  if (!has('kit')) report.error('kit', 'it is missing; its values may be empty')
  if (!has('flow_cell_id') && !has('position_id')) {
    report.error('flow_cell_id', 'it is missing, and so is position_id; one is needed')
  }
  if (has('barcode') && !has('alias')) report.error('alias', 'it is missing, and barcode needs it')
  if (has('alias') && !has('barcode')) report.error('barcode', 'it is missing, and alias needs it')
  if (use === 'demux' && !has('barcode') && !has('alias')) report.error('barcode', 'it is missing, and demux needs it')
}

function checkCell(column: string, value: string, report: RowReporter): void {
  if (PLAIN_COLUMNS.includes(column)) {
    if (/[^\w-]/.test(value)) report.error(column, `${quote(value)} may have only letters, digits, - and _`)
    if (value.length > MAX_PLAIN_LENGTH) {
      report.error(column, `${quote(value)} has ${value.length} characters; the most is ${MAX_PLAIN_LENGTH}`)
    }
    return
  }
  // A decoder puts this character in place of bytes that are not valid text.
  if (value.includes('\ufffd')) report.warn(column, `${quote(value)} is garbled; save the sheet as UTF-8`)
  if (value.includes(',')) report.error(column, `${quote(value)} has a comma, which dorado cannot read`)
}

function checkBarcodeAndAlias({ alias, barcode }: SheetValues, use: SheetUse, report: RowReporter): void {
  if (isDoradoLabel(alias)) report.error('alias', `${alias} is one of dorado's own labels`)
  if (barcode !== undefined && !/^barcode\d{2,}$/.test(barcode)) {
    const digits = /\d+$/.exec(barcode)?.[0]
    const advice = digits ? `; write it as barcode${String(Number(digits)).padStart(2, '0')}` : ''
    report.warn('barcode', `${quote(barcode)} matches no read${advice}`)
  }
  if (barcode && alias === '') {
    const outcome =
      use === 'demux' ? `the reads of ${barcode} keep that name` : `dorado leaves the reads of ${barcode} unclassified`
    report.warn('alias', `it is empty, so ${outcome}`)
  }
}

/** Reports a barcode or an alias that an earlier row has too. `firstRows` remembers the earlier rows between calls. */
function checkRepeats(
  { row, values }: SheetRow,
  use: SheetUse,
  firstRows: Map<string, number>,
  report: RowReporter,
): void {
  function earlierRowWith(...keyParts: unknown[]): number | undefined {
    const key = JSON.stringify(keyParts)
    const firstRow = firstRows.get(key)
    if (firstRow === undefined) firstRows.set(key, row)
    return firstRow
  }

  const { barcode, alias } = values
  // The basecaller allows a barcode once for each flow cell and position, and demux only once.
  const place = use === 'demux' ? [] : [values.flow_cell_id, values.position_id]
  const barcodeRow = barcode === undefined ? undefined : earlierRowWith('barcode', barcode, place)
  if (barcodeRow) {
    if (use === 'demux') report.error('barcode', `${barcode} is in row ${barcodeRow} too`)
    else report.warn('barcode', `${barcode} is in row ${barcodeRow} too, which wins`)
    return
  }
  if (!alias) return
  const aliasRow = earlierRowWith('alias', alias)
  if (aliasRow) {
    report.warn('alias', `${alias} is in row ${aliasRow} too, so their reads become one sample`)
    return
  }
  const otherCaseRow = earlierRowWith('any case', alias.toLowerCase())
  if (otherCaseRow) {
    report.warn(
      'alias',
      `${alias} differs only in case from the alias in row ${otherCaseRow}. They are two samples, whose files cannot share a folder where case is ignored, as on macOS and Windows`,
    )
  }
}

/** `reference` is the first row that names an experiment. */
function checkSameExperiment({ row, values }: SheetRow, reference: SheetRow, report: RowReporter): void {
  if (row <= reference.row || values.experiment_id === reference.values.experiment_id) return
  report.error(
    'experiment_id',
    `${quote(values.experiment_id ?? '')} differs from row ${reference.row}, and a sheet has one experiment`,
  )
}

function checkSameFlowCell({ values }: SheetRow, firstRow: SheetRow, report: RowReporter): void {
  for (const column of ['flow_cell_id', 'position_id']) {
    if (values[column] !== firstRow.values[column]) {
      report.error(column, `it differs from row ${firstRow.row}, and demux takes only one`)
    }
  }
}

/** Returns errors for what dorado refuses, and warnings for what it accepts although reads then go astray. */
export function checkSheet(
  headerRow: number,
  columns: readonly string[],
  rows: readonly SheetRow[],
  use: SheetUse,
): SheetProblem[] {
  if (!columns.some(name => COLUMNS.includes(name))) {
    const message = "it names none of dorado's columns, such as kit and experiment_id, and the header must come first"
    return [{ level: 'error', row: headerRow, message }]
  }
  const problems: SheetProblem[] = []
  const headerReport = new RowReporter(problems, headerRow)
  checkColumnNames(columns, headerReport)
  checkRequiredColumns(columns, use, headerReport)
  if (rows.length === 0) {
    headerReport.add(use === 'demux' ? 'error' : 'warning', undefined, 'no sample follows the header')
  }

  const experimentRow = rows.find(({ values }) => values.experiment_id)
  const firstRows = new Map<string, number>()
  for (const sheetRow of rows) {
    const report = new RowReporter(problems, sheetRow.row)
    for (const [column, value = ''] of Object.entries(sheetRow.values)) checkCell(column, value, report)
    checkBarcodeAndAlias(sheetRow.values, use, report)
    if (experimentRow) checkSameExperiment(sheetRow, experimentRow, report)
    checkRepeats(sheetRow, use, firstRows, report)
    if (use === 'demux') checkSameFlowCell(sheetRow, rows[0], report)
  }
  return problems
}
