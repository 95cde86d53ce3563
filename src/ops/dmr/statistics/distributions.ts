// The tails of the distributions that the tests need. Each is computed directly, so a tiny p-value keeps its digits.

const HALF_LOG_TWO_PI = 0.5 * Math.log(2 * Math.PI)
/** From here on, five terms of Stirling's series are exact to double precision. */
const MIN_STIRLING_ARGUMENT = 15
const PRECISION = 1e-13
const MAX_TERMS = 1000

/** The natural logarithm of the gamma function, for x above 0. */
export function logGamma(x: number): number {
  let shifted = x
  let product = 1
  while (shifted < MIN_STIRLING_ARGUMENT) {
    product *= shifted
    shifted++
  }
  const inverseSquare = 1 / (shifted * shifted)
  const lastTerms = 1 / 1260 - inverseSquare * (1 / 1680 - inverseSquare / 1188)
  const series = (1 / 12 - inverseSquare * (1 / 360 - inverseSquare * lastTerms)) / shifted
  return (shifted - 0.5) * Math.log(shifted) - shifted + HALF_LOG_TWO_PI + series - Math.log(product)
}

/** The logarithm of the number of ways to choose `k` of `n`. */
export function logChoose(n: number, k: number): number {
  return logGamma(n + 1) - logGamma(k + 1) - logGamma(n - k + 1)
}

/** The continued fraction of the incomplete beta function, by Lentz's method. It converges below the beta's mean. */
function betaFraction(x: number, a: number, b: number): number {
  let numerator = 1
  let denominator = 1 / (1 - ((a + b) * x) / (a + 1))
  let fraction = denominator
  for (let m = 1; m < MAX_TERMS; m++) {
    const evenTerm = (m * (b - m) * x) / ((a + 2 * m - 1) * (a + 2 * m))
    denominator = 1 / (1 + evenTerm * denominator)
    numerator = 1 + evenTerm / numerator
    fraction *= numerator * denominator
    const oddTerm = -((a + m) * (a + b + m) * x) / ((a + 2 * m) * (a + 2 * m + 1))
    denominator = 1 / (1 + oddTerm * denominator)
    numerator = 1 + oddTerm / numerator
    fraction *= numerator * denominator
    if (Math.abs(numerator * denominator - 1) < PRECISION) break
  }
  return fraction
}

/** The chance that Student's t is further from 0 than the square root of `tSquared`. It is also the tail of F(1, df). */
export function tTwoTails(tSquared: number, df: number): number {
  if (tSquared <= 0) return 1
  const a = df / 2
  const b = 0.5
  const x = df / (df + tSquared)
  const rest = tSquared / (df + tSquared)
  const front = Math.exp(logGamma(a + b) - logGamma(a) - logGamma(b) + a * Math.log(x) + b * Math.log(rest))
  if (x < (a + 1) / (a + b + 2)) return (front * betaFraction(x, a, b)) / a
  return 1 - (front * betaFraction(rest, b, a)) / b
}

/** Below this square of z, the power series is quicker than the continued fraction, and loses no digits that matter. */
const MAX_SERIES_Z_SQUARED = 9

/** The chance that a standard normal is further from 0 than the square root of `zSquared`: the tail of chi-squared(1). */
export function normalTwoTails(zSquared: number): number {
  if (zSquared <= 0) return 1
  const z = Math.sqrt(zSquared)
  const density = Math.exp(-zSquared / 2 - HALF_LOG_TWO_PI)
  if (zSquared < MAX_SERIES_Z_SQUARED) {
    let term = z
    let sum = z
    for (let odd = 3; term > PRECISION * sum; odd += 2) {
      term *= zSquared / odd
      sum += term
    }
    return 1 - 2 * density * sum
  }
  // Laplace's continued fraction, from its 40th term backwards.
  let fraction = z
  for (let term = 40; term > 0; term--) fraction = z + term / fraction
  return (2 * density) / fraction
}
