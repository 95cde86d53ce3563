import { NO_QUALITY } from '../../io/bam/read.ts'

const ERROR_RATES = Float64Array.from({ length: 256 }, (_, quality) => 10 ** (-0.1 * quality))
/** Running sums are kept at every so many bases, which makes them far cheaper to build than one for each. */
const STRIDE = 8

/** nanalogue's own arithmetic, whose last bit decides a tie. */
function direct(qualities: Uint8Array): number {
  const lowest = qualities.reduce((a, b) => Math.min(a, b))
  const sum = qualities.reduce((total, quality) => total + ERROR_RATES[quality - lowest], 0)
  return lowest + Math.round(-10 * Math.log10(sum / qualities.length))
}

function runningErrors(qualities: Uint8Array): Float64Array {
  const sums = new Float64Array(Math.floor(qualities.length / STRIDE) + 1)
  const pair = (at: number): number => ERROR_RATES[qualities[at]] + ERROR_RATES[qualities[at + 1]]
  for (let i = 1, at = 0, sum = 0; i < sums.length; i++, at += STRIDE) {
    sum += pair(at) + pair(at + 2) + (pair(at + 4) + pair(at + 6))
    sums[i] = sum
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

  of(start: number, end: number): number {
    const { qualities } = this
    if (!qualities || qualities[start] === NO_QUALITY) return NO_QUALITY
    const upToEnd = this.errorsBefore(qualities, end)
    const errors = upToEnd - this.errorsBefore(qualities, start)
    const phred = -10 * Math.log10(errors / (end - start))
    // The most that rounding in the running sums can have moved it.
    const doubt = 1e-9 + (1e-15 * (end - start + STRIDE) * upToEnd) / errors
    const isClear = errors > 0 && Math.abs(phred - Math.floor(phred) - 0.5) > doubt
    return isClear ? Math.round(Math.abs(phred)) : direct(qualities.subarray(start, end))
  }

  private errorsBefore(qualities: Uint8Array, position: number): number {
    this.sums ??= runningErrors(qualities)
    let sum = this.sums[Math.floor(position / STRIDE)]
    for (let at = position - (position % STRIDE); at < position; at++) sum += ERROR_RATES[qualities[at]]
    return sum
  }
}

/** The Phred value of a whole read's mean error rate, not rounded. */
export function meanQuality(qualities: Uint8Array): number {
  let errors = 0
  for (let at = 0; at < qualities.length; at++) errors += ERROR_RATES[qualities[at]]
  return Math.abs(10 * Math.log10(errors / qualities.length))
}
