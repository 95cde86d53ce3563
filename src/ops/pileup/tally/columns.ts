import { ModstreamError } from '../../../core/errors.ts'
import { BASES } from '../../../modbam/bases.ts'
import { compareCodes, preferredCode } from '../../../modbam/codes.ts'
import type { Labels } from '../sites/labels.ts'

// Each cell (one strand of one position) has a counter in each of these columns.
/** A column that is never reported. A move from it only adds a count, and a move to it only removes one. */
export const NO_COLUMN = 0
/** Reads with a deletion. */
export const DELETE = 1
/** Calls below the threshold. */
export const FAIL = 2
/** Bases without a call. There are four columns: add the index of the base. */
export const NO_CALL = 4
/** Passing calls of an unmodified base. There are four columns: add the index of the base. */
export const CANONICAL = 8
/** From here on, there is a column of passing calls for each combination of base and modification code. */
const FIRST_CODE_COLUMN = 12

/** The number of bits that a column's number takes in a move. */
export const COLUMN_BITS = 9

/**
 * A move leaves a "mark", one bit, on its cell, so that cells without calls can be skipped quickly. A move to a column
 * of passing calls sets bit 0 to 3, for A, C, G or T. Any other move sets `OTHER_MARK`.
 */
export const BASE_MARKS = 0xf
const OTHER_MARK = 0x10

/** How to make the row for one base and code from the columns of a cell. */
export interface RowKind {
  readonly base: number
  /** An index into `Labels`. */
  readonly label: number
  /** The column of the code, or `NO_COLUMN` if the row combines all the codes of its base. */
  readonly column: number
  /** The column of the same modification under its other spelling (`h` and `76792`), or `NO_COLUMN`. */
  readonly synonymColumn: number
  /** Whether the other spelling is preferred, so that its row takes the calls where both occur. */
  readonly defersToSynonym: boolean
  /** The columns of all the codes on the base. */
  readonly baseCodeColumns: readonly number[]
}

/** Gives each code a column when it is first seen, so nothing needs to be known about a file beforehand. */
export class Columns {
  /** For each column, the mark that a move to it leaves. */
  readonly marks: number[] = Array.from({ length: FIRST_CODE_COLUMN }, (_, column) =>
    column < CANONICAL ? OTHER_MARK : 1 << (column - CANONICAL),
  )
  /** The rows that a cell may give, in output order. The index is the cell's marks, masked with `BASE_MARKS`. */
  rowKinds: RowKind[][] = []
  private readonly codes: { base: number; code: string; column: number }[] = []
  private readonly labels: Labels
  private readonly combineMods: boolean

  constructor(labels: Labels, combineMods: boolean) {
    this.labels = labels
    this.combineMods = combineMods
    this.planRows()
  }

  /** The column of a code on a base. It is added if it is new. */
  columnFor(base: number, code: string): number {
    const found = this.codes.find(other => other.base === base && other.code === code)
    if (found) return found.column
    const column = this.marks.length
    if (column === 2 ** COLUMN_BITS) {
      throw new ModstreamError(
        'too-large',
        `the reads have more than ${column - FIRST_CODE_COLUMN} different modifications`,
        {
          remedy: 'Real data has a handful, so the MM tags are probably damaged.',
        },
      )
    }
    this.marks.push(1 << base)
    this.codes.push({ base, code, column })
    this.codes.sort((a, b) => compareCodes(a.code, b.code) || a.base - b.base)
    this.planRows()
    return column
  }

  private planRows(): void {
    const codesByBase = BASES.map((_, base) => this.codes.filter(other => other.base === base))
    const baseCodeColumns = codesByBase.map(codes => codes.map(({ column }) => column))
    const rows = this.combineMods ? BASES.map((code, base) => ({ base, code, column: NO_COLUMN })) : this.codes
    const kinds = rows.map(({ base, code, column }): RowKind => {
      const preferred = preferredCode(code)
      const synonym = codesByBase[base].find(other => other.code !== code && preferredCode(other.code) === preferred)
      return {
        base,
        label: this.labels.idOf(base, code),
        column,
        synonymColumn: synonym?.column ?? NO_COLUMN,
        defersToSynonym: code !== preferred,
        baseCodeColumns: baseCodeColumns[base],
      }
    })
    this.rowKinds = Array.from({ length: BASE_MARKS + 1 }, (_, marks) =>
      kinds.filter(({ base }) => (marks >> base) & 1),
    )
  }
}
