// Borrows strength across rows (Smyth 2004). Each row's true variance is taken as a draw from a scaled inverse
// chi-squared distribution, the prior, which is fitted to all the rows by maximum likelihood. Its scale follows a trend,
// as in limma-trend (Law et al. 2014). A row's own variance is then moved towards the prior's.

import { firstIndex } from '../../../core/arrays.ts'
import { logGamma } from './distributions.ts'

/** An estimate of a variance, and its degrees of freedom. */
export interface Variance {
  variance: number
  df: number
}

/** A row's own variance, and the numbers that the trend follows. The prior's degrees of freedom follow the first. */
export interface ObservedVariance extends Variance {
  covariates: readonly number[]
}

/** A sample of this many rows is enough to fit to. More would take longer, and change nothing. */
export const MAX_FITTED_ROWS = 40_000

/** The degrees of freedom that it takes to estimate one point of a trend, and one value of the prior's `df`. */
const DF_PER_KNOT = 600
const DF_PER_STRATUM = 4000
const MAX_KNOTS = 16
const MAX_STRATA = 8
/** Real variances are never all alike, so the prior never counts for more than this, whatever the fit says. */
const MAX_PRIOR_DF = 20
const MIN_PRIOR_DF = 0.5
const FIRST_PRIOR_DF = 8
/** A prior that was fitted to few rows is itself unsure. It counts for at most this share of the other rows' `df`. */
const MAX_BORROWED_SHARE = 0.25
const MIN_SCALE = 1e-6
const FITTING_ROUNDS = 3
const TREND_STEPS_PER_ROUND = 3
const SEARCH_STEPS = 12
const GOLDEN_SECTION = (Math.sqrt(5) - 1) / 2

/** The weighted mean of a row's own variance and the prior's, with the degrees of freedom of both. */
export function moderate(own: Variance, prior: Variance): Variance {
  const df = own.df + prior.df
  return { variance: (own.df * own.variance + prior.df * prior.variance) / df, df }
}

/** The distinct values at some evenly spaced quantiles, each in the middle of its share of the values. */
function quantiles(values: readonly number[], count: number): number[] {
  const sorted = Float64Array.from(values).sort()
  return [...new Set(Array.from({ length: count }, (_, i) => sorted[Math.floor(((i + 0.5) / count) * sorted.length)]))]
}

/** A factor that depends on one covariate. It is linear between its knots, and constant beyond them. */
class Trend {
  readonly knots: readonly number[]
  readonly factors: number[]

  constructor(knots: readonly number[]) {
    this.knots = knots
    this.factors = knots.map(() => 1)
  }

  /** Where a value lies among the knots: 2.5 is halfway between the third and the fourth. */
  placeOf(value: number): number {
    const { knots } = this
    let next = 0
    while (next < knots.length && knots[next] <= value) next++
    if (next === 0) return 0
    if (next === knots.length) return next - 1
    return next - 1 + (value - knots[next - 1]) / (knots[next] - knots[next - 1])
  }

  factorAt(place: number): number {
    const knot = Math.floor(place)
    const share = place - knot
    return share === 0 ? this.factors[knot] : (1 - share) * this.factors[knot] + share * this.factors[knot + 1]
  }
}

/** A row while the prior is being fitted. */
interface FittedRow extends Variance {
  /** Its place on each trend. */
  places: number[]
  stratum: number
  /** The prior's variance for it, so far. */
  scale: number
}

/** The log-likelihood of the rows' variances, which follow scaled F distributions, without the terms that are fixed. */
function logLikelihood(rows: readonly FittedRow[], priorDf: number): number {
  const gammaTerms: number[] = []
  let sum = 0
  for (const { variance, df, scale } of rows) {
    gammaTerms[df] ??= logGamma((df + priorDf) / 2) - logGamma(priorDf / 2) - (df / 2) * Math.log(priorDf)
    sum += gammaTerms[df] - ((df + priorDf) / 2) * Math.log1p((df * variance) / (priorDf * scale))
  }
  return sum
}

/** A golden-section search, on the scale of logarithms. */
function likeliestPriorDf(rows: readonly FittedRow[]): number {
  let low = Math.log(MIN_PRIOR_DF)
  let high = Math.log(MAX_PRIOR_DF)
  let best = low + GOLDEN_SECTION * (high - low)
  let bestLikelihood = logLikelihood(rows, Math.exp(best))
  for (let step = 0; step < SEARCH_STEPS; step++) {
    const mirrored = low + high - best
    const likelihood = logLikelihood(rows, Math.exp(mirrored))
    const worse = likelihood > bestLikelihood ? best : mirrored
    if (likelihood > bestLikelihood) {
      best = mirrored
      bestLikelihood = likelihood
    }
    if (worse < best) low = worse
    else high = worse
  }
  return Math.exp(best)
}

