// How far a sample's level in a row is expected to lie from its group's. Its variance is
//
//   level * (1 - level) * (1 / calls + excess)
//
// where 1 / calls is the binomial part. The excess has a part that falls with depth, because the calls of a read agree;
// a part that falls with the number of sites, because samples differ at each; and a part that no amount of data removes,
// because they differ over the whole row. Each may grow towards a level of one half. Their sizes are fitted to the data,
// and give each sample its weight, as voom's precision weights do (Law et al. 2014).

import { unitDeviance } from '../statistics/proportions.ts'

/** One sample in one row. */
export interface SampleLevel {
  level: number
  calls: number
  depth: number
}

/** The samples of one group in one row. */
export interface GroupLevels {
  /** The level of both groups together. */
  pooledLevel: number
  samples: SampleLevel[]
}

/** The sizes of the parts, in the order of `termsOf`. */
export type ExcessVariance = readonly number[]

const TERM_COUNT = 6
/** With fewer groups than this, only the constant part is fitted. */
const MIN_GROUPS_FOR_ALL_TERMS = 100
/** Where the fit starts. With no replicates to fit it to, it stays. */
const FIRST_GUESS: ExcessVariance = [0.02, 0, 0, 0, 0, 0]
const FITTING_ROUNDS = 5
const DESCENT_STEPS = 200
/** A squared residual counts as at most this many times its expected size, so that outliers do not set the weights. */
const MAX_RESIDUAL_RATIO = 20

const nearnessToHalf = (level: number): number => 4 * level * (1 - level)

function termsOf({ calls, depth }: SampleLevel, pooledLevel: number): number[] {
  const nearness = nearnessToHalf(pooledLevel)
  return [1, 1 / depth, depth / calls, nearness, nearness / depth, (nearness * depth) / calls]
}

/** The number of independent calls that would give a level as precise as this sample's. */
export function weightOf({ calls, depth }: SampleLevel, pooledLevel: number, excess: ExcessVariance): number {
  const atAnyLevel = excess[0] + excess[1] / depth + (excess[2] * depth) / calls
  const nearHalf = excess[3] + excess[4] / depth + (excess[5] * depth) / calls
  return 1 / (1 / calls + atAnyLevel + nearnessToHalf(pooledLevel) * nearHalf)
}

/** A group's weighted mean, and how its samples scatter around it. */
export interface GroupFit {
  level: number
  /** The sum of the weights. */
  calls: number
  /**
   * The larger of Pearson's statistic and the deviance. The first is too small where levels are skewed, and the second
   * where there are only a few modified calls.
   */
  scatter: number
  /** A group whose calls all agree says nothing of the variance, and has none. */
  df: number
}

/** Levels this close to 0 or 1 come only from rounding. */
const ROUNDING = 1e-12

export function fitGroup({ samples, pooledLevel }: GroupLevels, excess: ExcessVariance): GroupFit {
  let calls = 0
  let sum = 0
  let sumOfSquares = 0
  for (const sample of samples) {
    const weight = weightOf(sample, pooledLevel, excess)
    calls += weight
    sum += weight * sample.level
    sumOfSquares += weight * sample.level ** 2
  }
  const level = sum / calls
  const binomialVariance = level * (1 - level)
  if (samples.length < 2 || binomialVariance < ROUNDING) return { level, calls, scatter: 0, df: 0 }
  const pearson = (sumOfSquares - sum * level) / binomialVariance
  let deviance = 0
  for (const sample of samples) deviance += weightOf(sample, pooledLevel, excess) * unitDeviance(sample.level, level)
  return { level, calls, scatter: Math.max(0, pearson, deviance), df: samples.length - 1 }
}

/** Least squares without negative coefficients, by coordinate descent on the normal equations. */
function solveNonNegative(products: readonly Float64Array[], targets: Float64Array, termCount: number): number[] {
  const sizes = new Array<number>(TERM_COUNT).fill(0)
  for (let step = 0; step < DESCENT_STEPS; step++) {
    for (let term = 0; term < termCount; term++) {
      const fitted = sizes.reduce((sum, size, other) => sum + size * products[term][other], 0)
      sizes[term] = Math.max(0, sizes[term] + (targets[term] - fitted) / products[term][term])
    }
  }
  return sizes
}

/** Regresses the squared residuals on the terms, with the weights that `excess` gives. */
function refit(groups: readonly GroupLevels[], excess: ExcessVariance): ExcessVariance {
  const products = Array.from({ length: TERM_COUNT }, () => new Float64Array(TERM_COUNT))
  const targets = new Float64Array(TERM_COUNT)
  for (const group of groups) {
    const { level, calls } = fitGroup(group, excess)
    for (const sample of group.samples) {
      const weight = weightOf(sample, group.pooledLevel, excess)
      // A sample draws the mean towards itself, which makes its residual smaller by this share.
      const residualShare = 1 - weight / calls
      const squaredResidual = (sample.level - level) ** 2 / (level * (1 - level) * residualShare)
      const observed = Math.min(squaredResidual, MAX_RESIDUAL_RATIO / weight) - 1 / sample.calls
      const precision = weight * weight * residualShare
      const terms = termsOf(sample, group.pooledLevel)
      for (let i = 0; i < TERM_COUNT; i++) {
        targets[i] += precision * terms[i] * observed
        for (let j = 0; j < TERM_COUNT; j++) products[i][j] += precision * terms[i] * terms[j]
      }
    }
  }
  return solveNonNegative(products, targets, groups.length < MIN_GROUPS_FOR_ALL_TERMS ? 1 : TERM_COUNT)
}

function fitTo(groups: readonly GroupLevels[]): ExcessVariance {
  let excess = FIRST_GUESS
  for (let round = 0; round < FITTING_ROUNDS && groups.length > 0; round++) excess = refit(groups, excess)
  return excess
}

/** Tumours vary more than normal tissue, so each group gets a fit of its own if both have the rows for one. */
export function fitExcessVariances(
  rowsOfA: readonly GroupLevels[],
  rowsOfB: readonly GroupLevels[],
): [a: ExcessVariance, b: ExcessVariance] {
  const [a, b] = [rowsOfA, rowsOfB].map(rows => rows.filter(group => fitGroup(group, FIRST_GUESS).df > 0))
  if (Math.min(a.length, b.length) >= MIN_GROUPS_FOR_ALL_TERMS) return [fitTo(a), fitTo(b)]
  const shared = fitTo([...a, ...b])
  return [shared, shared]
}
