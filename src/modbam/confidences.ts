/** Confidences are multiples of 1/512 unless ignoring a code divides them; these steps cover halves and quarters. */
const STEPS = 2048

/** A histogram of call confidences, exact to the last bit, from which quantiles come without sorting the calls. */
export class Confidences {
  /** Of all calls. */
  total = 0
  private readonly steps = new Float64Array(STEPS + 1)
  private readonly others = new Map<number, number>()

  add(confidence: number, times = 1): void {
    const step = confidence * STEPS
    if (step === (step | 0) && step <= STEPS) this.steps[step | 0] += times
    else this.others.set(confidence, (this.others.get(confidence) ?? 0) + times)
    this.total += times
  }

  /** Each confidence that was met, rising, with its number of calls. */
  entries(): [confidence: number, calls: number][] {
    const stepped = Array.from(this.steps, (calls, step): [number, number] => [step / STEPS, calls])
    return [...stepped.filter(([, calls]) => calls > 0), ...this.others].sort((a, b) => a[0] - b[0])
  }

  /** Linearly interpolated, in single precision as modkit does it. There must be a call. */
  quantile(fraction: number): number {
    const { fround } = Math
    const entries = this.entries()
    function atRank(rank: number): number {
      let passed = 0
      for (const [confidence, calls] of entries) {
        passed += calls
        if (rank < passed) return confidence
      }
      return entries[entries.length - 1][0]
    }
    const rank = fround(fround(this.total - 1) * fround(fraction))
    const weight = rank - Math.floor(rank)
    return fround(fround(atRank(Math.floor(rank)) * fround(1 - weight)) + fround(atRank(Math.ceil(rank)) * weight))
  }

  /** The number of calls that a threshold fails. */
  countBelow(threshold: number): number {
    const failing = this.entries().filter(([confidence]) => confidence < threshold)
    return failing.reduce((sum, [, calls]) => sum + calls, 0)
  }
}
