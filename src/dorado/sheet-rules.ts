import { quote } from '../core/errors.ts'
import { nearest } from '../core/nearest.ts'

export type SheetUse = 'basecaller' | 'demux'

export type SheetValues = Readonly<Partial<Record<string, string>>>

export interface SheetRow {
  /** Its line in the file, which is its row in a spreadsheet. */
  readonly row: number
  readonly values: SheetValues
}

export interface SheetProblem {
  level: 'error' | 'warning'
  row: number
  column?: string
  message: string
}

export const COLUMNS =
  'protocol_run_id flow_cell_id position_id sample_id experiment_id flow_cell_product_code kit alias type barcode'.split(
    ' ',
  )
const PLAIN_COLUMNS = ['experiment_id', 'sample_id', 'alias']
const MAX_PLAIN = 40

/** Whether dorado takes this as an experiment, a sample or an alias. */
export const isPlainValue = (value: string): boolean => /^[\w-]*$/.test(value) && value.length <= MAX_PLAIN

/** Whether reads can have this name without any sheet, so that as an alias it could mix two samples. */
export const isDoradoLabel = (alias = ''): boolean => /^(unclassified|barcode\d\d)$/.test(alias)

type Finding = [when: unknown, level: SheetProblem['level'], column: string | undefined, message: string]

const found = (row: number, findings: readonly Finding[]): SheetProblem[] =>
  findings.flatMap(([when, level, column, message]) =>
    when ? [{ level, row, ...(column && { column }), message }] : [],
  )

function headerFindings(columns: readonly string[], rows: number, use: SheetUse): Finding[] {
  const lacks = (name: string): boolean => !columns.includes(name)
  const advice = (name: string): string => {
    const near = nearest(name, COLUMNS.filter(lacks))
    return near ? `did you mean ${near}?` : `it knows ${COLUMNS.join(', ')}`
  }
  return [
    ...columns.flatMap((name, at): Finding[] => [
      [name === '', 'error', `${at + 1}`, 'it has values, but no name'],
      [name !== '' && !COLUMNS.includes(name), 'error', quote(name), `dorado has no such column (${advice(name)})`],
      [name !== '' && columns.indexOf(name) < at, 'error', name, 'it stands twice'],
    ]),
    [
      lacks('experiment_id'),
      'error',
      'experiment_id',
      `it is missing; ${use === 'demux' ? 'its values may be empty' : "it must hold the run's experiment name"}`,
    ],
    [lacks('kit'), 'error', 'kit', 'it is missing; its values may be empty'],
    [
      lacks('flow_cell_id') && lacks('position_id'),
      'error',
      'flow_cell_id',
      'it is missing, and so is position_id; one is needed',
    ],
    [lacks('alias') && !lacks('barcode'), 'error', 'alias', 'it is missing, and barcode needs it'],
    [lacks('barcode') && !lacks('alias'), 'error', 'barcode', 'it is missing, and alias needs it'],
    [use === 'demux' && lacks('barcode') && lacks('alias'), 'error', 'barcode', 'it is missing, and demux needs it'],
    [rows === 0, use === 'demux' ? 'error' : 'warning', undefined, 'no sample follows the header'],
  ]
}

function cellFindings([column, value = '']: [string, string | undefined]): Finding[] {
  const isPlain = PLAIN_COLUMNS.includes(column)
  return [
    [!isPlain && value.includes('\ufffd'), 'warning', column, `${quote(value)} is garbled; save the sheet as UTF-8`],
    [!isPlain && value.includes(','), 'error', column, `${quote(value)} has a comma, which dorado cannot read`],
    [isPlain && /[^\w-]/.test(value), 'error', column, `${quote(value)} may have only letters, digits, - and _`],
    [
      isPlain && value.length > MAX_PLAIN,
      'error',
      column,
      `${quote(value)} has ${value.length} characters; the most is ${MAX_PLAIN}`,
    ],
  ]
}

function barcodeFindings({ alias, barcode }: SheetValues, use: SheetUse): Finding[] {
  const withoutAlias =
    use === 'demux' ? `the reads of ${barcode} keep that name` : `dorado leaves the reads of ${barcode} unclassified`
  const number = /\d+$/.exec(barcode ?? '')?.[0]
  const meant = number && `barcode${`${Number(number)}`.padStart(2, '0')}`
  return [
    [isDoradoLabel(alias), 'error', 'alias', `${alias} is one of dorado's own labels`],
    [
      barcode !== undefined && !/^barcode\d{2,}$/.test(barcode),
      'warning',
      'barcode',
      `${quote(barcode ?? '')} matches no read${meant ? `; write it as ${meant}` : ''}`,
    ],
    [barcode && alias === '', 'warning', 'alias', `it is empty, so ${withoutAlias}`],
  ]
}

/** dorado's rules, as errors; and as warnings, what it accepts although reads then go astray. */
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
  const problems = found(headerRow, headerFindings(columns, rows.length, use))
  const experiment = rows.find(({ values }) => values.experiment_id)
  const firsts = new Map<string, number>()
  /** The row that had this key before, if one did. */
  function earlier(row: number, ...key: unknown[]): number | undefined {
    const first = firsts.get(JSON.stringify(key))
    firsts.set(JSON.stringify(key), first ?? row)
    return first
  }
  for (const { row, values } of rows) {
    const { barcode, alias, experiment_id } = values
    const place = use === 'demux' ? [] : [values.flow_cell_id, values.position_id]
    const sameBarcode = barcode !== undefined && earlier(row, 'barcode', barcode, place)
    const sameAlias = alias && !sameBarcode && earlier(row, 'alias', alias)
    const sameButForCase = alias && !sameBarcode && !sameAlias && earlier(row, 'any case', alias.toLowerCase())
    problems.push(
      ...found(row, [
        ...Object.entries(values).flatMap(cellFindings),
        ...barcodeFindings(values, use),
        [
          experiment && row > experiment.row && experiment_id !== experiment.values.experiment_id,
          'error',
          'experiment_id',
          `${quote(experiment_id ?? '')} differs from row ${experiment?.row}, and a sheet has one experiment`,
        ],
        [
          sameBarcode,
          use === 'demux' ? 'error' : 'warning',
          'barcode',
          `${barcode} is in row ${sameBarcode} too${use === 'demux' ? '' : ', which wins'}`,
        ],
        [sameAlias, 'warning', 'alias', `${alias} is in row ${sameAlias} too, so their reads become one sample`],
        [
          sameButForCase,
          'warning',
          'alias',
          `${alias} differs only in case from the alias in row ${sameButForCase}. They are two samples, whose files cannot share a folder where case is ignored, as on macOS and Windows`,
        ],
        ...['flow_cell_id', 'position_id'].map(
          (name): Finding => [
            use === 'demux' && values[name] !== rows[0].values[name],
            'error',
            name,
            `it differs from row ${rows[0].row}, and demux takes only one`,
          ],
        ),
      ]),
    )
  }
  return problems
}
