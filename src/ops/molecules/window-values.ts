import { badOption } from '../../core/errors.ts'
import { wholeNumbers } from '../../core/known-options.ts'
import { fractionOf } from '../../core/numbers.ts'

export interface WindowShape {
  /** Calls in a window. Gaps between calls do not count. */
  win: number
  /** Calls from the start of one window to the start of the next. */
  step: number
}

/** The value of each whole window along a group's ML bytes. */
export type Measure = (ml: Uint8Array) => Float32Array

/** Up to here a gradient's running sum, at most win^2 / 8, is exact in single precision however it is added up. */
const MAX_EXACT_WIN = 8000

export function checkShape({ win, step }: WindowShape): void {
  if (win === undefined || step === undefined) throw badOption('windows need win and step')
  wholeNumbers({ win, step }, 1)
}

const windowCount = (calls: number, { win, step }: WindowShape): number =>
  calls < win ? 0 : Math.floor((calls - win) / step) + 1

/** Before each call: the sum of `weight` over the modified calls. A window is then one subtraction, whatever its size. */
function runningSums(ml: Uint8Array, weighted: boolean): Float64Array {
  const sums = new Float64Array(ml.length + 1)
  for (let i = 0; i < ml.length; i++) sums[i + 1] = sums[i] + (ml[i] >> 7) * (weighted ? i : 1)
  return sums
}

/** The share of calls that are modified. */
export function density(shape: WindowShape): Measure {
  const { win, step } = shape
  return ml => {
    const values = new Float32Array(windowCount(ml.length, shape))
    const modified = runningSums(ml, false)
    for (let i = 0; i < values.length; i++) values[i] = fractionOf(modified[i * step + win] - modified[i * step], win)
    return values
  }
}

/** The least-squares slope of being modified against a call's rank, summed in single precision as nanalogue does. */
export function gradient(shape: WindowShape): Measure {
  const { fround } = Math
  const { win, step } = shape
  const middle = (win - 1) / 2
  let squares = 0
  function roundedSum(ml: Uint8Array, start: number): number {
    let sum = 0
    for (let i = 0; i < win; i++) if (ml[start + i] >> 7) sum = fround(sum + fround(i - middle))
    return sum
  }
  return ml => {
    // One call has no slope.
    const values = new Float32Array(win === 1 ? 0 : windowCount(ml.length, shape))
    if (values.length === 0) return values
    if (squares === 0) for (let i = 0; i < win; i++) squares = fround(squares + fround((i - middle) ** 2))
    const [modified, ranks] = [runningSums(ml, false), runningSums(ml, true)]
    for (let i = 0, start = 0; i < values.length; i++, start += step) {
      const exact = ranks[start + win] - ranks[start] - (start + middle) * (modified[start + win] - modified[start])
      values[i] = (win <= MAX_EXACT_WIN ? exact : roundedSum(ml, start)) / squares
    }
    return values
  }
}