/** The distribution of the rows' true variances. */
export class VariancePrior {
  private readonly trends: Trend[]
  /** The values of the first covariate at which a new stratum starts. */
  private readonly strataStarts: number[]
  private readonly dfByStratum: number[]

  /** Every row must have at least one degree of freedom. With fewer than two rows, the prior counts for nothing. */
  constructor(observed: readonly ObservedVariance[]) {
    const totalDf = observed.reduce((sum, row) => sum + row.df, 0)
    const knotCount = Math.max(1, Math.min(MAX_KNOTS, Math.floor(totalDf / DF_PER_KNOT)))
    const strataCount = Math.max(1, Math.min(MAX_STRATA, Math.floor(totalDf / DF_PER_STRATUM)))
    const columns = (observed[0]?.covariates ?? []).map((_, i) => observed.map(row => row.covariates[i]))
    this.trends = columns.map(column => new Trend(quantiles(column, knotCount)))
    const sorted = Float64Array.from(columns[0] ?? []).sort()
    const starts = Array.from({ length: strataCount }, (_, i) => sorted[Math.floor((i / strataCount) * sorted.length)])
    this.strataStarts = [...new Set(starts)].slice(1)
    this.dfByStratum = [0, ...this.strataStarts].map(() => (observed.length < 2 ? 0 : FIRST_PRIOR_DF))
    if (observed.length < 2) return
    this.fit(observed)
    const maxBorrowedDf = MAX_BORROWED_SHARE * totalDf * (1 - 1 / observed.length)
    this.dfByStratum = this.dfByStratum.map(df => 1 / (1 / df + 1 / maxBorrowedDf))
  }

  /** The prior for a row with these covariates. */
  at(covariates: readonly number[]): Variance {
    let variance = 1
    for (let i = 0; i < this.trends.length; i++) {
      variance *= this.trends[i].factorAt(this.trends[i].placeOf(covariates[i]))
    }
    return { variance, df: this.dfByStratum[this.stratumOf(covariates[0])] }
  }

  private stratumOf(value: number): number {
    return firstIndex(this.strataStarts.length, i => this.strataStarts[i] > value)
  }

  /** Fits the trends and the degrees of freedom in turns. */
  private fit(observed: readonly ObservedVariance[]): void {
    const meanVariance = observed.reduce((sum, row) => sum + row.variance, 0) / observed.length
    const scale = Math.max(MIN_SCALE, meanVariance)
    this.trends[0].factors.fill(scale)
    const rows = observed.map(({ variance, df, covariates }) => {
      const places = this.trends.map((trend, i) => trend.placeOf(covariates[i]))
      return { variance, df, places, stratum: this.stratumOf(covariates[0]), scale }
    })
    const strata = this.dfByStratum.map((_, stratum) => rows.filter(row => row.stratum === stratum))
    for (let round = 0; round < FITTING_ROUNDS; round++) {
      this.improveTrends(rows)
      for (const [stratum, members] of strata.entries()) this.dfByStratum[stratum] = likeliestPriorDf(members)
    }
    this.improveTrends(rows)
  }

  private improveTrends(rows: readonly FittedRow[]): void {
    for (let step = 0; step < TREND_STEPS_PER_ROUND; step++) {
      for (let i = 0; i < this.trends.length; i++) this.improveTrend(rows, i)
    }
  }

  /** At the likeliest scale, `observed` equals `expected` at each knot. Their ratio moves the knot towards it. */
  private improveTrend(rows: readonly FittedRow[], index: number): void {
    const trend = this.trends[index]
    const observed = new Float64Array(trend.knots.length + 1)
    const expected = new Float64Array(trend.knots.length + 1)
    for (const row of rows) {
      const { variance, df, scale } = row
      const priorDf = this.dfByStratum[row.stratum]
      const ratio = ((df + priorDf) * variance) / (priorDf * scale + df * variance)
      const place = row.places[index]
      const knot = Math.floor(place)
      const share = place - knot
      observed[knot] += (1 - share) * df * ratio
      expected[knot] += (1 - share) * df
      observed[knot + 1] += share * df * ratio
      expected[knot + 1] += share * df
      row.scale /= trend.factorAt(place)
    }
    for (let knot = 0; knot < trend.knots.length; knot++) {
      trend.factors[knot] = Math.max(MIN_SCALE, (trend.factors[knot] * observed[knot]) / expected[knot])
    }
    for (const row of rows) row.scale *= trend.factorAt(row.places[index])
  }
}
