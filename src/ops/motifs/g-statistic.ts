const xLogX = (x: number): number => (x > 0 ? x * Math.log(x) : 0)

/**
 * The statistic of the G-test (the likelihood-ratio test) on a table of two groups by high and low sites. The larger it
 * is, the stronger the evidence that the groups differ in their fraction of high sites.
 */
export function gStatistic(high: number, low: number, otherHigh: number, otherLow: number): number {
  const cells = xLogX(high) + xLogX(low) + xLogX(otherHigh) + xLogX(otherLow)
  const margins = xLogX(high + low) + xLogX(otherHigh + otherLow) + xLogX(high + otherHigh) + xLogX(low + otherLow)
  const total = xLogX(high + low + otherHigh + otherLow)
  return 2 * (cells - margins + total)
}
