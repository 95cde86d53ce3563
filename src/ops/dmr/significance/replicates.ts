// The test for groups with replicates: a quasi-likelihood F-test with a moderated variance (Lund et al. 2012). The
// difference between the groups is measured against the variation between the samples of a group.

import { RowCounts } from '../row-counts.ts'
import { evenlySpread, type Row, type Rows, rowAt } from '../rows.ts'
import type { SiteTable } from '../site-table.ts'
import { normalTwoTails, tTwoTails } from '../statistics/distributions.ts'
import { continuityCorrection, likelihoodRatio } from '../statistics/proportions.ts'
import {
  MAX_FITTED_ROWS,
  moderate,
  type ObservedVariance,
  type Variance,
  VariancePrior,
} from '../statistics/variance-prior.ts'
import { fitExcessVariances, fitGroup, type GroupFit, type GroupLevels, type SampleLevel } from './excess-variance.ts'

/** A prior that was fitted to this many rows can stand in for the variance of a group of one. */
const MIN_ROWS_FOR_PRIOR_ALONE = 100

interface RowLevels {
  a: GroupLevels
  b: GroupLevels
  /** What the variance may depend on: the level, the number of sites and the depth. */
  covariates: number[]
}

/** The samples of [first, end) that have calls in the row that is loaded. */
function groupLevels(counts: RowCounts, first: number, end: number): GroupLevels {
  const samples: SampleLevel[] = []
  for (let sample = first; sample < end; sample++) {
    const calls = counts.valid[sample]
    if (calls > 0) samples.push({ level: counts.standardisedLevel(sample), calls, depth: counts.depth(sample) })
  }
  return { pooledLevel: counts.pooledLevel, samples }
}

function callsOf({ samples }: GroupLevels): number {
  let calls = 0
  for (const sample of samples) calls += sample.calls
  return calls
}

function pooledVariance(a: GroupFit, b: GroupFit, covariates: readonly number[]): ObservedVariance {
  const df = a.df + b.df
  return { variance: df > 0 ? (a.scatter + b.scatter) / df : 0, df, covariates }
}

/**
 * The variance that bears on the difference, as in Welch's test, with Satterthwaite's degrees of freedom. The group
 * whose mean is less precise counts for more. Pooling would let a large, quiet group speak for a small, noisy one.
 */
function varianceOfDifference(a: GroupFit, b: GroupFit): Variance {
  if (a.df === 0 || b.df === 0) return pooledVariance(a, b, [])
  const shareOfA = b.calls / (a.calls + b.calls)
  const shareOfB = 1 - shareOfA
  return {
    variance: (shareOfA * a.scatter) / a.df + (shareOfB * b.scatter) / b.df,
    df: 1 / (shareOfA ** 2 / a.df + shareOfB ** 2 / b.df),
  }
}

function fTest(statistic: number, { variance, df }: Variance): number {
  if (df === 0) return 1
  return variance > 0 ? tTwoTails(statistic / variance, df) : 0
}

/** Fits the variation between replicates to the rows, and returns the function that gives a row's p-value. */
export function replicatesTest(table: SiteTable, rows: Rows): (row: Row) => number {
  const counts = new RowCounts(table)

  function levelsOf(row: Row): RowLevels {
    counts.load(row)
    const a = groupLevels(counts, 0, table.samplesInA)
    const b = groupLevels(counts, table.samplesInA, table.sampleCount)
    const depth = (callsOf(a) + callsOf(b)) / counts.sites
    return { a, b, covariates: [counts.pooledLevel, Math.log(counts.sites), Math.log(depth)] }
  }

  const fitted = evenlySpread(rows.length, MAX_FITTED_ROWS).map(index => levelsOf(rowAt(rows, index)))
  const [excessInA, excessInB] = fitExcessVariances(
    fitted.map(row => row.a),
    fitted.map(row => row.b),
  )
  const variances = fitted.map(row =>
    pooledVariance(fitGroup(row.a, excessInA), fitGroup(row.b, excessInB), row.covariates),
  )
  const informative = variances.filter(({ df }) => df > 0)
  const prior = new VariancePrior(informative)
  const canUsePriorAlone = informative.length >= MIN_ROWS_FOR_PRIOR_ALONE

  return row => {
    const levels = levelsOf(row)
    const a = fitGroup(levels.a, excessInA)
    const b = fitGroup(levels.b, excessInB)
    const callsA = callsOf(levels.a)
    const callsB = callsOf(levels.b)
    const correction = continuityCorrection(callsA, callsB)
    const statistic = likelihoodRatio(a, b, correction)
    if (statistic <= 0) return 1
    const typical = prior.at(levels.covariates)
    const betweenSamples = fTest(statistic, moderate(varianceOfDifference(a, b), typical))
    // That the other group agrees here says little of a lone sample, so it must also stand out in a typical row.
    const hasLoneSample = levels.a.samples.length === 1 || levels.b.samples.length === 1
    const againstTypical = hasLoneSample && canUsePriorAlone ? fTest(statistic, typical) : 0
    // Replicates that agree by luck cannot make the evidence stronger than that of all their calls, taken as independent.
    const binomial = likelihoodRatio({ level: a.level, calls: callsA }, { level: b.level, calls: callsB }, correction)
    return Math.max(betweenSamples, againstTypical, normalTwoTails(binomial))
  }
}
