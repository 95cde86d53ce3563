import { fieldsOf, RowBatch } from '../../io/table/table.ts'
import { Judge, MODIFIED, OVERFULL, UNMODIFIED } from '../../modbam/judge.ts'
import { NO_THRESHOLDS, type Thresholds } from '../../modbam/thresholds.ts'
import { type Track, UNKNOWN, UNLISTED } from '../../modbam/track.ts'
import type { CallingCounts } from '../calling/report.ts'
import { clipsOf, type Entry, IMPLIED } from './entries.ts'
import { CONTEXT_FIELDS, type Context, type ExtractRow, integersOf, LEADING_FIELDS, sharedColumns } from './rows.ts'

export interface ProbabilityRow extends ExtractRow {
  mod_qual: number
  mod_code: string
}

export interface DecisionRow extends ExtractRow {
  /** Of the likeliest state. */
  call_prob: number
  /** That state: a code, or `-` for the unmodified base. */
  call_code: string
  fail: boolean
  /** The base is not soft-clipped, on a read that is mapped. */
  within_alignment: boolean
}

export const FULL_FIELDS = fieldsOf<ProbabilityRow>({
  ...LEADING_FIELDS,
  mod_qual: 'float',
  mod_code: 'text',
  ...CONTEXT_FIELDS,
  inferred: 'bool',
  flag: 'int',
})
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

/** Rows being gathered: for each, its entry and a probability, a code and a flag. */
class Picked {
  readonly entries: Entry[] = []
  readonly probabilities: number[] = []
  readonly flags: boolean[] = []
  private readonly codes: number[] = []
  private readonly labels: string[] = []

  add(entry: Entry, probability: number, code: string, flag: boolean): void {
    this.entries.push(entry)
    this.probabilities.push(probability)
    this.flags.push(flag)
    this.codes.push(this.labels.includes(code) ? this.labels.indexOf(code) : this.labels.push(code) - 1)
  }

  get codeColumn(): { codes: Int32Array; labels: string[] } {
    return { codes: new Int32Array(this.codes), labels: this.labels }
  }
}

function judgesOf(thresholds: Thresholds): (track: Track) => Judge {
  const judges = new WeakMap<Track, Judge>()
  return track => judges.get(track) ?? (judges.set(track, new Judge(track, thresholds)).get(track) as Judge)
}

export type RowMaker<Row> = (context: Context, entries: readonly Entry[]) => RowBatch<Row>

export function probabilityRows(): RowMaker<ProbabilityRow> {
  const judgeOf = judgesOf(NO_THRESHOLDS)
  return (context, entries) => {
    const picked = new Picked()
    for (const entry of entries) {
      const { track, index } = entry
      const judge = judgeOf(track)
      if (index !== IMPLIED) judge.decide(index)
      for (let j = 0; j < track.codes.length; j++) {
        const { code, ignored, implicit } = track.codes[j]
        const value = index !== IMPLIED ? track.values[index * track.codes.length + j] : implicit ? UNLISTED : UNKNOWN
        if (!ignored && value !== UNKNOWN) {
          picked.add(entry, index === IMPLIED ? 0 : judge.withShare(value), code, value === UNLISTED)
        }
      }
    }
    return new RowBatch<ProbabilityRow>(FULL_FIELDS, picked.entries.length, {
      ...sharedColumns(context, picked.entries),
      mod_qual: new Float32Array(picked.probabilities),
      mod_code: picked.codeColumn,
      inferred: integersOf(picked.flags, Boolean),
    })
  }
}

export function decisionRows(thresholds: Thresholds, counts: CallingCounts, passOnly: boolean): RowMaker<DecisionRow> {
  const [likeliestOf, judgeOf] = [judgesOf(NO_THRESHOLDS), judgesOf(thresholds)]
  return (context, entries) => {
    const { read } = context
    const [left, right] = clipsOf(read)
    const picked = new Picked()
    for (const entry of entries) {
      const { track, index } = entry
      if (index === IMPLIED) {
        picked.add(entry, 1, '-', false)
        continue
      }
      const outcome = judgeOf(track).decide(index)
      const fails = outcome < UNMODIFIED
      if (outcome === OVERFULL) counts.overfullCalls++
      const likeliest = likeliestOf(track)
      likeliest.decide(index)
      if (!(fails && passOnly)) {
        picked.add(entry, likeliest.confidence, track.codes[likeliest.state - MODIFIED]?.code ?? '-', fails)
      }
    }
    return new RowBatch<DecisionRow>(CALLS_FIELDS, picked.entries.length, {
      ...sharedColumns(context, picked.entries),
      call_prob: new Float32Array(picked.probabilities),
      call_code: picked.codeColumn,
      fail: integersOf(picked.flags, Boolean),
      inferred: integersOf(picked.entries, ({ index }) => index === IMPLIED),
      within_alignment: integersOf(
        picked.entries,
        ({ position }) => read.mapped && position >= left && position < read.length - right,
      ),
    })
  }
}
