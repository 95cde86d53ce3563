import { fixedMemory, smallIndex } from '../../../core/arrays.ts'
import { complement } from '../../../modbam/bases.ts'
import { packedBaseAt } from '../../../modbam/sequence.ts'
import * as Row from '../sites/rows.ts'
import { BASE_MARKS, CANONICAL, COLUMN_BITS, type Columns, DELETE, FAIL, NO_CALL, NO_COLUMN } from './columns.ts'
import type { Page } from './page.ts'
import { DELETED_BASE } from './projection.ts'
import { BOUNDARY_CELLS, cellOf, markPairs, PAGE_BITS, PAGE_SIZE, table } from './table.ts'

/** `BASE_MARKS` for both strands. */
const CALL_MARKS = BASE_MARKS | (BASE_MARKS << 8)

/**
 * The first strand with calls in a pair of marks: 0 (plus) if the low byte has any, and otherwise 1. The strand is as
 * good as random, so a branch would be mispredicted. This uses the fact that only 0 has 32 leading zeros.
 */
const firstMarkedStrand = (marks: number): number => Math.clz32(marks & BASE_MARKS) >> 5

/** At `16 * strand + packedBase`: the index in `BASES` of that base as read on that strand, or -1 if there is none. */
const BASE_ON_STRAND = new Int8Array(fixedMemory(32))
for (let i = 0; i < BASE_ON_STRAND.length; i++) {
  const base = [1, 2, 4, 8].indexOf(i & 15)
  BASE_ON_STRAND[i] = base >= 0 && i >> 4 === Row.MINUS ? complement(base) : base
}

// While a page is written, these hold copies of the page's and the builder's arrays. core/scratch.ts says why.
const backbone = new Int32Array(PAGE_SIZE / 8)
const coverage = new Int32Array(2 << COLUMN_BITS)
const impliedMarks = new Int32Array(fixedMemory(4 * 16))

const hasBoundary = (offset: number): boolean => markPairs[PAGE_SIZE + offset] !== 0
const backboneBaseAt = (offset: number): number => packedBaseAt(backbone, offset)
/** The marks of the listed and the implied calls at an offset. */
const callMarksAt = (offset: number, packedBase: number): number =>
  (markPairs[offset] & CALL_MARKS) | impliedMarks[packedBase]

/** The first offset in [start, end) with a listed call or a boundary, or else `end`. */
function nextMarkedOffset(start: number, end: number): number {
  let offset = smallIndex(start)
  while (offset < end && ((markPairs[offset] & CALL_MARKS) | markPairs[PAGE_SIZE + offset]) === 0) {
    offset = smallIndex(offset + 1)
  }
  return offset
}

/**
 * Makes rows from the summed table, page after page. It keeps a running count of the reads that cover the current
 * position, which changes only at boundaries. tally.ts explains these terms.
 */
export class RowBuilder {
  private readonly columns: Columns
  /**
   * By strand and column, the number of covering reads that have this as a default column. For the column of a code, it
   * is the number of covering reads with calls of that code anywhere.
   */
  private readonly coverage = new Int32Array(2 << COLUMN_BITS)
  /**
   * Implied calls make no moves, and so leave no marks. These are the marks that they would leave, by backbone base.
   */
  private readonly impliedMarks = new Int32Array(16)
  private anyImpliedMarks = 0

  constructor(columns: Columns) {
    this.columns = columns
  }

  /** Writes the rows for the positions [low, high) of the page that has just been summed into the table. */
  writePage(page: Page, rows: Row.RowBuffer, contig: number, low: number, high: number): void {
    backbone.set(page.backbone)
    coverage.set(this.coverage)
    impliedMarks.set(this.impliedMarks)
    this.writePositions(page, rows, contig, low, high)
    this.coverage.set(coverage)
    this.impliedMarks.set(impliedMarks)
  }

  private writePositions(page: Page, rows: Row.RowBuffer, contig: number, low: number, high: number): void {
    const pageStart = page.index << PAGE_BITS
    const end = page.high
    const maxRowsAtPosition = 2 * this.columns.rowKinds[BASE_MARKS].length
    for (let offset = page.low; offset < end; offset++) {
      if (this.anyImpliedMarks === 0) offset = nextMarkedOffset(offset, end)
      if (offset === end) break
      if (hasBoundary(offset)) this.crossBoundary(offset)
      const position = pageStart + offset
      if (position < low || position >= high) continue
      const packedBase = backboneBaseAt(offset)
      let marks = callMarksAt(offset, packedBase)
      rows.reserve(maxRowsAtPosition)
      while (marks !== 0) {
        const strand = firstMarkedStrand(marks)
        const calledBases = (marks >> (strand << 3)) & BASE_MARKS
        this.writeCell(cellOf(offset, strand), packedBase, calledBases, rows, contig, position)
        marks &= ~(BASE_MARKS << (strand << 3))
      }
    }
  }

