import { badOption } from '../../core/errors.ts'
import { fractionOf } from '../../core/numbers.ts'
import { checkWholeNumbers } from '../../core/schema.ts'
import { modifiedBit } from './molecule.ts'

/** The size and spacing of windows. Both are counted in calls, not in bases. */
export interface WindowShape {
  /** Calls in a window. Gaps between calls do not count. */
  win: number
  /** Calls from the start of one window to the start of the next. */
  step: number
}

/** Computes the value of each whole window along a group's ML bytes. */
export type Measure = (ml: Uint8Array) => Float32Array

/** Up to here a gradient's running sum, at most win^2 / 8, is exact in single precision however it is added up. */
const MAX_EXACT_WIN = 8000

/** Throws unless `win` and `step` are both whole numbers of 1 or more. */
export function checkShape({ win, step }: WindowShape): void {
  if (win === undefined || step === undefined) throw badOption('windows need win and step')
  checkWholeNumbers({ win, step }, 1)
}

const windowCount = (calls: number, { win, step }: WindowShape): number =>
  calls < win ? 0 : Math.floor((calls - win) / step) + 1

/**
 * Entry `i` is the number of modified calls before call `i`, or with `weighted` the sum of their indexes. The sum over
 * a window is then one subtraction, whatever its size.
 */
function runningSums(ml: Uint8Array, weighted: boolean): Float64Array {
  const sums = new Float64Array(ml.length + 1)
  for (let i = 0; i < ml.length; i++) sums[i + 1] = sums[i] + modifiedBit(ml[i]) * (weighted ? i : 1)
  return sums
}

/** Measures the fraction of a window's calls that are modified. */
export function density(shape: WindowShape): Measure {
  const { win, step } = shape
  return ml => {
    const values = new Float32Array(windowCount(ml.length, shape))
    // The modified calls before a window's start, and before its end. Both places only move forward.
    let beforeStart = 0
    let beforeEnd = 0
    let start = 0
    let end = 0
    for (let i = 0; i < values.length; i++) {
      for (; start < i * step; start++) beforeStart += modifiedBit(ml[start])
      for (; end < start + win; end++) beforeEnd += modifiedBit(ml[end])
      values[i] = fractionOf(beforeEnd - beforeStart, win)
    }
    return values
  }
}

/**
 * Measures the least-squares slope of being modified (1 or 0) against a call's index. Sums are in single precision, as
 * nanalogue's are.
 */
export function gradient(shape: WindowShape): Measure {
  const { fround } = Math
  const { win, step } = shape
  const middle = (win - 1) / 2
  let sumOfSquares = 0
  function roundedSum(ml: Uint8Array, start: number): number {
    let sum = 0
    for (let i = 0; i < win; i++) {
      if (modifiedBit(ml[start + i])) sum = fround(sum + fround(i - middle))
    }
    return sum
  }
  return ml => {
    // One call has no slope.
    const values = new Float32Array(win === 1 ? 0 : windowCount(ml.length, shape))
    if (values.length === 0) return values
    // This is the slope's denominator. It is computed on first use, since `win` may be far larger than any read.
    if (sumOfSquares === 0) {
      for (let i = 0; i < win; i++) sumOfSquares = fround(sumOfSquares + fround((i - middle) ** 2))
    }
    const modifiedSums = runningSums(ml, false)
    const indexSums = runningSums(ml, true)
    for (let i = 0; i < values.length; i++) {
      const start = i * step
      const modifiedCount = modifiedSums[start + win] - modifiedSums[start]
      // The numerator is the sum of the modified calls' distances from the middle of the window.
      const exact = indexSums[start + win] - indexSums[start] - (start + middle) * modifiedCount
      values[i] = (win <= MAX_EXACT_WIN ? exact : roundedSum(ml, start)) / sumOfSquares
    }
    return values
  }
}
