import { preferredCode } from './codes.ts'
import type { Thresholds } from './thresholds.ts'
import { type Track, UNKNOWN, UNLISTED } from './track.ts'

// What a call comes out as.
export const FAILED = 0
/** It fails because its probabilities sum to more than 1, by more than rounding explains. */
export const OVERFULL = 1
export const UNMODIFIED = 2
/** Plus the index of the code in its track. */
export const MODIFIED = 3

/** Decides the calls of one track. Each step rounds to single precision, as modkit's do. */
export class Judge {
  /** The probability of the likeliest passing state of the last call. */
  confidence = 0
  /** That state, even if the call was overfull. */
  state = FAILED
  /** What each state of the last call got of the ignored codes' probability. */
  private share = 0
  private readonly track: Track
  private readonly unmodifiedThreshold: number
  private readonly codeThresholds: number[]

  constructor(track: Track, { bases, codes }: Thresholds) {
    this.track = track
    this.unmodifiedThreshold = bases[track.base] ?? 0
    this.codeThresholds = track.codes.map(({ code }) => codes.get(preferredCode(code)) ?? this.unmodifiedThreshold)
  }

  /** The outcome of the track's listed call at `index`. */
  decide(index: number): number {
    const { codes, values } = this.track
    const row = index * codes.length
    // Less the allowance for rounding, 1/256 for each listed probability.
    let sum = 0
    let ignored = 0
    let states = 1
    for (let j = 0; j < codes.length; j++) {
      const value = values[row + j]
      if (value === UNKNOWN) continue
      if (value !== UNLISTED) sum += probabilityOf(value) - 1 / 256
      if (codes[j].ignored) ignored += probabilityOf(value)
      else states++
    }
    this.share = Math.fround(ignored / states)
    let outcome = FAILED
    let best = 0
    let modified = 0
    for (let j = 0; j < codes.length; j++) {
      if (values[row + j] === UNKNOWN || codes[j].ignored) continue
      const probability = this.withShare(values[row + j])
      modified = Math.fround(modified + probability)
      // Ties go to the later code, and then to the unmodified base.
      if (probability >= this.codeThresholds[j] && probability >= best) {
        outcome = MODIFIED + j
        best = probability
      }
    }
    const unmodified = Math.max(0, Math.fround(1 - modified))
    if (unmodified >= this.unmodifiedThreshold && unmodified >= best) {
      outcome = UNMODIFIED
      best = unmodified
    }
    this.confidence = best
    this.state = outcome
    return sum > 1 ? OVERFULL : outcome
  }

  /** The probability of a code that had this value in the last call. */
  withShare(value: number): number {
    return Math.fround(probabilityOf(value) + this.share)
  }
}

const probabilityOf = (value: number): number => (value === UNLISTED ? 0 : (value + 0.5) / 256)
