import { NO_QUALITY } from '../../io/bam/read.ts'

/** The error rate of each Phred value. */
const ERROR_RATES = Float64Array.from({ length: 256 }, (_, quality) => 10 ** (-0.1 * quality))
/** Running sums are kept at every so many bases, which makes them far cheaper to build than one for each. */
const STRIDE = 8

/**
 * The rounded mean quality by nanalogue's arithmetic. It is slow, and is used only where its last bit can decide a tie.
 */
function exactMeanQuality(qualities: Uint8Array): number {
  const lowest = qualities.reduce((a, b) => Math.min(a, b))
  const sum = qualities.reduce((total, quality) => total + ERROR_RATES[quality - lowest], 0)
  return lowest + Math.round(-10 * Math.log10(sum / qualities.length))
}

/** Entry `n` is the sum of the error rates of the first `n * STRIDE` bases. */
function runningErrors(qualities: Uint8Array): Float64Array {
  const sums = new Float64Array(Math.floor(qualities.length / STRIDE) + 1)
  const pairAt = (i: number): number => ERROR_RATES[qualities[i]] + ERROR_RATES[qualities[i + 1]]
  let sum = 0
  for (let entry = 1; entry < sums.length; entry++) {
    const start = (entry - 1) * STRIDE
    // Adding in pairs lets the processor do several additions at once.
    sum += pairAt(start) + pairAt(start + 2) + (pairAt(start + 4) + pairAt(start + 6))
    sums[entry] = sum
  }
  return sums
}

/** The Phred value of the mean error rate over any stretch of one read, in constant time. */
export class MeanQuality {
  private readonly qualities: Uint8Array | undefined
  private sums: Float64Array | undefined

  constructor(qualities: Uint8Array | undefined) {
    this.qualities = qualities
  }

  /** The rounded mean quality of the bases [start, end), or `NO_QUALITY` if the read has no qualities. */
  of(start: number, end: number): number {
    const { qualities } = this
    if (!qualities || qualities[start] === NO_QUALITY) return NO_QUALITY
    const upToEnd = this.errorsBefore(qualities, end)
    const errors = upToEnd - this.errorsBefore(qualities, start)
    const phred = -10 * Math.log10(errors / (end - start))
    // Rounding in the running sums can have changed `phred` by at most this much.
    const maxRoundingError = 1e-9 + (1e-15 * (end - start + STRIDE) * upToEnd) / errors
    const isSafeToRound = errors > 0 && Math.abs(phred - Math.floor(phred) - 0.5) > maxRoundingError
    return isSafeToRound ? Math.round(Math.abs(phred)) : exactMeanQuality(qualities.subarray(start, end))
  }

  private errorsBefore(qualities: Uint8Array, position: number): number {
    this.sums ??= runningErrors(qualities)
    let sum = this.sums[Math.floor(position / STRIDE)]
    for (let i = position - (position % STRIDE); i < position; i++) sum += ERROR_RATES[qualities[i]]
    return sum
  }
}

/** The Phred value of a whole read's mean error rate, not rounded. */
export function meanQuality(qualities: Uint8Array): number {
  let errors = 0
  for (let i = 0; i < qualities.length; i++) errors += ERROR_RATES[qualities[i]]
  return Math.abs(10 * Math.log10(errors / qualities.length))
}
