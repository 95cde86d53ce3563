import { type Row, takesSite } from './rows.ts'
import type { SiteTable } from './site-table.ts'

/** Sums the counts of one row after another. Its arrays are by sample, and are valid until the next row is loaded. */
export class RowCounts {
  readonly modified: Float64Array
  readonly valid: Float64Array
  sites = 0
  /** The level of all the samples together. */
  pooledLevel = 0
  private readonly table: SiteTable
  /** The modified calls that a sample would have if it had the pooled level at each site. */
  private readonly expected: Float64Array
  private readonly squaredValid: Float64Array
  private readonly siteModified: Int32Array
  private readonly siteValid: Int32Array

  constructor(table: SiteTable) {
    const { sampleCount } = table
    this.table = table
    this.modified = new Float64Array(sampleCount)
    this.valid = new Float64Array(sampleCount)
    this.expected = new Float64Array(sampleCount)
    this.squaredValid = new Float64Array(sampleCount)
    this.siteModified = new Int32Array(sampleCount)
    this.siteValid = new Int32Array(sampleCount)
  }

  load(row: Row): void {
    const { table, modified, valid, expected, squaredValid, siteModified, siteValid } = this
    const { sampleCount } = table
    for (let sample = 0; sample < sampleCount; sample++) {
      modified[sample] = 0
      valid[sample] = 0
      expected[sample] = 0
      squaredValid[sample] = 0
    }
    let allModified = 0
    let allValid = 0
    this.sites = 0
    for (let site = row.firstSite; site < row.endSite; site++) {
      if (!takesSite(table, row, site)) continue
      const siteLevel = table.load(site, siteModified, siteValid)
      this.sites++
      for (let sample = 0; sample < sampleCount; sample++) {
        const calls = siteValid[sample]
        modified[sample] += siteModified[sample]
        valid[sample] += calls
        expected[sample] += calls * siteLevel
        squaredValid[sample] += calls * calls
        allModified += siteModified[sample]
        allValid += calls
      }
    }
    this.pooledLevel = allModified / allValid
  }

  /** The depth at which a sample's typical call was made. Sites that it hardly covers count for little. */
  depth(sample: number): number {
    return this.squaredValid[sample] / this.valid[sample]
  }

  /**
   * A sample's level as if it covered the sites as the others do (indirect standardisation, on the odds). Sites differ
   * in level, so a sample that lacks some would otherwise seem to differ.
   */
  standardisedLevel(sample: number): number {
    const modified = this.modified[sample]
    const unmodified = this.valid[sample] - modified
    if (modified === 0 || unmodified === 0) return modified / this.valid[sample]
    const expected = this.expected[sample]
    const modifiedShare = (this.pooledLevel * modified) / expected
    const unmodifiedShare = ((1 - this.pooledLevel) * unmodified) / (this.valid[sample] - expected)
    return modifiedShare / (modifiedShare + unmodifiedShare)
  }

  /** The mean level of those samples of [first, end) that have calls. */
  meanLevel(first: number, end: number): number {
    let sum = 0
    let samples = 0
    for (let sample = first; sample < end; sample++) {
      if (this.valid[sample] === 0) continue
      sum += this.modified[sample] / this.valid[sample]
      samples++
    }
    return sum / samples
  }
}
