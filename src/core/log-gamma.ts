/** The coefficients of 1/x, 1/x^3, 1/x^5... in Stirling's series. */
const STIRLING_COEFFICIENTS = [1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188]
/** From here on, those terms are exact to double precision. */
const MIN_SERIES_ARGUMENT = 15

/** The natural logarithm of the gamma function, for x above 0. */
export function logGamma(x: number): number {
  if (x < MIN_SERIES_ARGUMENT) return logGamma(x + 1) - Math.log(x)
  const series = STIRLING_COEFFICIENTS.reduceRight((sum, coefficient) => coefficient + sum / (x * x)) / x
  return (x - 0.5) * Math.log(x) - x + 0.5 * Math.log(2 * Math.PI) + series
}
