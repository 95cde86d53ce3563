// P-values, and their q-values by the method of Benjamini and Hochberg. A p-value is kept to four significant digits.
// So few different values are left that they can be counted instead of sorted, however many tests there are.

/** Smaller p-values are given as this one. Tables hold single-precision numbers, which end not far below. */
export const MIN_P_VALUE = 1e-30
const DECADES = 30
/** The four digits run from 1000 to 9999. */
const LOWEST_DIGITS = 1000
const STEPS_PER_DECADE = 9000
const STEP_COUNT = DECADES * STEPS_PER_DECADE + 1

/** The place of a p-value among all those of four digits, from 0 for the smallest. */
function stepOf(pValue: number): number {
  const scaled = Math.min(1, Math.max(MIN_P_VALUE, pValue)) / MIN_P_VALUE
  const decade = Math.floor(Math.log10(scaled))
  const digits = Math.round((LOWEST_DIGITS * scaled) / 10 ** decade)
  return decade * STEPS_PER_DECADE + digits - LOWEST_DIGITS
}

function pValueAt(step: number): number {
  const digits = LOWEST_DIGITS + (step % STEPS_PER_DECADE)
  return digits / LOWEST_DIGITS / 10 ** (DECADES - Math.floor(step / STEPS_PER_DECADE))
}

/** The p-value and the q-value of each of a family of tests. */
export class PValues {
  private readonly steps: Int32Array
  private readonly pByStep = new Float64Array(STEP_COUNT)
  private readonly qByStep = new Float64Array(STEP_COUNT)

  /** Calls `pValueOf` once for each test, in order. */
  constructor(testCount: number, pValueOf: (test: number) => number) {
    this.steps = new Int32Array(testCount)
    const counts = new Int32Array(STEP_COUNT)
    for (let test = 0; test < testCount; test++) {
      const pValue = pValueOf(test)
      if (Number.isNaN(pValue)) throw new Error(`test ${test} has no p-value`)
      this.steps[test] = stepOf(pValue)
      counts[this.steps[test]]++
    }
    let rank = testCount
    let qValue = 1
    for (let step = STEP_COUNT - 1; step >= 0; step--) {
      if (counts[step] === 0) continue
      this.pByStep[step] = pValueAt(step)
      qValue = Math.min(qValue, (this.pByStep[step] * testCount) / rank)
      this.qByStep[step] = pValueAt(stepOf(qValue))
      rank -= counts[step]
    }
  }

  p(test: number): number {
    return this.pByStep[this.steps[test]]
  }

  q(test: number): number {
    return this.qByStep[this.steps[test]]
  }
}
