// Two ways to integrate a function of u between 0 and 1. Both take its logarithm and return the integral's, because the
// values can be far outside the range of a double.

/** The logarithm of the function. It is also given 1 - u, which cannot be computed from a u that is close to 1. */
export type LogIntegrand = (logU: number, logRest: number) => number

const GAUSS_POINTS = 16
/** modkit keeps this far from 0 and from 1. */
const GAUSS_MARGIN = 1e-5
/** From its first guess, Newton's method reaches a root to the last digit in fewer steps than this. */
const NEWTON_STEPS = 8

const FIRST_STEP = 1 / 8
const MAX_HALVINGS = 10
const TOLERANCE = 1e-11

function logSum(logTerms: readonly number[]): number {
  const greatest = logTerms.reduce((a, b) => Math.max(a, b))
  return greatest + Math.log(logTerms.reduce((sum, term) => sum + Math.exp(term - greatest), 0))
}

/** The Legendre polynomial of degree `GAUSS_POINTS`, and its slope. */
function legendre(x: number): { value: number; slope: number } {
  let previous = 1
  let value = x
  for (let degree = 2; degree <= GAUSS_POINTS; degree++) {
    const next = ((2 * degree - 1) * x * value - (degree - 1) * previous) / degree
    previous = value
    value = next
  }
  return { value, slope: (GAUSS_POINTS * (x * value - previous)) / (x * x - 1) }
}

interface GaussPoint {
  logU: number
  logRest: number
  logWeight: number
}

function gaussPoint(index: number): GaussPoint {
  let root = Math.cos((Math.PI * (index + 0.75)) / (GAUSS_POINTS + 0.5))
  for (let step = 0; step < NEWTON_STEPS; step++) {
    const { value, slope } = legendre(root)
    root -= value / slope
  }
  const halfWidth = 0.5 - GAUSS_MARGIN
  const u = 0.5 + halfWidth * root
  const weight = (2 * halfWidth) / ((1 - root * root) * legendre(root).slope ** 2)
  return { logU: Math.log(u), logRest: Math.log(1 - u), logWeight: Math.log(weight) }
}

let gaussPoints: GaussPoint[] | undefined

/** 16-point Gauss-Legendre quadrature, as modkit does it. It misses a narrow peak. */
export function logGaussIntegral(integrand: LogIntegrand): number {
  gaussPoints ??= Array.from({ length: GAUSS_POINTS }, (_, index) => gaussPoint(index))
  return logSum(gaussPoints.map(({ logU, logRest, logWeight }) => logWeight + integrand(logU, logRest)))
}

/** ln(1 / (1 + e^-x)), without overflow. */
const logLogistic = (x: number): number => Math.min(x, 0) - Math.log1p(Math.exp(-Math.abs(x)))

/**
 * Tanh-sinh quadrature, with its step halved until the result settles. It substitutes u = logistic(pi sinh t), which
 * copes with a function that is infinite at 0 or 1. What lies beyond a logit of `maxLogit` must be negligible.
 */
export function logConvergedIntegral(integrand: LogIntegrand, maxLogit: number): number {
  function logTermAt(t: number): number {
    const logit = Math.PI * Math.sinh(t)
    const logU = logLogistic(logit)
    const logRest = logLogistic(-logit)
    return integrand(logU, logRest) + logU + logRest + Math.log(Math.PI * Math.cosh(t))
  }
  const maxT = Math.asinh(maxLogit / Math.PI)
  let step = FIRST_STEP
  const logTerms = [logTermAt(0)]
  for (let t = step; t < maxT; t += step) logTerms.push(logTermAt(t), logTermAt(-t))
  let result = logSum(logTerms) + Math.log(step)
  for (let halving = 0; halving < MAX_HALVINGS; halving++) {
    for (let t = step / 2; t < maxT; t += step) logTerms.push(logTermAt(t), logTermAt(-t))
    step /= 2
    const previous = result
    result = logSum(logTerms) + Math.log(step)
    if (Math.abs(result - previous) < TOLERANCE) break
  }
  return result
}
