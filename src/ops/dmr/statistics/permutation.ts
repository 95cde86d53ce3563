// The two-sample permutation test, without drawing permutations. Skovgaard's double saddlepoint approximation gives its
// tail even where the values are skewed or fall into two clusters, as the levels of reads do. A t-test does not.

import { logChoose, normalTwoTails } from './distributions.ts'

/** This near the mean the saddlepoint formula divides 0 by 0, and the normal approximation is good. */
const MIN_SADDLEPOINT_Z = 0.3
const MAX_NEWTON_STEPS = 100
const MAX_STEP_HALVINGS = 30
const CONVERGED = 1e-9
/** Standardised values that are closer than this are ties. */
const TIE_DISTANCE = 1e-6

/** The cumulant generating function of the sum and the number of the chosen values, with its derivatives. */
interface Cumulants {
  value: number
  sum: number
  count: number
  sumVariance: number
  covariance: number
  countVariance: number
}

/** Each value is chosen by itself, with the log-odds `slope * value + intercept`. */
function cumulantsAt(values: Float64Array, slope: number, intercept: number): Cumulants {
  const cumulants = { value: 0, sum: 0, count: 0, sumVariance: 0, covariance: 0, countVariance: 0 }
  for (const value of values) {
    const logOdds = slope * value + intercept
    const smallOdds = Math.exp(-Math.abs(logOdds))
    const chance = (logOdds > 0 ? 1 : smallOdds) / (1 + smallOdds)
    const variance = smallOdds / (1 + smallOdds) ** 2
    cumulants.value += Math.max(logOdds, 0) + Math.log1p(smallOdds)
    cumulants.sum += chance * value
    cumulants.count += chance
    cumulants.sumVariance += variance * value * value
    cumulants.covariance += variance * value
    cumulants.countVariance += variance
  }
  return cumulants
}

const determinantOf = (at: Cumulants): number => at.sumVariance * at.countVariance - at.covariance ** 2

/** The chance that `count` of the values, chosen at random, add up to `sum` or more. `sum` is above its mean. */
function saddlepointTail(values: Float64Array, count: number, sum: number): number {
  let slope = 0
  let intercept = Math.log(count / (values.length - count))
  let at = cumulantsAt(values, slope, intercept)
  const nullCountVariance = at.countVariance
  const nullLikelihood = intercept * count - at.value
  let likelihood = nullLikelihood
  for (let step = 0; step < MAX_NEWTON_STEPS; step++) {
    const sumError = sum - at.sum
    const countError = count - at.count
    const slopeStep = (at.countVariance * sumError - at.covariance * countError) / determinantOf(at)
    const interceptStep = (at.sumVariance * countError - at.covariance * sumError) / determinantOf(at)
    if (!(slopeStep * sumError + interceptStep * countError > CONVERGED)) break
    // A full step may overshoot, so it is halved until the likelihood rises.
    for (let halvings = 0; halvings < MAX_STEP_HALVINGS; halvings++) {
      const nextSlope = slope + slopeStep / 2 ** halvings
      const nextIntercept = intercept + interceptStep / 2 ** halvings
      const next = cumulantsAt(values, nextSlope, nextIntercept)
      const nextLikelihood = nextSlope * sum + nextIntercept * count - next.value
      if (nextLikelihood <= likelihood) continue
      slope = nextSlope
      intercept = nextIntercept
      likelihood = nextLikelihood
      at = next
      break
    }
  }
  const signedRoot = Math.sqrt(2 * (likelihood - nullLikelihood))
  const wald = slope * Math.sqrt(determinantOf(at) / nullCountVariance)
  const z = signedRoot + Math.log(wald / signedRoot) / signedRoot
  return z > 0 ? normalTwoTails(z * z) / 2 : 0.5
}

/** The largest sum that `count` of the values can have, and the exact chance of choosing values with that sum. */
function largestSum(values: Float64Array, count: number): { sum: number; chance: number } {
  const sorted = values.slice().sort()
  const chosen = sorted.subarray(sorted.length - count)
  const isTie = (value: number): boolean => Math.abs(value - chosen[0]) < TIE_DISTANCE
  const logWays = logChoose(sorted.filter(isTie).length, chosen.filter(isTie).length)
  return { sum: sumOf(chosen), chance: Math.exp(logWays - logChoose(sorted.length, count)) }
}

function sumOf(values: Iterable<number>): number {
  let sum = 0
  for (const value of values) sum += value
  return sum
}

/** The two-sided p-value for the difference between the means of `a` and `b`, if values could be swapped between them. */
export function permutationTest(a: readonly number[], b: readonly number[]): number {
  if (a.length === 0 || b.length === 0) return 1
  const values = new Float64Array(a.length + b.length)
  values.set(a)
  values.set(b, a.length)
  const mean = sumOf(values) / values.length
  const spread = Math.sqrt(sumOf(values.map(value => (value - mean) ** 2)) / values.length)
  if (spread < TIE_DISTANCE) return 1
  // The sign is chosen so that a's sum lies in the upper tail.
  const sign = sumOf(a) / a.length > mean ? 1 : -1
  const standardised = values.map(value => (sign * (value - mean)) / spread)
  const sum = sumOf(standardised.subarray(0, a.length))
  const zSquared = (sum * sum * (values.length - 1)) / (a.length * b.length)
  if (zSquared < MIN_SADDLEPOINT_Z ** 2) return normalTwoTails(zSquared)
  const largest = largestSum(standardised, a.length)
  const isLargest = sum > largest.sum - TIE_DISTANCE
  const tail = isLargest ? largest.chance : Math.max(largest.chance, saddlepointTail(standardised, a.length, sum))
  return Math.min(1, 2 * tail)
}
