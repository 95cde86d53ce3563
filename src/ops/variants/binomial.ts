/** The chance of `count` or more successes in `trials`. It is summed in logarithms, because depths can be large. */
export function binomialTail(count: number, trials: number, chance: number): number {
  if (chance >= 1) return 1
  if (chance <= 0) return Number(count <= 0)
  const logOdds = Math.log(chance / (1 - chance))
  let logTerm = trials * Math.log(1 - chance)
  let tail = 0
  for (let successes = 0; successes <= trials; successes++) {
    if (successes >= count) tail += Math.exp(logTerm)
    logTerm += Math.log((trials - successes) / (successes + 1)) + logOdds
  }
  return tail
}
