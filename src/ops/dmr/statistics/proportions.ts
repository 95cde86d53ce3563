// Tests of whether two proportions differ.

/** Modified calls as a share of a number of independent calls, which need not be whole. */
export interface Proportion {
  level: number
  calls: number
}

/** The binomial deviance of one call: twice the Kullback-Leibler divergence of `level` from `expected`. */
export function unitDeviance(level: number, expected: number): number {
  const modified = level > 0 ? level * Math.log(level / expected) : 0
  const unmodified = level < 1 ? (1 - level) * Math.log((1 - level) / (1 - expected)) : 0
  return 2 * (modified + unmodified)
}

/**
 * Half of Yates's continuity correction. Without it, small counts give p-values that are too small. With all of it they
 * are too large.
 */
export function continuityCorrection(callsA: number, callsB: number): number {
  return 0.25 * (1 / callsA + 1 / callsB)
}

/** The likelihood-ratio statistic G for two proportions, after their difference has been reduced by `correction`. */
export function likelihoodRatio(a: Proportion, b: Proportion, correction: number): number {
  const difference = Math.abs(a.level - b.level)
  if (difference <= correction) return 0
  const pooled = (a.level * a.calls + b.level * b.calls) / (a.calls + b.calls)
  const keptShare = 1 - correction / difference
  const devianceA = a.calls * unitDeviance(pooled + keptShare * (a.level - pooled), pooled)
  const devianceB = b.calls * unitDeviance(pooled + keptShare * (b.level - pooled), pooled)
  return devianceA + devianceB
}

/** Tables whose chances differ by less than this factor count as equally likely, as in R. */
const TIE_FACTOR = 1 + 1e-7
/** A table that is this much rarer than the likeliest one adds nothing to a p-value that is printed. */
const NEGLIGIBLE_WEIGHT = 1e-60

/** The two-sided p-value of Fisher's exact test: the chance of all tables that are no likelier than this one. */
export function fisherExact(modifiedA: number, validA: number, modifiedB: number, validB: number): number {
  const modified = modifiedA + modifiedB
  const lowest = Math.max(0, modified - validB)
  const highest = Math.min(validA, modified)
  const likeliest = Math.floor(((validA + 1) * (modified + 1)) / (validA + validB + 2))
  /** The chance of the table with `count + 1` modified calls in a, over that with `count`. */
  const ratioAfter = (count: number): number =>
    ((modified - count) * (validA - count)) / ((count + 1) * (validB - modified + count + 1))

  let observed = 1
  for (let count = likeliest; count < modifiedA; count++) observed *= ratioAfter(count)
  for (let count = likeliest; count > modifiedA; count--) observed /= ratioAfter(count - 1)
  const limit = observed * TIE_FACTOR

  let total = 1
  let tails = limit >= 1 ? 1 : 0
  for (let count = likeliest, weight = 1; count < highest && weight > NEGLIGIBLE_WEIGHT; count++) {
    weight *= ratioAfter(count)
    total += weight
    if (weight <= limit) tails += weight
  }
  for (let count = likeliest, weight = 1; count > lowest && weight > NEGLIGIBLE_WEIGHT; count--) {
    weight /= ratioAfter(count - 1)
    total += weight
    if (weight <= limit) tails += weight
  }
  return tails / total
}
