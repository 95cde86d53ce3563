import { complement } from '../../../modbam/bases.ts'
import * as Row from '../sites/rows.ts'
import { BASE_MARKS, CANONICAL, COLUMN_BITS, type Columns, DELETE, FAIL, NO_CALL, NOWHERE } from './columns.ts'
import type { Page } from './page.ts'
import { GAP } from './projection.ts'
import { cellOf, EDGE, markPairs, PAGE, table } from './table.ts'

/** `BASE_MARKS` for both strands. */
const CALL_MARKS = BASE_MARKS * 0x101

/** By strand and packed base: the base on that strand, or -1. */
const BASE_ON = Int8Array.from({ length: 32 }, (_, i) => {
  const base = [1, 2, 4, 8].indexOf(i & 15)
  return base >= 0 && i >> 4 === Row.MINUS ? complement(base) : base
})

/** Reads rows off the table for successive pages, carrying from one to the next which reads cover the position. */
export class RowMaker {
  private readonly columns: Columns
  /** By strand and column: the covering reads that count there by default, or that have calls for that code. */
  private readonly running = new Int32Array(2 << COLUMN_BITS)
  /** By the backbone's packed base: the pair of marks that the covering reads' implied calls would leave. */
  private readonly implied = new Int32Array(16)
  private impliesAny = 0

  constructor(columns: Columns) {
    this.columns = columns
  }

  /** Writes the rows of the page in the table, for the positions [low, high). */
  writePage(page: Page, rows: Row.RowBuffer, contig: number, low: number, high: number): void {
    const { backbone } = page
    const { implied } = this
    const first = page.index * PAGE
    for (let offset = page.low, end = page.high; offset < end; offset++) {
      if (markPairs[PAGE + offset] !== 0) this.passEdge(offset)
      const listed = markPairs[offset] & CALL_MARKS
      if ((listed | this.impliesAny) === 0 || first + offset < low || first + offset >= high) continue
      const packed = (backbone[offset >> 3] >>> (28 - 4 * (offset & 7))) & 15
      for (let marks = listed | implied[packed]; marks !== 0; ) {
        // Which strand has calls is as good as random, so it is computed and not branched on.
        const strand = Math.clz32(marks & BASE_MARKS) >> 5
        this.writeCell(
          cellOf(offset, strand),
          packed,
          (marks >> (8 * strand)) & BASE_MARKS,
          rows,
          contig,
          first + offset,
        )
        marks &= ~(BASE_MARKS << (8 * strand))
      }
    }
  }

  private passEdge(offset: number): void {
    const { running, implied } = this
    const { counts, shift } = table
    implied.fill(0)
    for (let strand = 0; strand < 2; strand++) {
      const cell = (EDGE + cellOf(offset, strand)) << shift
      const covering = strand << COLUMN_BITS
      for (let column = 0; column < this.columns.marks.length; column++) {
        running[covering + column] += counts[cell + column]
        counts[cell + column] = 0
      }
      for (let packed = 1; packed <= 8; packed *= 2) {
        const base = BASE_ON[16 * strand + packed]
        if (running[covering + CANONICAL + base] > 0) implied[packed] |= 1 << (8 * strand + base)
      }
    }
    this.impliesAny = implied[1] | implied[2] | implied[4] | implied[8]
    markPairs[PAGE + offset] = 0
  }

  private writeCell(
    cell: number,
    packed: number,
    calledBases: number,
    rows: Row.RowBuffer,
    contig: number,
    position: number,
  ): void {
    const { running } = this
    const { counts } = table
    const at = cell << table.shift
    const strand = cell & 1
    const covering = strand << COLUMN_BITS
    // Moves sum to zero, so what the columns of bases have gained is what the others have lost.
    let bases = 0 - counts[at + NOWHERE] - counts[at + DELETE] - counts[at + FAIL]
    let deleted = counts[at + DELETE]
    // The moves hold the exceptions; each covering read adds the rule.
    const backboneBase = BASE_ON[16 * strand + packed]
    if (backboneBase >= 0) {
      counts[at + NO_CALL + backboneBase] += running[covering + NO_CALL + backboneBase]
      counts[at + CANONICAL + backboneBase] += running[covering + CANONICAL + backboneBase]
      bases += running[covering + NO_CALL + backboneBase] + running[covering + CANONICAL + backboneBase]
    } else if (packed === GAP) deleted += running[covering + DELETE]

    const kinds = this.columns.rowKinds[calledBases]
    for (let i = 0; i < kinds.length; i++) {
      const { base, label, column, twin, yields, competing } = kinds[i]
      const canonical = counts[at + CANONICAL + base]
      let valid = canonical
      for (let j = 0; j < competing.length; j++) valid += counts[at + competing[j]]
      if (valid === 0 || (column !== NOWHERE && running[covering + column] === 0)) continue
      let modified = column === NOWHERE ? valid - canonical : counts[at + column]
      // Two spellings of one modification would otherwise split its calls between two rows.
      if (twin !== NOWHERE && running[covering + twin] > 0) {
        if (yields) continue
        modified += counts[at + twin]
      }
      const noCall = counts[at + NO_CALL + base]
      const row = rows.add()
      const { values } = rows
      values[row + Row.CONTIG] = contig
      values[row + Row.START] = position
      values[row + Row.STRAND] = strand
      values[row + Row.LABEL] = label
      values[row + Row.VALID] = valid
      values[row + Row.MODIFIED] = modified
      values[row + Row.CANONICAL] = canonical
      values[row + Row.OTHER] = valid - modified - canonical
      values[row + Row.DELETED] = deleted
      values[row + Row.FAILED] = counts[at + FAIL]
      values[row + Row.DIFFERENT] = bases - valid - noCall
      values[row + Row.NO_CALL] = noCall
    }
  }
}
