import { ModstreamError } from '../../../io/errors.ts'
import { BASES } from '../../../modbam/bases.ts'
import { compareCodes, preferredCode } from '../../../modbam/codes.ts'
import type { Labels } from '../sites/labels.ts'

// Each position and strand has a count in each of these columns.
/** Counts nothing: where a move that only adds comes from, and where one that only takes away goes. */
export const NOWHERE = 0
export const DELETE = 1
export const FAIL = 2
/** As `NOWHERE`, but a move to it leaves a mark. */
export const LEFT = 3
/** Plus the base. */
export const NO_CALL = 4
/** Plus the base. This and all later columns are passing calls. */
export const CANONICAL = 8
export const FIRST_CODE = 12

export const COLUMN_BITS = 9

export interface CodeColumn {
  readonly column: number
  readonly base: number
  readonly code: string
  readonly label: number
  /** The column of the same modification under its other spelling (`h` and `76792`), or `NOWHERE`. */
  twin: number
  readonly preferred: boolean
}

/** Gives each code a column when it is first met, so nothing needs to be known of a file beforehand. */
export class Columns {
  /** In row order. */
  readonly codes: CodeColumn[] = []
  /** The label of each base's row when all codes are combined. */
  readonly combinedLabels: readonly number[]
  private readonly labels: Labels

  constructor(labels: Labels) {
    this.labels = labels
    this.combinedLabels = BASES.map((letter, base) => labels.idOf(base, letter))
  }

  get count(): number {
    return FIRST_CODE + this.codes.length
  }

  of(base: number, code: string): number {
    const onBase = this.codes.filter(other => other.base === base)
    const found = onBase.find(other => other.code === code)
    if (found) return found.column
    const column = this.count
    if (column === 2 ** COLUMN_BITS) {
      throw new ModstreamError('too-large', `the reads have more than ${column - FIRST_CODE} different modifications`, {
        remedy: 'Real data has a handful, so the MM tags are probably damaged.',
      })
    }
    const twin = onBase.find(other => preferredCode(other.code) === preferredCode(code))
    if (twin) twin.twin = column
    const label = this.labels.idOf(base, code)
    this.codes.push({
      column,
      base,
      code,
      label,
      twin: twin?.column ?? NOWHERE,
      preferred: code === preferredCode(code),
    })
    this.codes.sort((a, b) => compareCodes(a.code, b.code) || a.base - b.base)
    return column
  }
}
