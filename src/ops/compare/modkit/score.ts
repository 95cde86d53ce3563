import { logGamma } from '../../dmr/statistics/distributions.ts'
import type { PooledCounts } from './pooled-counts.ts'

/** The normal distribution's 0.975 quantile. */
const Z_95_PERCENT = 1.9599639845400538
/** This covers the counts of single sites, of which there are many millions. */
const CACHED_HALVES = 4096
const cachedLogGammas = new Float64Array(CACHED_HALVES).fill(Number.NaN)

/** The log-gamma of `halves / 2`. */
function logGammaOfHalves(halves: number): number {
  if (halves >= CACHED_HALVES) return logGamma(halves / 2)
  if (Number.isNaN(cachedLogGammas[halves])) cachedLogGammas[halves] = logGamma(halves / 2)
  return cachedLogGammas[halves]
}

/** lnG(2 count + prior) - lnG(count + prior), where lnG is log-gamma and the prior is `priorHalves / 2`. */
function logRise(count: number, priorHalves: number): number {
  return logGammaOfHalves(4 * count + priorHalves) - logGammaOfHalves(2 * count + priorHalves)
}

const separateOverShared = (a: number, b: number, priorHalves: number): number =>
  logRise(a, priorHalves) + logRise(b, priorHalves) - logRise(a + b, priorHalves)

/**
 * modkit's score: the log-likelihood of each side's calls under its own posterior, less that of all calls under a shared
 * one. The prior is Jeffreys' Dirichlet over the unmodified state and each code that either side has a row for.
 * It can be negative, grows with depth, and is not a p-value.
 */
export function likelihoodScore(a: PooledCounts, b: PooledCounts): number {
  let score = separateOverShared(a.total - a.modified, b.total - b.modified, 1)
  let states = 1
  for (let code = 0, bits = a.codeBits | b.codeBits; bits !== 0; code++, bits >>>= 1) {
    if ((bits & 1) === 0) continue
    score += separateOverShared(a.countOf(code), b.countOf(code), 1)
    states++
  }
  return score - separateOverShared(a.total, b.total, states)
}

/** Cohen's h of a - b. The bounds are those of its size, so they have no sign. */
export function cohensH(a: PooledCounts, b: PooledCounts): { h: number; low: number; high: number } {
  const h = 2 * (Math.asin(Math.sqrt(a.fraction)) - Math.asin(Math.sqrt(b.fraction)))
  const margin = Z_95_PERCENT * Math.sqrt(1 / a.total + 1 / b.total)
  return { h, low: Math.max(0, Math.abs(h) - margin), high: Math.abs(h) + margin }
}
