import { compareCodes } from '../../../modbam/codes.ts'
import type { Labels } from './labels.ts'
import { BOTH, CONTIG, LABEL, ROW, type RowBuffer, START, STRAND, VALID } from './rows.ts'

/** Adds rows of both strands into one row for each site. Rows arrive almost in order, so each goes in near the end. */
export class StrandCombiner {
  private readonly labels: Labels
  private readonly motifs: readonly (string | undefined)[]

  constructor(labels: Labels, motifs: readonly string[]) {
    this.labels = labels
    this.motifs = motifs
  }

  /** Counts the row at `row` of `from` towards the site at `start` with `label`. */
  add(out: RowBuffer, from: Int32Array, row: number, start: number, label: number): void {
    let at = out.length
    for (; at > 0 && out.values[at - ROW + CONTIG] === from[row + CONTIG]; at -= ROW) {
      const { values } = out
      const order = values[at - ROW + START] - start || this.compare(values[at - ROW + LABEL], label)
      if (order < 0) break
      if (order > 0) continue
      for (let field = VALID; field < ROW; field++) values[at - ROW + field] += from[row + field]
      return
    }
    const last = out.add()
    const { values } = out
    if (at < last) values.copyWithin(at + ROW, at, last)
    for (let field = 0; field < ROW; field++) values[at + field] = from[row + field]
    values[at + START] = start
    values[at + STRAND] = BOTH
    values[at + LABEL] = label
  }

  private compare(first: number, second: number): number {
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
