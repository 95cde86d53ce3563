import { CallClassifier, MODIFIED, OVERFULL, UNMODIFIED } from '../../../modbam/call-classifier.ts'
import type { Thresholds } from '../../../modbam/thresholds.ts'
import { type Track, VALUE_COUNT } from '../../../modbam/track.ts'
import { CANONICAL, COLUMN_BITS, type Columns, FAIL, NO_COLUMN } from './columns.ts'

/** This bit is set above the column's number if a call's probabilities sum to more than 1. */
const OVERFULL_BIT = 1 << COLUMN_BITS
/** With more codes than this, a table of all combinations of their values is too large to be worth keeping. */
const MAX_CACHED_CODES = 2

/** Finds the column in which each listed call of a track counts: failed, unmodified, or that of a code. */
export class CallColumns {
  /** The column of each of the track's codes, or `NO_COLUMN` if the code is ignored. */
  readonly codeColumns: readonly number[]
  private readonly track: Track
  private readonly classifier: CallClassifier
  /** The result of `classify` for each combination of the codes' values, or 0 if it is not known yet. */
  private readonly cache: Uint16Array | undefined

  constructor(track: Track, thresholds: Thresholds, columns: Columns) {
    const codeCount = track.codes.length
    this.codeColumns = track.codes.map(({ code, ignored }) =>
      ignored ? NO_COLUMN : columns.columnFor(track.base, code),
    )
    this.track = track
    this.classifier = new CallClassifier(track, thresholds)
    this.cache = codeCount <= MAX_CACHED_CODES ? new Uint16Array(VALUE_COUNT ** codeCount) : undefined
  }

  /**
   * Writes the column of each listed call to `out`. Returns the number of calls whose probabilities sum to more than 1.
   */
  writeColumns(out: Int32Array): number {
    const { cache } = this
    const { values, count, codes } = this.track
    const hasTwoCodes = codes.length === 2
    let overfullCalls = 0
    for (let i = 0; i < count; i++) {
      let result = 0
      if (cache) {
        const key = hasTwoCodes ? values[2 * i] * VALUE_COUNT + values[2 * i + 1] : values[i]
        result = cache[key]
        if (result === 0) {
          result = this.classify(i)
          cache[key] = result
        }
      } else {
        result = this.classify(i)
      }
      out[i] = result & (OVERFULL_BIT - 1)
      overfullCalls += result >> COLUMN_BITS
    }
    return overfullCalls
  }

  private classify(index: number): number {
    const outcome = this.classifier.decide(index)
    if (outcome >= MODIFIED) return this.codeColumns[outcome - MODIFIED]
    if (outcome === UNMODIFIED) return CANONICAL + this.track.base
    return outcome === OVERFULL ? FAIL | OVERFULL_BIT : FAIL
  }
}
