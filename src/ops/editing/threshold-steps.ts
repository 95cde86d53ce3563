// The steps that decide each call as the pileup does, with the same classifier.

import { ensureCapacity } from '../../core/arrays.ts'
import { CallClassifier, FAILED, MODIFIED, OVERFULL, UNMODIFIED } from '../../modbam/call-classifier.ts'
import type { Thresholds } from '../../modbam/thresholds.ts'
import { MAX_TABLE_CODES, UNKNOWN, VALUE_COUNT } from '../../modbam/track.ts'
import type { EditableCalls } from './editable-calls.ts'

/** The ML byte of the code that wins a call. */
const CERTAIN = 255
const NOT_YET_DECIDED = -1
const MAX_CACHED_DECIDERS = 64

/** How many calls were removed, by the reason. */
export interface FailureCounts {
  failedCalls: number
  overfullCalls: number
}

/** Decides the calls of one base with one set of codes. */
class Decider {
  /** The classifier sees one call at a time, in this array. */
  private readonly row: Int32Array
  private readonly classifier: CallClassifier
  private readonly knownOutcomes: Int8Array | undefined

  constructor({ track, codes }: EditableCalls, thresholds: Thresholds) {
    this.row = new Int32Array(codes.length)
    this.classifier = new CallClassifier({ base: track.base, codes, values: this.row }, thresholds)
    const fitsInTable = codes.length <= MAX_TABLE_CODES
    this.knownOutcomes = fitsInTable ? new Int8Array(VALUE_COUNT ** codes.length).fill(NOT_YET_DECIDED) : undefined
  }

  /** Writes the outcome of each call to `outcomes`. */
  decideAll({ values, count }: EditableCalls, outcomes: Int32Array): void {
    const { knownOutcomes } = this
    const width = this.row.length
    if (!knownOutcomes) {
      for (let row = 0; row < count; row++) outcomes[row] = this.decide(values, row * width)
      return
    }
    for (let row = 0; row < count; row++) {
      const rowStart = row * width
      const key = width === 1 ? values[rowStart] : values[rowStart] * VALUE_COUNT + values[rowStart + 1]
      if (knownOutcomes[key] === NOT_YET_DECIDED) knownOutcomes[key] = this.decide(values, rowStart)
      outcomes[row] = knownOutcomes[key]
    }
  }

  private decide(values: Int32Array, rowStart: number): number {
    const { row } = this
    for (let column = 0; column < row.length; column++) row[column] = values[rowStart + column]
    return this.classifier.decide(0)
  }
}

function countFailures(outcomes: Int32Array, count: number, counts: FailureCounts): void {
  let failed = 0
  let overfull = 0
  for (let row = 0; row < count; row++) {
    failed += Number(outcomes[row] === FAILED)
    overfull += Number(outcomes[row] === OVERFULL)
  }
  counts.failedCalls += failed
  counts.overfullCalls += overfull
}

/** Gives a code the highest ML byte at the calls that it wins, and 0 at the others. */
function writeWinners({ codes, values, count }: EditableCalls, column: number, outcomes: Int32Array): void {
  const width = codes.length
  const { ignored } = codes[column]
  for (let row = 0; row < count; row++) {
    const index = row * width + column
    // An ignored code has already given its share to the decision, and must not give it again.
    if (ignored || values[index] === UNKNOWN) values[index] = UNKNOWN
    else values[index] = CERTAIN * Number(outcomes[row] === MODIFIED + column)
  }
}

/** Makes a code unknown at the calls that did not pass. */
function removeFailures({ codes, values, count }: EditableCalls, column: number, outcomes: Int32Array): void {
  const width = codes.length
  for (let row = 0; row < count; row++) {
    const index = row * width + column
    // Failures come at random, so multiplying is quicker than a branch.
    const hasFailed = Number(outcomes[row] < UNMODIFIED)
    values[index] += hasFailed * (UNKNOWN - values[index])
  }
}

/** Removes the calls that fail their threshold. With `callsWinners`, the others become certain. */
export class ThresholdFilter {
  private readonly thresholds: Thresholds
  private readonly callsWinners: boolean
  private readonly deciders = new Map<string, Decider>()
  private outcomes: Int32Array = new Int32Array(0)

  constructor(thresholds: Thresholds, callsWinners: boolean) {
    this.thresholds = thresholds
    this.callsWinners = callsWinners
  }

  apply(calls: EditableCalls, counts: FailureCounts): void {
    // An implied call is certain to be unmodified, so it passes any threshold, and only the rows need deciding.
    calls.makeExplicit()
    this.outcomes = ensureCapacity(this.outcomes, calls.count)
    const { outcomes } = this
    this.deciderOf(calls).decideAll(calls, outcomes)
    countFailures(outcomes, calls.count, counts)
    for (let column = 0; column < calls.codes.length; column++) {
      if (this.callsWinners) writeWinners(calls, column, outcomes)
      removeFailures(calls, column, outcomes)
    }
  }

  private deciderOf(calls: EditableCalls): Decider {
    const key = `${calls.track.base}:${calls.codes.map(({ code }) => code)}`
    let decider = this.deciders.get(key)
    if (!decider) {
      if (this.deciders.size === MAX_CACHED_DECIDERS) this.deciders.clear()
      decider = new Decider(calls, this.thresholds)
      this.deciders.set(key, decider)
    }
    return decider
  }
}
