import { fieldsOf, RowBatch } from '../../io/table/table.ts'
import { CallClassifier, MODIFIED, OVERFULL, UNMODIFIED } from '../../modbam/call-classifier.ts'
import { NO_THRESHOLDS, type Thresholds } from '../../modbam/thresholds.ts'
import { type Track, UNKNOWN, UNLISTED } from '../../modbam/track.ts'
import type { CallingCounts } from '../calling/report.ts'
import { type CalledBase, IMPLIED, softClips } from './called-bases.ts'
import {
  CONTEXT_FIELDS,
  type ExtractRow,
  integerColumn,
  LEADING_FIELDS,
  type ReadContext,
  sharedColumns,
} from './rows.ts'

/** A row of `extractFull`: the probability of one code at one base of one read. */
export interface ProbabilityRow extends ExtractRow {
  /** The probability of the modification, from 0 to 1. */
  mod_qual: number
  mod_code: string
}

/** A row of `extractCalls`: the most likely state of one base of one read. */
export interface DecisionRow extends ExtractRow {
  /** The probability of the most likely state. */
  call_prob: number
  /** The most likely state: a code, or `-` for the unmodified base. */
  call_code: string
  /** Whether the call fails its threshold. */
  fail: boolean
  /** The base is not soft-clipped, on a read that is mapped. */
  within_alignment: boolean
}

/** The columns of `extractFull`, in order. */
export const FULL_FIELDS = fieldsOf<ProbabilityRow>({
  ...LEADING_FIELDS,
  mod_qual: 'float',
  mod_code: 'text',
  ...CONTEXT_FIELDS,
  inferred: 'bool',
  flag: 'int',
})
/** The columns of `extractCalls`, in order. */
export const CALLS_FIELDS = fieldsOf<DecisionRow>({
  ...LEADING_FIELDS,
  call_prob: 'float',
  call_code: 'text',
  ...CONTEXT_FIELDS,
  fail: 'bool',
  inferred: 'bool',
  within_alignment: 'bool',
  flag: 'int',
})

/** Collects rows. Each has a called base, a probability, a code, and a flag that becomes `inferred` or `fail`. */
class PendingRows {
  readonly calledBases: CalledBase[] = []
  readonly probabilities: number[] = []
  readonly flags: boolean[] = []
  private readonly codes: number[] = []
  private readonly labels: string[] = []

  add(calledBase: CalledBase, probability: number, code: string, flag: boolean): void {
    this.calledBases.push(calledBase)
    this.probabilities.push(probability)
    this.flags.push(flag)
    if (!this.labels.includes(code)) this.labels.push(code)
    this.codes.push(this.labels.indexOf(code))
  }

  get codeColumn(): { codes: Int32Array; labels: string[] } {
    return { codes: new Int32Array(this.codes), labels: this.labels }
  }
}

/** Returns a function that gives the classifier of a track, which is made on first use. */
function classifierCache(thresholds: Thresholds): (track: Track) => CallClassifier {
  const classifiers = new WeakMap<Track, CallClassifier>()
  return track => {
    let classifier = classifiers.get(track)
    if (!classifier) {
      classifier = new CallClassifier(track, thresholds)
      classifiers.set(track, classifier)
    }
    return classifier
  }
}

/** The value of one code at a called base: its ML byte, `UNLISTED` or `UNKNOWN`. */
function valueAt({ track, index }: CalledBase, codeIndex: number): number {
  if (index !== IMPLIED) return track.values[index * track.codes.length + codeIndex]
  return track.codes[codeIndex].implicit ? UNLISTED : UNKNOWN
}

/** Makes the rows for some called bases of one read. */
export type RowMaker<Row> = (context: ReadContext, calledBases: readonly CalledBase[]) => RowBatch<Row>

/** Makes the rows of `extractFull`: one for each code of each called base. */
export function probabilityRows(): RowMaker<ProbabilityRow> {
  const classifierFor = classifierCache(NO_THRESHOLDS)
  return (context, calledBases) => {
    const rows = new PendingRows()
    for (const calledBase of calledBases) {
      const { track, index } = calledBase
      const classifier = classifierFor(track)
      if (index !== IMPLIED) classifier.decide(index)
      for (let codeIndex = 0; codeIndex < track.codes.length; codeIndex++) {
        const { code, ignored } = track.codes[codeIndex]
        const value = valueAt(calledBase, codeIndex)
        if (ignored || value === UNKNOWN) continue
        const probability = index === IMPLIED ? 0 : classifier.withShare(value)
        rows.add(calledBase, probability, code, value === UNLISTED)
      }
    }
    return new RowBatch<ProbabilityRow>(FULL_FIELDS, rows.calledBases.length, {
      ...sharedColumns(context, rows.calledBases),
      mod_qual: new Float32Array(rows.probabilities),
      mod_code: rows.codeColumn,
      inferred: integerColumn(rows.flags, Boolean),
    })
  }
}

/**
 * Makes the rows of `extractCalls`: one for each called base. Calls whose probabilities sum to more than 1 are added to
 * `counts`.
 */
export function decisionRows(thresholds: Thresholds, counts: CallingCounts, passOnly: boolean): RowMaker<DecisionRow> {
  const classifierFor = classifierCache(thresholds)
  // A row names the most likely state even if the call fails, so that state is found without thresholds.
  const unfilteredClassifierFor = classifierCache(NO_THRESHOLDS)
  return (context, calledBases) => {
    const { read } = context
    const [left, right] = softClips(read)
    const rows = new PendingRows()
    for (const calledBase of calledBases) {
      const { track, index } = calledBase
      if (index === IMPLIED) {
        rows.add(calledBase, 1, '-', false)
        continue
      }
      const outcome = classifierFor(track).decide(index)
      const fails = outcome < UNMODIFIED
      if (outcome === OVERFULL) counts.overfullCalls++
      if (fails && passOnly) continue
      const unfiltered = unfilteredClassifierFor(track)
      unfiltered.decide(index)
      const code = unfiltered.state >= MODIFIED ? track.codes[unfiltered.state - MODIFIED].code : '-'
      rows.add(calledBase, unfiltered.confidence, code, fails)
    }
    return new RowBatch<DecisionRow>(CALLS_FIELDS, rows.calledBases.length, {
      ...sharedColumns(context, rows.calledBases),
      call_prob: new Float32Array(rows.probabilities),
      call_code: rows.codeColumn,
      fail: integerColumn(rows.flags, Boolean),
      inferred: integerColumn(rows.calledBases, ({ index }) => index === IMPLIED),
      within_alignment: integerColumn(
        rows.calledBases,
        ({ position }) => read.mapped && position >= left && position < read.length - right,
      ),
    })
  }
}
