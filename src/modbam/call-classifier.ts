import { BASES } from './bases.ts'
import { preferredCode } from './codes.ts'
import { anyCodeOn, type Thresholds } from './thresholds.ts'
import { type Track, type TrackCode, UNKNOWN, UNLISTED } from './track.ts'

// The outcomes of a call.
/** No state reaches its threshold. */
export const FAILED = 0
/** The call fails because its probabilities sum to more than 1, by more than rounding explains. */
export const OVERFULL = 1
/** The base is unmodified. */
export const UNMODIFIED = 2
/** The base is modified. The outcome is this number plus the index of the code in its track. */
export const MODIFIED = 3

/** An ML byte stands for a range of probabilities of this width. */
const ML_STEP = 1 / 256

/** What a classifier needs of a track. */
interface ClassifiedCalls extends Pick<Track, 'base' | 'values'> {
  readonly codes: readonly Pick<TrackCode, 'code' | 'ignored'>[]
}

/**
 * Decides the calls of one track. A base's possible states are "unmodified" and each of the track's codes, and the most
 * likely state that reaches its threshold wins. Each step rounds to single precision, as modkit's steps do.
 */
export class CallClassifier {
  /** The probability of the likeliest passing state of the last call. */
  confidence = 0
  /** The most likely passing state of the last call, even if the call was `OVERFULL`. */
  state = FAILED
  /** The probability of the ignored codes is divided equally among the states. This is one share, in the last call. */
  private ignoredShare = 0
  private readonly track: ClassifiedCalls
  private readonly unmodifiedThreshold: number
  private readonly codeThresholds: number[]

  constructor(track: ClassifiedCalls, { bases, codes }: Thresholds) {
    this.track = track
    this.unmodifiedThreshold = bases[track.base] ?? 0
    const anyCodeThreshold = codes.get(anyCodeOn(BASES[track.base])) ?? this.unmodifiedThreshold
    this.codeThresholds = track.codes.map(({ code }) => codes.get(preferredCode(code)) ?? anyCodeThreshold)
  }

  /** The outcome of the track's listed call at `index`. */
  decide(index: number): number {
    const { codes, values } = this.track
    const row = index * codes.length
    // The sum of the listed probabilities, less an allowance for rounding in each.
    let lowestPossibleSum = 0
    let ignoredProbability = 0
    let stateCount = 1
    for (let codeIndex = 0; codeIndex < codes.length; codeIndex++) {
      const value = values[row + codeIndex]
      if (value === UNKNOWN) continue
      if (value !== UNLISTED) lowestPossibleSum += probabilityOf(value) - ML_STEP
      if (codes[codeIndex].ignored) ignoredProbability += probabilityOf(value)
      else stateCount++
    }
    this.ignoredShare = Math.fround(ignoredProbability / stateCount)
    let outcome = FAILED
    let bestProbability = 0
    let modifiedProbability = 0
    for (let codeIndex = 0; codeIndex < codes.length; codeIndex++) {
      if (values[row + codeIndex] === UNKNOWN || codes[codeIndex].ignored) continue
      const probability = this.withShare(values[row + codeIndex])
      modifiedProbability = Math.fround(modifiedProbability + probability)
      // Ties go to the later code, and then to the unmodified base.
      if (probability >= this.codeThresholds[codeIndex] && probability >= bestProbability) {
        outcome = MODIFIED + codeIndex
        bestProbability = probability
      }
    }
    const unmodifiedProbability = Math.max(0, Math.fround(1 - modifiedProbability))
    if (unmodifiedProbability >= this.unmodifiedThreshold && unmodifiedProbability >= bestProbability) {
      outcome = UNMODIFIED
      bestProbability = unmodifiedProbability
    }
    this.confidence = bestProbability
    this.state = outcome
    return lowestPossibleSum > 1 ? OVERFULL : outcome
  }

  /** The probability of a code that had this value in the last call, including its share of the ignored codes. */
  withShare(value: number): number {
    return Math.fround(probabilityOf(value) + this.ignoredShare)
  }
}

/** An ML byte is taken as the middle of its range. */
const probabilityOf = (value: number): number => (value === UNLISTED ? 0 : (value + 0.5) / 256)
