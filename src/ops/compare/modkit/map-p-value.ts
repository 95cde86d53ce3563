// modkit's "MAP-based p-value": the posterior density of the difference between two levels at 0, over its density at
// the difference that was seen. Each level has a beta posterior. The density of their difference is that of Pham-Gia and
// Turkkan (1993), whose Appell function is computed as an integral.

import { badOption } from '../../../core/errors.ts'
import { logGamma } from '../../dmr/statistics/distributions.ts'
import { type LogIntegrand, logConvergedIntegral, logGaussIntegral } from './quadrature.ts'

export const DEFAULT_PRIOR = [0.55, 0.55] as const
export const DEFAULT_DELTA = 0.05
/** No cap on a side's calls is above this. */
export const MAX_CAP = 100

/** The effect is moved this far towards 0, because the density is not defined at a difference of 1. */
const EFFECT_SHRINKAGE = 0.005
/** The integrand's peak lies within this logit. */
const PEAK_LOGIT = 20
/** Beyond that, it is followed until its logarithm has fallen by this much. */
const TAIL_LOG_DROP = 50
/** The cache is emptied at this size. Ordinary depths give far fewer pairs of counts. */
const MAX_CACHED = 2 ** 20

export interface MapOptions {
  /** The alpha and beta of each level's prior. */
  prior?: readonly [alpha: number, beta: number]
  /** A smaller effect has a p-value of 1. */
  delta?: number
  /** Integrate to convergence, and not at modkit's 16 points. */
  exactMap?: boolean
}

export interface Calls {
  modified: number
  total: number
}

export function checkMapOptions({ prior = DEFAULT_PRIOR, delta = DEFAULT_DELTA }: MapOptions): void {
  const [alpha, beta] = prior
  if (!(alpha > 0 && beta > 0 && alpha + beta >= 1 && Number.isFinite(alpha + beta))) {
    throw badOption(`the prior must be two numbers above 0 whose sum is at least 1, not ${alpha} and ${beta}`)
  }
  if (!(delta >= 0 && delta <= 1)) throw badOption(`delta must be from 0 to 1, not ${delta}`)
}

const logBeta = (a: number, b: number): number => logGamma(a) + logGamma(b) - logGamma(a + b)

function capped({ modified, total }: Calls, cap: number): Calls {
  return total > cap ? { modified: Math.round((modified / total) * cap), total: cap } : { modified, total }
}

/** A number that differs for any two capped counts, and is below `KEYS_OF_SIDE`. */
const keyOf = ({ modified, total }: Calls): number => total * (MAX_CAP + 1) + modified
const KEYS_OF_SIDE = (MAX_CAP + 1) ** 2

/** Compares two sides, each scaled down to its cap. */
export class MapTest {
  private readonly caps: readonly [a: number, b: number]
  private readonly options: Required<MapOptions>
  private readonly cache = new Map<number, number>()

  /** Each cap is from 1 to `MAX_CAP`. */
  constructor(caps: readonly [a: number, b: number], options: MapOptions) {
    const { prior = DEFAULT_PRIOR, delta = DEFAULT_DELTA, exactMap = false } = options
    this.caps = caps
    this.options = { prior, delta, exactMap }
  }

  /** The effect is a - b, of the capped counts. */
  compare(allOfA: Calls, allOfB: Calls): { pValue: number; effect: number } {
    const a = capped(allOfA, this.caps[0])
    const b = capped(allOfB, this.caps[1])
    const effect = a.modified / a.total - b.modified / b.total
    const difference = Math.abs(effect) - EFFECT_SHRINKAGE
    if (difference < this.options.delta || difference <= 0) return { pValue: 1, effect }
    const higher = effect > 0 ? a : b
    const lower = effect > 0 ? b : a
    const key = keyOf(higher) * KEYS_OF_SIDE + keyOf(lower)
    let pValue = this.cache.get(key)
    if (pValue === undefined) {
      if (this.cache.size === MAX_CACHED) this.cache.clear()
      pValue = Math.min(1, Math.exp(this.logDensityRatio(higher, lower, difference)))
      this.cache.set(key, pValue)
    }
    return { pValue, effect }
  }

  private logDensityRatio(higher: Calls, lower: Calls, difference: number): number {
    const [alpha, beta] = this.options.prior
    const alpha1 = alpha + higher.modified
    const beta1 = beta + higher.total - higher.modified
    const alpha2 = alpha + lower.modified
    const beta2 = beta + lower.total - lower.modified
    const integrand: LogIntegrand = (logU, logRest) => {
      const u = Math.exp(logU)
      return (
        (beta1 - 1) * logU +
        (alpha2 - 1) * logRest +
        (2 - alpha1 - beta1 - alpha2 - beta2) * Math.log(1 - u * (1 - difference)) +
        (alpha1 - 1) * Math.log(1 - u * (1 - difference * difference))
      )
    }
    const logIntegral = this.options.exactMap
      ? logConvergedIntegral(integrand, PEAK_LOGIT + TAIL_LOG_DROP / Math.min(1, beta1, alpha2))
      : logGaussIntegral(integrand)
    // Both densities lack the same factor, which normalises the two posteriors.
    const logAtZero = logBeta(alpha1 + alpha2 - 1, beta1 + beta2 - 1)
    const logAtDifference =
      (beta1 + beta2 - 1) * Math.log(difference) + (alpha2 + beta1 - 1) * Math.log(1 - difference) + logIntegral
    return logAtZero - logAtDifference
  }
}
