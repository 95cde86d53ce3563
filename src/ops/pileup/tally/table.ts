import { COLUMN_BITS } from './columns.ts'

export const PAGE_BITS = 11
/** Positions in a page: few enough that the table stays in the processor's cache. */
export const PAGE = 1 << PAGE_BITS

/** A cell is one strand of one position in a page. */
export const cellOf = (offset: number, strand: number): number => (offset << 1) | strand
/** Added to a cell, for counts that hold from there on rather than only there: where reads begin and end. */
export const EDGE = 2 * PAGE
const CELLS = 2 * EDGE

const COLUMN_MASK = (1 << COLUMN_BITS) - 1

/** A move takes 1 from one column of a cell and adds it to another. It fits in 31 bits. */
export const move = (cell: number, from: number, to: number): number =>
  (((cell << COLUMN_BITS) | from) << COLUMN_BITS) | to

/** A cache line of counts, which is enough for four codes. */
const FIRST_SHIFT = 4

export interface Counts {
  counts: Int32Array
  /** A cell's counts start at `cell << shift`. */
  shift: number
}

/**
 * Where the moves of one page are summed. Between uses it is all zeros. It belongs to the module for the same reason
 * as the packed sequence: V8 drops most checks on arrays that it can prove constant.
 */
export const table: Counts = { counts: new Int32Array(CELLS << FIRST_SHIFT), shift: FIRST_SHIFT }
/** For each cell, the marks of the columns that were moved to, ORed together. */
const marks = new Uint8Array(CELLS)
/** The same, both strands of a position at once. Edges start at `PAGE`. */
export const markPairs: Uint16Array = new Uint16Array(marks.buffer)
const markOf = new Uint8Array(1 << COLUMN_BITS)

/** A page that was summed before it was closed. */
export interface Subtotal extends Counts {
  marks: Uint8Array
}

function addMoves(moves: Int32Array, length: number): void {
  const { counts, shift } = table
  for (let i = 0; i < length; i++) {
    const packed = moves[i]
    const cell = packed >> (2 * COLUMN_BITS)
    const to = packed & COLUMN_MASK
    const fromAt = (cell << shift) | ((packed >> COLUMN_BITS) & COLUMN_MASK)
    const toAt = (cell << shift) | to
    counts[fromAt] = (counts[fromAt] - 1) | 0
    counts[toAt] = (counts[toAt] + 1) | 0
    marks[cell] |= markOf[to]
  }
}

/** Fills the table with an earlier subtotal, if any, and the moves since. `columnMarks` has an item for each column. */
export function sum(
  earlier: Subtotal | undefined,
  moves: Int32Array,
  length: number,
  columnMarks: readonly number[],
): void {
  if (columnMarks.length > 1 << table.shift) {
    table.shift = 32 - Math.clz32(columnMarks.length - 1)
    table.counts = new Int32Array(CELLS << table.shift)
  }
  if (earlier) {
    marks.set(earlier.marks)
    for (let cell = 0; cell < CELLS; cell++) {
      table.counts.set(earlier.counts.subarray(cell << earlier.shift, (cell + 1) << earlier.shift), cell << table.shift)
    }
  }
  for (let column = 0; column < columnMarks.length; column++) markOf[column] = columnMarks[column]
  addMoves(moves, length)
}

/** Moves all that the table holds into a subtotal. */
export function takeSubtotal(): Subtotal {
  const subtotal = { counts: table.counts.slice(), shift: table.shift, marks: marks.slice() }
  table.counts.fill(0)
  marks.fill(0)
  return subtotal
}

/** Zeroes the offsets [low, high). Edge cells are few, so whoever reads one zeroes it. */
export function clear(low: number, high: number): void {
  table.counts.fill(0, cellOf(low, 0) << table.shift, cellOf(high, 0) << table.shift)
  markPairs.fill(0, low, high)
}
