/** Confidences are multiples of 1/512 unless ignoring a code divides them; these steps cover halves and quarters. */
const STEPS = 2048

/** A histogram of call confidences, exact to the last bit, from which quantiles come without sorting the calls. */
export class Confidences {
  /** The number of calls. */
  total = 0
  private readonly countsByStep = new Float64Array(STEPS + 1)
  /** The counts of the rare confidences that are not a whole number of steps. */
  private readonly countsOffStep = new Map<number, number>()

  /** Adds `times` calls with this confidence. */
  add(confidence: number, times = 1): void {
    const step = confidence * STEPS
    const wholeStep = step | 0
    if (step === wholeStep && step <= STEPS) this.countsByStep[wholeStep] += times
    else this.countsOffStep.set(confidence, (this.countsOffStep.get(confidence) ?? 0) + times)
    this.total += times
  }

  /** Each confidence that occurred, in ascending order, with its number of calls. */
  entries(): [confidence: number, calls: number][] {
    const stepped = Array.from(this.countsByStep, (calls, step): [number, number] => [step / STEPS, calls])
    return [...stepped.filter(([, calls]) => calls > 0), ...this.countsOffStep].sort((a, b) => a[0] - b[0])
  }

  /** A quantile, interpolated linearly in single precision as modkit does it. There must be at least one call. */
  quantile(fraction: number): number {
    const { fround } = Math
    const entries = this.entries()
    function atRank(rank: number): number {
      let callsSoFar = 0
      for (const [confidence, calls] of entries) {
        callsSoFar += calls
        if (rank < callsSoFar) return confidence
      }
      return entries[entries.length - 1][0]
    }
    const rank = fround(fround(this.total - 1) * fround(fraction))
    const weight = rank - Math.floor(rank)
    const lowerPart = fround(atRank(Math.floor(rank)) * fround(1 - weight))
    const upperPart = fround(atRank(Math.ceil(rank)) * weight)
    return fround(lowerPart + upperPart)
  }

  /** The number of calls that a threshold fails. */
  countBelow(threshold: number): number {
    const failing = this.entries().filter(([confidence]) => confidence < threshold)
    return failing.reduce((sum, [, calls]) => sum + calls, 0)
  }
}
