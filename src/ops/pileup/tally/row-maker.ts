import { complement } from '../../../modbam/bases.ts'
import * as Row from '../sites/rows.ts'
import { CANONICAL, COLUMN_BITS, type Columns, DELETE, FAIL, NO_CALL, NOWHERE } from './columns.ts'
import type { Page } from './page.ts'
import { GAP } from './projection.ts'
import { cellOf, EDGE, PAGE, type Table } from './table.ts'

/** In a pair of marks, the bits that only columns of passing calls have. */
const CALL_MARKS = (0xffff & -CANONICAL) * 0x10001

/** By strand and packed base: the base on that strand, or -1. */
const BASE_ON = Int8Array.from({ length: 32 }, (_, i) => {
  const base = [1, 2, 4, 8].indexOf(i & 15)
  return base >= 0 && i >> 4 === Row.MINUS ? complement(base) : base
})

/** Reads rows off the tables of successive pages, carrying from one to the next which reads cover the position. */
export class RowMaker {
  private readonly columns: Columns
  private readonly combineMods: boolean
  /** By strand and column: the covering reads that count there by default, or that have calls for that code. */
  private readonly running = new Int32Array(2 << COLUMN_BITS)
  /** Bit `16 * strand + packed base` is set while a covering read implies a call on that base. */
  private implied = 0
  private readonly valid = new Int32Array(4)

  constructor(columns: Columns, combineMods: boolean) {
    this.columns = columns
    this.combineMods = combineMods
  }

  writePage(page: Page, table: Table, rows: Row.RowBuffer, contig: number, low: number, high: number): void {
    const { markPairs, marks } = table
    const { backbone } = page
    const first = page.index * PAGE
    for (let offset = page.low, end = page.high; offset < end; offset++) {
      if (markPairs[PAGE + offset] !== 0) this.passEdge(table, offset)
      if (((markPairs[offset] & CALL_MARKS) | this.implied) === 0) continue
      const position = first + offset
      if (position < low || position >= high) continue
      const packed = (backbone[offset >> 3] >>> (28 - 4 * (offset & 7))) & 15
      for (let strand = 0; strand < 2; strand++) {
        if (((marks[cellOf(offset, strand)] & -CANONICAL) | ((this.implied >>> (16 * strand + packed)) & 1)) === 0)
          continue
        this.writeCell(table.counts, cellOf(offset, strand) * table.width, packed, rows, contig, position, strand)
      }
    }
  }

  private passEdge({ counts, width, markPairs }: Table, offset: number): void {
    const { running } = this
    this.implied = 0
    for (let strand = 0; strand < 2; strand++) {
      const cell = (EDGE + cellOf(offset, strand)) * width
      for (let column = 0; column < width; column++) {
        running[(strand << COLUMN_BITS) + column] += counts[cell + column]
        counts[cell + column] = 0
      }
      for (let packed = 1; packed <= 8; packed *= 2) {
        if (running[(strand << COLUMN_BITS) + CANONICAL + BASE_ON[16 * strand + packed]] > 0)
          this.implied |= 1 << (16 * strand + packed)
      }
    }
    markPairs[PAGE + offset] = 0
  }

  private writeCell(
    counts: Int32Array,
    cell: number,
    packed: number,
    rows: Row.RowBuffer,
    contig: number,
    position: number,
    strand: number,
  ): void {
    const { running, valid } = this
    const { codes, combinedLabels } = this.columns
    const covering = strand << COLUMN_BITS
    // The moves hold the exceptions; every covering read adds the rule.
    const backboneBase = BASE_ON[16 * strand + packed]
    if (backboneBase >= 0) {
      counts[cell + NO_CALL + backboneBase] += running[covering + NO_CALL + backboneBase]
      counts[cell + CANONICAL + backboneBase] += running[covering + CANONICAL + backboneBase]
    } else if (packed === GAP) counts[cell + DELETE] += running[covering + DELETE]

    let bases = 0
    for (let base = 0; base < 4; base++) {
      valid[base] = counts[cell + CANONICAL + base]
      bases += valid[base] + counts[cell + NO_CALL + base]
    }
    for (let i = 0; i < codes.length; i++) {
      valid[codes[i].base] += counts[cell + codes[i].column]
      bases += counts[cell + codes[i].column]
    }

    for (let i = 0, end = this.combineMods ? 4 : codes.length; i < end; i++) {
      const base = this.combineMods ? i : codes[i].base
      if (valid[base] === 0) continue
      let modified = valid[base] - counts[cell + CANONICAL + base]
      if (!this.combineMods) {
        const { column, twin, preferred } = codes[i]
        if (running[covering + column] === 0) continue
        modified = counts[cell + column]
        // Two spellings of one modification would otherwise split its calls between two rows.
        if (twin !== NOWHERE && running[covering + twin] > 0) {
          if (!preferred) continue
          modified += counts[cell + twin]
        }
      }
      const row = rows.add()
      const { values } = rows
      values[row + Row.CONTIG] = contig
      values[row + Row.START] = position
      values[row + Row.STRAND] = strand
      values[row + Row.LABEL] = this.combineMods ? combinedLabels[base] : codes[i].label
      values[row + Row.VALID] = valid[base]
      values[row + Row.MODIFIED] = modified
      values[row + Row.CANONICAL] = counts[cell + CANONICAL + base]
      values[row + Row.DELETED] = counts[cell + DELETE]
      values[row + Row.FAILED] = counts[cell + FAIL]
      values[row + Row.DIFFERENT] = bases - valid[base] - counts[cell + NO_CALL + base]
      values[row + Row.NO_CALL] = counts[cell + NO_CALL + base]
    }
  }
}
