// The series along which the search looks for changes. None of them knows which group a sample is in.

import { evenlySpread } from '../rows.ts'
import type { SiteTable } from '../site-table.ts'
import type { Signal } from './change-points.ts'

/** Beyond about this many calls, more hardly make a site's level a better guide to its neighbours'. */
const SATURATING_CALLS = 50
/** Added to a site's binomial variance, so that one odd call at a level near 0 or 1 is no large deviation. */
const VARIANCE_FLOOR = 0.02
/** Noise is measured between sites this far apart. The next site may be the other strand of the same CpG. */
const NOISE_LAG = 2
const MAX_NOISE_PAIRS = 50_000
const MIN_NOISE = 1e-4
/** The normal quantile of 0.999. Noise alone would pay for a given cut about once in a thousand times. */
const CUT_QUANTILE = 3.09
const MIN_PENALTY = 4

/** Which series to follow: the level of all samples together, each sample's deviation from it, or both. */
export interface Series {
  level: boolean
  deviations: boolean
}

/** The quantile of chi-squared that matches `CUT_QUANTILE`, by Wilson and Hilferty's approximation. */
function chiSquaredQuantile(df: number): number {
  const variance = 2 / (9 * df)
  return df * (1 - variance + CUT_QUANTILE * Math.sqrt(variance)) ** 3
}

/** The first series is the pooled level, on the arcsine scale. The others are the samples' Pearson residuals from it. */
export class SiteSignal implements Signal {
  readonly seriesCount: number
  private readonly table: SiteTable
  private readonly modified: Int32Array
  private readonly valid: Int32Array
  private readonly penalty: number
  private levelScale = 1
  private deviationScale = 1
  private meanGap = 1

  constructor(table: SiteTable, series: Series, maxGap: number, extraPenalty = 0) {
    this.table = table
    this.seriesCount = series.deviations ? 1 + table.sampleCount : 1
    this.modified = new Int32Array(table.sampleCount)
    this.valid = new Int32Array(table.sampleCount)
    // The deviations add up to about 0, which takes one degree of freedom.
    const df = (series.level ? 1 : 0) + (series.deviations ? table.sampleCount - 1 : 0)
    this.penalty = chiSquaredQuantile(df) + extraPenalty
    this.measureNoise(maxGap)
    if (!series.level) this.levelScale = 0
  }

  load(site: number, values: Float64Array): number {
    const { modified, valid } = this
    const level = this.table.load(site, modified, valid)
    values[0] = this.levelScale * Math.asin(Math.sqrt(level))
    const variance = level * (1 - level) + VARIANCE_FLOOR
    let allCalls = 0
    for (let sample = 0; sample < valid.length; sample++) {
      const calls = valid[sample]
      allCalls += calls
      if (this.seriesCount === 1) continue
      const deviation = Math.sqrt(variance * calls * (1 + calls / SATURATING_CALLS))
      values[1 + sample] = calls === 0 ? 0 : (this.deviationScale * (modified[sample] - calls * level)) / deviation
    }
    return allCalls / (allCalls + SATURATING_CALLS)
  }

  /** A change is as likely at one base as at another, so a wide gap between two sites is likelier to hold one. */
  cutPenalty(site: number): number {
    const gap = Math.max(1, this.table.position(site) - this.table.position(site - 1))
    return Math.max(MIN_PENALTY, this.penalty - 2 * Math.log(gap / this.meanGap))
  }

  /** Scales the series so that their noise has a variance of 1. Nearby sites differ by little but noise. */
  private measureNoise(maxGap: number): void {
    const { table, seriesCount } = this
    const here = new Float64Array(seriesCount)
    const there = new Float64Array(seriesCount)
    let pairs = 0
    let gaps = 0
    let levelNoise = 0
    let deviationNoise = 0
    for (const site of evenlySpread(Math.max(0, table.length - NOISE_LAG), MAX_NOISE_PAIRS)) {
      const distance = table.position(site + NOISE_LAG) - table.position(site)
      if (distance <= 0 || distance > NOISE_LAG * maxGap) continue
      const variance = 1 / this.load(site, here) + 1 / this.load(site + NOISE_LAG, there)
      pairs++
      gaps += distance / NOISE_LAG
      levelNoise += (here[0] - there[0]) ** 2 / variance
      for (let i = 1; i < seriesCount; i++) deviationNoise += (here[i] - there[i]) ** 2 / 2
    }
    if (pairs === 0) return
    this.meanGap = gaps / pairs
    this.levelScale = 1 / Math.sqrt(Math.max(MIN_NOISE, levelNoise / pairs))
    this.deviationScale = 1 / Math.sqrt(Math.max(MIN_NOISE, deviationNoise / pairs / (table.sampleCount - 1)))
  }
}
