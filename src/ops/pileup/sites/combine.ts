import { compareCodes } from '../../../modbam/codes.ts'
import type { Labels } from './labels.ts'
import { BOTH, CONTIG, LABEL, ROW_LENGTH, type RowBuffer, START, STRAND, VALID } from './rows.ts'

/** Sums the rows of both strands into one row for each site. */
export class StrandCombiner {
  private readonly labels: Labels
  private readonly motifs: readonly (string | undefined)[]

  constructor(labels: Labels, motifs: readonly string[]) {
    this.labels = labels
    this.motifs = motifs
  }

  /**
   * Adds the counts of the row at index `row` of `source` to the site in `out` with this `start` and `label`. The site
   * is inserted if it is new. Rows arrive almost in order, so the search goes backwards from the end.
   */
  add(out: RowBuffer, source: Int32Array, row: number, start: number, label: number): void {
    let insertAt = out.length
    while (insertAt > 0) {
      const { values } = out
      const previous = insertAt - ROW_LENGTH
      if (values[previous + CONTIG] !== source[row + CONTIG]) break
      const order = values[previous + START] - start || this.compareLabels(values[previous + LABEL], label)
      if (order < 0) break
      if (order === 0) {
        for (let field = VALID; field < ROW_LENGTH; field++) values[previous + field] += source[row + field]
        return
      }
      insertAt = previous
    }
    const newRow = out.add()
    const { values } = out
    if (insertAt < newRow) values.copyWithin(insertAt + ROW_LENGTH, insertAt, newRow)
    for (let field = 0; field < ROW_LENGTH; field++) values[insertAt + field] = source[row + field]
    values[insertAt + START] = start
    values[insertAt + STRAND] = BOTH
    values[insertAt + LABEL] = label
  }

  /** Orders two labels by motif, then code, then base. */
  private compareLabels(first: number, second: number): number {
    if (first === second) return 0
    const a = this.labels.all[first]
    const b = this.labels.all[second]
    return (
      this.motifs.indexOf(a.motif) - this.motifs.indexOf(b.motif) ||
      compareCodes(a.code, b.code) ||
      (a.base < b.base ? -1 : 1)
    )
  }
}
