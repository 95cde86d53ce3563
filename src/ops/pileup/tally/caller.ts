import { Judge, MODIFIED, OVERFULL, UNMODIFIED } from '../../../modbam/judge.ts'
import type { Thresholds } from '../../../modbam/thresholds.ts'
import { type Track, VALUE_COUNT } from '../../../modbam/track.ts'
import { CANONICAL, COLUMN_BITS, type Columns, FAIL, NOWHERE } from './columns.ts'

/** Set beside the column of a call that is overfull. */
const OVERFULL_BIT = 1 << COLUMN_BITS
/** With more codes than this, a table of all their values is too large to be worth keeping. */
const MAX_REMEMBERED_CODES = 2

/** Puts each listed call of a track in its column. */
export class Caller {
  /** Of each of the track's codes; `NOWHERE` if it is ignored. */
  readonly codeColumns: readonly number[]
  private readonly track: Track
  private readonly judge: Judge
  /** The judge's answers, by the values of the codes; 0 until it has been asked. */
  private readonly answers: Uint16Array | undefined

  constructor(track: Track, thresholds: Thresholds, columns: Columns) {
    const width = track.codes.length
    this.codeColumns = track.codes.map(({ code, ignored }) => (ignored ? NOWHERE : columns.of(track.base, code)))
    this.track = track
    this.judge = new Judge(track, thresholds)
    this.answers = width <= MAX_REMEMBERED_CODES ? new Uint16Array(VALUE_COUNT ** width) : undefined
  }

  /** Writes the columns to `out`, and returns how many calls were overfull. */
  call(out: Int32Array): number {
    const { answers } = this
    const { values, count, codes } = this.track
    const paired = codes.length === 2
    let overfull = 0
    for (let i = 0; i < count; i++) {
      let answer = 0
      if (answers) {
        const key = paired ? values[2 * i] * VALUE_COUNT + values[2 * i + 1] : values[i]
        answer = answers[key]
        if (answer === 0) answer = answers[key] = this.ask(i)
      } else answer = this.ask(i)
      out[i] = answer & (OVERFULL_BIT - 1)
      overfull += answer >> COLUMN_BITS
    }
    return overfull
  }

  private ask(index: number): number {
    const outcome = this.judge.decide(index)
    if (outcome >= MODIFIED) return this.codeColumns[outcome - MODIFIED]
    if (outcome === UNMODIFIED) return CANONICAL + this.track.base
    return outcome === OVERFULL ? FAIL | OVERFULL_BIT : FAIL
  }
}
