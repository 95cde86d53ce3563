import { growKeepingContents } from '../../../core/arrays.ts'

// A site is stored as a row of integers, and many rows share one array. These are the offsets of a row's fields, so
// `rows[row + VALID]` is the valid coverage of the row that starts at index `row`. `Site` describes the counts. They
// are in the order in which every format prints them.
/** An index into the legend's contigs. */
export const CONTIG = 0
export const START = 1
export const STRAND = 2
/** An index into the legend's labels. */
export const LABEL = 3
export const VALID = 4
export const MODIFIED = 5
export const CANONICAL = 6
export const OTHER = 7
export const DELETED = 8
export const FAILED = 9
export const DIFFERENT = 10
export const NO_CALL = 11
/** The number of integers in a row. */
export const ROW_LENGTH = 12

// The values of `STRAND`.
export const PLUS = 0
export const MINUS = 1
export const BOTH = 2
export const STRAND_SIGNS = ['+', '-', '.'] as const

/** A growing array of rows. */
export class RowBuffer {
  values: Int32Array = new Int32Array(0)
  /** The number of integers in use, which is `ROW_LENGTH` times the number of rows. */
  length = 0

  /** Makes room for more rows, without changing `length`. It may replace `values`. */
  reserve(rowCount: number): void {
    const needed = this.length + rowCount * ROW_LENGTH
    if (needed > this.values.length) this.values = growKeepingContents(this.values, needed + 16 * ROW_LENGTH)
  }

  /** Adds a row for the caller to fill, and returns where it starts. It may replace `values`. */
  add(): number {
    this.reserve(1)
    this.length += ROW_LENGTH
    return this.length - ROW_LENGTH
  }

  /** Adds a copy of the row at index `row` of `source`, and returns where the copy starts. */
  addCopy(source: Int32Array, row: number): number {
    const copy = this.add()
    const { values } = this
    for (let field = 0; field < ROW_LENGTH; field++) values[copy + field] = source[row + field]
    return copy
  }

  /** Removes all rows and returns them without copying. They are valid only until the next row is added. */
  lend(): Int32Array {
    const rows = this.values.subarray(0, this.length)
    this.length = 0
    return rows
  }

  /** Removes the rows before the index `end`, and returns a copy of them. */
  take(end = this.length): Int32Array {
    const rows = this.values.slice(0, end)
    this.values.copyWithin(0, end, this.length)
    this.length -= end
    return rows
  }
}
