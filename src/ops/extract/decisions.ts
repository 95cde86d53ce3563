import { CallClassifier, MODIFIED } from '../../modbam/call-classifier.ts'
import { NO_THRESHOLDS, type Thresholds } from '../../modbam/thresholds.ts'
import { MAX_TABLE_CODES, type Track, VALUE_COUNT } from '../../modbam/track.ts'

/** The index that stands for the unmodified base. A track's own codes follow it. */
export const UNMODIFIED_STATE = 0

/**
 * Decides the listed calls of one track for `extractCalls`. Millions of calls have only a few thousand different ML
 * values, so the decision for each is kept in a table.
 */
export class Decisions {
  /** By slot: the outcome under the thresholds, as a `CallClassifier` gives it. */
  readonly outcomes: Int16Array
  /** By slot: the most likely state, even if the call fails. */
  readonly states: Int16Array
  /** By slot: the probability of that state. */
  readonly confidences: Float32Array
  private readonly isKnown: Uint8Array
  private readonly track: Track
  private readonly classifier: CallClassifier
  private readonly unfiltered: CallClassifier

  constructor(track: Track, thresholds: Thresholds) {
    const codeCount = track.codes.length
    const slotCount = codeCount <= MAX_TABLE_CODES ? VALUE_COUNT ** codeCount : 1
    this.outcomes = new Int16Array(slotCount)
    this.states = new Int16Array(slotCount)
    this.confidences = new Float32Array(slotCount)
    this.isKnown = new Uint8Array(slotCount)
    this.track = track
    this.classifier = new CallClassifier(track, thresholds)
    this.unfiltered = new CallClassifier(track, NO_THRESHOLDS)
  }

  /** The slot that holds the decision on the track's listed call at `index`, at least until the next is asked for. */
  slotOf(index: number): number {
    const { codes, values } = this.track
    if (codes.length > MAX_TABLE_CODES) return this.decide(index, 0)
    const slot = codes.length === 2 ? values[2 * index] * VALUE_COUNT + values[2 * index + 1] : values[index]
    return this.isKnown[slot] ? slot : this.decide(index, slot)
  }

  private decide(index: number, slot: number): number {
    const { unfiltered } = this
    this.outcomes[slot] = this.classifier.decide(index)
    unfiltered.decide(index)
    this.states[slot] = unfiltered.state >= MODIFIED ? 1 + unfiltered.state - MODIFIED : UNMODIFIED_STATE
    this.confidences[slot] = unfiltered.confidence
    this.isKnown[slot] = 1
    return slot
  }
}
