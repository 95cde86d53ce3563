import { COLUMN_BITS } from './columns.ts'

export const PAGE_BITS = 11
/** Positions in a page: few enough that its table stays in the processor's cache. */
export const PAGE = 1 << PAGE_BITS

/** A cell is one strand of one position in a page. */
export const cellOf = (offset: number, strand: number): number => 2 * offset + strand
/** Added to a cell, for counts that hold from there on rather than only there: where reads begin and end. */
export const EDGE = 2 * PAGE
const CELLS = 2 * EDGE

const COLUMN_MASK = (1 << COLUMN_BITS) - 1

/** A move takes 1 from one column of a cell and adds it to another. It fits in 31 bits. */
export const move = (cell: number, from: number, to: number): number =>
  (((cell << COLUMN_BITS) | from) << COLUMN_BITS) | to

/** A cache line of counts, which is enough for four codes. */
const WIDTH_STEP = 16

/** The counts of one page: the sum of its moves. */
export class Table {
  /** Integers for each cell. */
  width = 0
  counts = new Int32Array(0)
  /** For each cell, the columns that were moved to, ORed together: enough to tell whether it has a call. */
  readonly marks = new Uint16Array(CELLS)
  /** The same, both strands at once. */
  readonly markPairs = new Int32Array(this.marks.buffer)

  apply(moves: Int32Array, length: number, columns: number): void {
    if (columns > this.width) this.widen(Math.ceil(columns / WIDTH_STEP) * WIDTH_STEP)
    const { counts, marks, width } = this
    for (let i = 0; i < length; i++) {
      const packed = moves[i]
      const cell = packed >> (2 * COLUMN_BITS)
      const to = packed & COLUMN_MASK
      counts[cell * width + ((packed >> COLUMN_BITS) & COLUMN_MASK)]--
      counts[cell * width + to]++
      marks[cell] |= to
    }
  }

  /** Zeroes the offsets [low, high). Edge cells are few, so whoever reads one zeroes it. */
  clear(low: number, high: number): void {
    this.counts.fill(0, cellOf(low, 0) * this.width, cellOf(high, 0) * this.width)
    this.markPairs.fill(0, low, high)
  }

  private widen(width: number): void {
    const counts = new Int32Array(CELLS * width)
    for (let cell = 0; cell < CELLS && this.width > 0; cell++) {
      counts.set(this.counts.subarray(cell * this.width, (cell + 1) * this.width), cell * width)
    }
    this.counts = counts
    this.width = width
  }
}
