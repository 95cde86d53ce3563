import { ModstreamError } from '../../../core/errors.ts'
import { BASES } from '../../../modbam/bases.ts'
import { compareCodes, preferredCode } from '../../../modbam/codes.ts'
import type { Labels } from '../sites/labels.ts'

// Each position and strand has a count in each of these columns.
/** Counts nothing: where a move that only adds comes from, and where one that only takes away goes. */
export const NOWHERE = 0
export const DELETE = 1
export const FAIL = 2
/** Plus the base. */
export const NO_CALL = 4
/** Plus the base. This and all later columns are passing calls. */
export const CANONICAL = 8
const FIRST_CODE = 12

export const COLUMN_BITS = 9

/** A move to a passing call marks its cell with the bit of its base; any other move, with the bit above those. */
export const BASE_MARKS = 0xf
const OTHER_MARK = 0x10

/** A row that a cell may give. */
export interface RowKind {
  readonly base: number
  readonly label: number
  /** Of its code; `NOWHERE` if it combines all the codes of its base. */
  readonly column: number
  /** The column of the same modification under its other spelling (`h` and `76792`), or `NOWHERE`. */
  readonly twin: number
  /** Whether it gives way to its twin. */
  readonly yields: boolean
  /** The columns of all the codes of its base. */
  readonly competing: Int32Array
}

/** Gives each code a column when it is first met, so nothing needs to be known of a file beforehand. */
export class Columns {
  /** For each column. */
  readonly marks: number[] = Array.from({ length: FIRST_CODE }, (_, column) =>
    column < CANONICAL ? OTHER_MARK : 1 << (column - CANONICAL),
  )
  /** By the marks of the bases that have calls in a cell: its possible rows, in order. */
  rowKinds: RowKind[][] = []
  private readonly codes: { base: number; code: string; column: number }[] = []
  private readonly labels: Labels
  private readonly combineMods: boolean

  constructor(labels: Labels, combineMods: boolean) {
    this.labels = labels
    this.combineMods = combineMods
    this.planRows()
  }

  of(base: number, code: string): number {
    const found = this.codes.find(other => other.base === base && other.code === code)
    if (found) return found.column
    const column = this.marks.length
    if (column === 2 ** COLUMN_BITS) {
      throw new ModstreamError('too-large', `the reads have more than ${column - FIRST_CODE} different modifications`, {
        remedy: 'Real data has a handful, so the MM tags are probably damaged.',
      })
    }
    this.marks.push(1 << base)
    this.codes.push({ base, code, column })
    this.codes.sort((a, b) => compareCodes(a.code, b.code) || a.base - b.base)
    this.planRows()
    return column
  }

  private planRows(): void {
    const onBase = BASES.map((_, base) => this.codes.filter(other => other.base === base))
    const competing = onBase.map(codes => Int32Array.from(codes, ({ column }) => column))
    const rows = this.combineMods ? BASES.map((code, base) => ({ base, code, column: NOWHERE })) : this.codes
    const kinds = rows.map(({ base, code, column }): RowKind => {
      const preferred = preferredCode(code)
      const twin = onBase[base].find(other => other.code !== code && preferredCode(other.code) === preferred)
      return {
        base,
        label: this.labels.idOf(base, code),
        column,
        twin: twin?.column ?? NOWHERE,
        yields: code !== preferred,
        competing: competing[base],
      }
    })
    this.rowKinds = Array.from({ length: BASE_MARKS + 1 }, (_, marks) =>
      kinds.filter(({ base }) => (marks >> base) & 1),
    )
  }
}
