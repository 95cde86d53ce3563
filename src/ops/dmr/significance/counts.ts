// The tests for one sample a side that need only its counts.

import { MINUS } from '../../pileup/sites/rows.ts'
import { evenlySpread, type Row, type Rows, rowAt, takesSite } from '../rows.ts'
import type { SiteTable } from '../site-table.ts'
import { normalTwoTails, tTwoTails } from '../statistics/distributions.ts'
import { continuityCorrection, fisherExact, likelihoodRatio, type Proportion } from '../statistics/proportions.ts'
import { MAX_FITTED_ROWS, moderate, type ObservedVariance, VariancePrior } from '../statistics/variance-prior.ts'

/** The strands' variances have one degree of freedom each, so it takes many to fit a prior. */
const MIN_ROWS_WITH_BOTH_STRANDS = 200

/** For single sites. A read has one call at a site, so the calls are independent, and Fisher's exact test applies. */
export function fisherTest(table: SiteTable): (row: Row) => number {
  const modified = new Int32Array(2)
  const valid = new Int32Array(2)
  return row => {
    table.load(row.firstSite, modified, valid)
    return fisherExact(modified[0], valid[0], modified[1], valid[1])
  }
}

/** Sums over a row's sites on one strand. Both samples give a site the same weight, that of Mantel and Haenszel. */
interface StrandSums {
  weights: number
  weightedA: number
  weightedB: number
  /** If the same reads cover all the sites and their calls all agree, standard deviations add up, and not variances. */
  deviations: number
}

interface RegionCounts {
  sites: number
  plus: StrandSums
  minus: StrandSums
  /** With all their calls. */
  a: Proportion
  b: Proportion
  /** How many calls are worth one independent call, if the calls of a read all agree. */
  worstDesignEffect: number
}

const noSums = (): StrandSums => ({ weights: 0, weightedA: 0, weightedB: 0, deviations: 0 })

function regionCounts(table: SiteTable, row: Row, strandsShareReads = false): RegionCounts {
  const modified = new Int32Array(2)
  const valid = new Int32Array(2)
  const plus = noSums()
  const minus = noSums()
  let sites = 0
  let callsA = 0
  let callsB = 0
  for (let site = row.firstSite; site < row.endSite; site++) {
    if (!takesSite(table, row, site)) continue
    table.load(site, modified, valid)
    const weight = (valid[0] * valid[1]) / (valid[0] + valid[1])
    const sums = table.strand(site) === MINUS && !strandsShareReads ? minus : plus
    sums.weights += weight
    sums.weightedA += weight * (modified[0] / valid[0])
    sums.weightedB += weight * (modified[1] / valid[1])
    sums.deviations += Math.sqrt(weight)
    sites++
    callsA += valid[0]
    callsB += valid[1]
  }
  const weights = plus.weights + minus.weights
  // The two strands have different reads, so their variances add up.
  const worstVariance = (plus.deviations ** 2 + minus.deviations ** 2) / weights ** 2
  return {
    sites,
    plus,
    minus,
    a: { level: (plus.weightedA + minus.weightedA) / weights, calls: callsA },
    b: { level: (plus.weightedB + minus.weightedB) / weights, calls: callsB },
    worstDesignEffect: worstVariance / (1 / callsA + 1 / callsB),
  }
}

/**
 * For regions. Counts do not show how far the calls of a read agree, so this assumes the worst: that they all do, and
 * that the same reads cover the whole region. The counts are divided by that design effect (Rao and Scott 1992).
 * Strands that have the same reads count as one.
 */
export function worstCaseTest(table: SiteTable, strandsShareReads: boolean): (row: Row) => number {
  return row => {
    const { a, b, worstDesignEffect } = regionCounts(table, row, strandsShareReads)
    const correction = worstDesignEffect * continuityCorrection(a.calls, b.calls)
    return normalTwoTails(likelihoodRatio(a, b, correction) / worstDesignEffect)
  }
}

/** How far the two strands disagree on the difference between the samples, as a share of the worst case. */
function varianceBetweenStrands({ sites, plus, minus, a, b }: RegionCounts): ObservedVariance {
  const calls = a.calls + b.calls
  const level = (a.level * a.calls + b.level * b.calls) / calls
  const covariates = [level, Math.log(sites), Math.log(calls / sites)]
  const binomialVariance = (b.calls * a.level * (1 - a.level) + a.calls * b.level * (1 - b.level)) / calls
  if (plus.weights === 0 || minus.weights === 0 || binomialVariance <= 0) return { variance: 0, df: 0, covariates }
  const differenceOn = (sums: StrandSums): number => (sums.weightedA - sums.weightedB) / sums.weights
  const worstVariance = (plus.deviations / plus.weights) ** 2 + (minus.deviations / minus.weights) ** 2
  const disagreement = (differenceOn(plus) - differenceOn(minus)) ** 2
  return { variance: disagreement / (binomialVariance * worstVariance), df: 1, covariates }
}

/**
 * For regions of samples whose strands were counted apart. The strands are two separate sets of reads, so how far they
 * disagree shows the chance variation, with the agreement of each read's calls in it. That variance is moderated as it
 * is between replicates. Returns undefined if too few rows have both strands.
 */
export function strandsTest(table: SiteTable, rows: Rows): ((row: Row) => number) | undefined {
  const observed = evenlySpread(rows.length, MAX_FITTED_ROWS)
    .map(index => varianceBetweenStrands(regionCounts(table, rowAt(rows, index))))
    .filter(({ df }) => df > 0)
  if (observed.length < MIN_ROWS_WITH_BOTH_STRANDS) return undefined
  const prior = new VariancePrior(observed)
  return row => {
    const counts = regionCounts(table, row)
    const { a, b, worstDesignEffect } = counts
    const binomial = likelihoodRatio(a, b, continuityCorrection(a.calls, b.calls))
    const own = varianceBetweenStrands(counts)
    const { variance, df } = moderate(own, prior.at(own.covariates))
    return Math.max(tTwoTails(binomial / (worstDesignEffect * variance), df), normalTwoTails(binomial))
  }
}
