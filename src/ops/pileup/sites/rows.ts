import { grownTo } from '../../../core/arrays.ts'

// A site is a row of integers. These are its fields; the counts stand in the order that every format prints.
export const CONTIG = 0
export const START = 1
export const STRAND = 2
export const LABEL = 3
export const VALID = 4
export const MODIFIED = 5
export const CANONICAL = 6
export const OTHER = 7
export const DELETED = 8
export const FAILED = 9
export const DIFFERENT = 10
export const NO_CALL = 11
export const ROW = 12

// The values of `STRAND`.
export const PLUS = 0
export const MINUS = 1
export const BOTH = 2
export const STRAND_SIGNS = ['+', '-', '.'] as const

/** Rows being gathered. */
export class RowBuffer {
  values: Int32Array = new Int32Array(0)
  /** In integers, not rows. */
  length = 0

  /** Adds a row for the caller to fill, and returns where it starts. It may replace `values`. */
  add(): number {
    if (this.length + ROW > this.values.length) this.values = grownTo(this.values, this.length + 16 * ROW)
    this.length += ROW
    return this.length - ROW
  }

  addCopy(from: Int32Array, row: number): number {
    const at = this.add()
    const { values } = this
    for (let field = 0; field < ROW; field++) values[at + field] = from[row + field]
    return at
  }

  /** Removes all rows, and lends them until the next is added. */
  lend(): Int32Array {
    const rows = this.values.subarray(0, this.length)
    this.length = 0
    return rows
  }

  /** Removes the rows before `end`, and returns them in an array of their own. */
  take(end = this.length): Int32Array {
    const rows = this.values.slice(0, end)
    this.values.copyWithin(0, end, this.length)
    this.length -= end
    return rows
  }
}
