// This folder computes the numbers of `modkit dmr`, from the sites that ../join.ts gives. sites.ts and regions.ts make
// its two tables, and segments.ts the third. score.ts and map-p-value.ts have the statistics, and columns.ts the text.

import { fractionOf } from '../../../core/numbers.ts'
import type { SampleColumns } from '../join.ts'

/** Calls that are summed over samples, over sites, or both. Codes are indexes into the `codes` of the joined sites. */
export class PooledCounts {
  /** The valid calls. */
  total = 0
  /** The calls of all codes. */
  modified = 0
  /** Bit `1 << code` is set if any row had that code, even with a count of 0. */
  codeBits = 0
  private readonly counts: number[] = []

  has(code: number): boolean {
    return (this.codeBits & (1 << code)) !== 0
  }

  countOf(code: number): number {
    return code < this.counts.length ? this.counts[code] : 0
  }

  /** The modified share of the valid calls, in single precision. */
  get fraction(): number {
    return fractionOf(this.modified, this.total)
  }

  addCode(code: number, count: number): void {
    while (this.counts.length <= code) this.counts.push(0)
    this.counts[code] += count
    this.modified += count
    this.codeBits |= 1 << code
  }

  /** Adds one sample's calls at one site. */
  addSite({ total, codeBits, counts }: SampleColumns, site: number): void {
    this.total += total[site]
    for (let code = 0; code < counts.length; code++) {
      if (codeBits[site] & (1 << code)) this.addCode(code, counts[code][site])
    }
  }

  add(other: PooledCounts): void {
    this.total += other.total
    for (let code = 0; code < other.counts.length; code++) {
      if (other.has(code)) this.addCode(code, other.counts[code])
    }
  }
}
