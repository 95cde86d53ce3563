// The table in which one page's moves are summed: a counter for each cell and column. tally.ts explains these terms.

import { integerScratch, loadIntegers } from '../../../core/scratch.ts'
import { COLUMN_BITS } from './columns.ts'

export const PAGE_BITS = 11
/** Positions in a page: few enough that the table stays in the processor's cache. */
export const PAGE_SIZE = 1 << PAGE_BITS

/** The distance of a reference position from the start of its page. */
export const offsetInPage = (position: number): number => position & (PAGE_SIZE - 1)

/** The number of the cell for one strand (0 or 1) of one offset in a page. */
export const cellOf = (offset: number, strand: number): number => (offset << 1) | strand
/**
 * Boundaries are summed in a second set of cells, which starts at this number. A count there applies from its position
 * onwards, while a count in an ordinary cell applies at that position only.
 */
export const BOUNDARY_CELLS = 2 * PAGE_SIZE
const CELL_COUNT = 2 * BOUNDARY_CELLS

const COLUMN_MASK = (1 << COLUMN_BITS) - 1

/** A move as one integer of 31 bits: the cell, the column that loses 1, and the column that gains 1. */
export const packMove = (cell: number, from: number, to: number): number =>
  (((cell << COLUMN_BITS) | from) << COLUMN_BITS) | to

/** A cell starts with 2^4 columns. They fill one cache line, and are enough for four codes. */
const INITIAL_SHIFT = 4

/** A counter for each cell and column. */
export interface Counts {
  counts: Int32Array
  /** A cell's counts start at `cell << shift`. */
  shift: number
}

/**
 * The table is all zeros between uses. There is one for the whole module, because V8 drops most checks on arrays that
 * it can prove constant.
 */
export const table: Counts = { counts: new Int32Array(CELL_COUNT << INITIAL_SHIFT), shift: INITIAL_SHIFT }
/**
 * For each cell, the marks (see columns.ts) of all the columns that gained a count. They show which cells have calls.
 */
const marks = new Uint8Array(CELL_COUNT)
/**
 * A view of `marks` with both strands of a position in one number: plus in the low byte, and minus in the high byte.
 * The boundary cells start at index `PAGE_SIZE`.
 */
export const markPairs: Uint16Array = new Uint16Array(marks.buffer)
const markOfColumn = new Uint8Array(1 << COLUMN_BITS)

/** A copy of the table, for a page whose moves had to be summed before it was closed. */
export interface Subtotal extends Counts {
  marks: Uint8Array
}

const pageMoves = integerScratch()

function addMoves(moveCount: number): void {
  const moves = pageMoves.integers
  const { counts, shift } = table
  for (let i = 0; i < moveCount; i++) {
    const move = moves[i]
    const cell = move >> (2 * COLUMN_BITS)
    const to = move & COLUMN_MASK
    const fromIndex = (cell << shift) | ((move >> COLUMN_BITS) & COLUMN_MASK)
    const toIndex = (cell << shift) | to
    counts[fromIndex] = (counts[fromIndex] - 1) | 0
    counts[toIndex] = (counts[toIndex] + 1) | 0
    marks[cell] |= markOfColumn[to]
  }
}

/** Fills the table with an earlier subtotal, if any, and the moves since. `columnMarks` has an item for each column. */
export function sumMoves(
  earlier: Subtotal | undefined,
  moves: Int32Array,
  moveCount: number,
  columnMarks: readonly number[],
): void {
  // If new codes have added columns, widen the cells to the next power of two.
  if (columnMarks.length > 1 << table.shift) {
    table.shift = 32 - Math.clz32(columnMarks.length - 1)
    table.counts = new Int32Array(CELL_COUNT << table.shift)
  }
  if (earlier) {
    marks.set(earlier.marks)
    for (let cell = 0; cell < CELL_COUNT; cell++) {
      table.counts.set(earlier.counts.subarray(cell << earlier.shift, (cell + 1) << earlier.shift), cell << table.shift)
    }
  }
  for (let column = 0; column < columnMarks.length; column++) markOfColumn[column] = columnMarks[column]
  loadIntegers(pageMoves, moves, moveCount)
  addMoves(moveCount)
}

/** Returns a copy of the table, and zeroes the table. */
export function takeSubtotal(): Subtotal {
  const subtotal = { counts: table.counts.slice(), shift: table.shift, marks: marks.slice() }
  table.counts.fill(0)
  marks.fill(0)
  return subtotal
}

/**
 * Zeroes the ordinary cells at the offsets [low, high). Few boundary cells are used, so `RowBuilder` zeroes each as it
 * reads it.
 */
export function clearTable(low: number, high: number): void {
  table.counts.fill(0, cellOf(low, 0) << table.shift, cellOf(high, 0) << table.shift)
  markPairs.fill(0, low, high)
}