  /** Updates the coverage for the reads that start or end at an offset, and zeroes its boundary cells. */
  private crossBoundary(offset: number): void {
    const { counts, shift } = table
    impliedMarks.fill(0)
    for (let strand = 0; strand < 2; strand++) {
      const cell = (BOUNDARY_CELLS + cellOf(offset, strand)) << shift
      const strandStart = strand << COLUMN_BITS
      for (let column = 0; column < this.columns.marks.length; column++) {
        coverage[strandStart + column] += counts[cell + column]
        counts[cell + column] = 0
      }
      for (let packedBase = 1; packedBase <= 8; packedBase *= 2) {
        const base = BASE_ON_STRAND[16 * strand + packedBase]
        if (coverage[strandStart + CANONICAL + base] > 0) impliedMarks[packedBase] |= 1 << (8 * strand + base)
      }
    }
    this.anyImpliedMarks = impliedMarks[1] | impliedMarks[2] | impliedMarks[4] | impliedMarks[8]
    markPairs[PAGE_SIZE + offset] = 0
  }

  /**
   * Writes a cell's rows. `packedBase` is the backbone's base, and `calledBases` has a bit for each base with calls.
   * `rows` must have room for them.
   */
  private writeCell(
    cell: number,
    packedBase: number,
    calledBases: number,
    rows: Row.RowBuffer,
    contig: number,
    position: number,
  ): void {
    const { counts } = table
    const covering = coverage
    const cellStart = smallIndex(cell << table.shift)
    const strand = cell & 1
    const strandStart = strand << COLUMN_BITS
    // This counts the reads with a called or uncalled base here. Moves sum to zero, so those columns have gained
    // exactly what the other three have lost.
    let readsWithBase = 0 - counts[cellStart + NO_COLUMN] - counts[cellStart + DELETE] - counts[cellStart + FAIL]
    let deleted = counts[cellStart + DELETE]
    // The table holds only the corrections so far. Add the covering reads to the default columns of the backbone's
    // base.
    const backboneBase = BASE_ON_STRAND[16 * strand + packedBase]
    if (backboneBase >= 0) {
      counts[cellStart + NO_CALL + backboneBase] += covering[strandStart + NO_CALL + backboneBase]
      counts[cellStart + CANONICAL + backboneBase] += covering[strandStart + CANONICAL + backboneBase]
      readsWithBase += covering[strandStart + NO_CALL + backboneBase] + covering[strandStart + CANONICAL + backboneBase]
    } else if (packedBase === DELETED_BASE) {
      deleted += covering[strandStart + DELETE]
    }

    const kinds = this.columns.rowKinds[calledBases]
    const failed = counts[cellStart + FAIL]
    const { values } = rows
    let end = rows.length
    for (let i = 0; i < kinds.length; i++) {
      const { label, column, synonymColumn, defersToSynonym, baseCodeColumns } = kinds[i]
      const base = kinds[i].base & 3
      const canonical = counts[cellStart + CANONICAL + base]
      let valid = canonical
      for (let j = 0; j < baseCodeColumns.length; j++)
        valid = (valid + counts[(cellStart + baseCodeColumns[j]) | 0]) | 0
      if (valid === 0) continue
      // A code gets a row only where a read with calls of that code covers the position.
      if (column !== NO_COLUMN && covering[strandStart + column] === 0) continue
      let modified = column === NO_COLUMN ? valid - canonical : counts[cellStart + column]
      // Two spellings of one modification would otherwise split its calls between two rows.
      if (synonymColumn !== NO_COLUMN && covering[strandStart + synonymColumn] > 0) {
        if (defersToSynonym) continue
        modified += counts[cellStart + synonymColumn]
      }
      const noCall = counts[cellStart + NO_CALL + base]
      const row = smallIndex(end)
      values[row + Row.CONTIG] = contig
      values[row + Row.START] = position
      values[row + Row.STRAND] = strand
      values[row + Row.LABEL] = label
      values[row + Row.VALID] = valid
      values[row + Row.MODIFIED] = modified
      values[row + Row.CANONICAL] = canonical
      values[row + Row.OTHER] = valid - modified - canonical
      values[row + Row.DELETED] = deleted
      values[row + Row.FAILED] = failed
      values[row + Row.DIFFERENT] = readsWithBase - valid - noCall
      values[row + Row.NO_CALL] = noCall
      end = row + Row.ROW_LENGTH
    }
    rows.length = end
  }
}
