import { ColumnMemory } from '../../io/table/column-memory.ts'
import { type Column, type Field, fieldsOf, RowBatch } from '../../io/table/table.ts'
import { CallClassifier, OVERFULL, UNMODIFIED } from '../../modbam/call-classifier.ts'
import { NO_THRESHOLDS, type Thresholds } from '../../modbam/thresholds.ts'
import { type Track, UNKNOWN, UNLISTED } from '../../modbam/track.ts'
import type { CallingCounts } from '../calling/report.ts'
import { IMPLIED, softClips } from './called-bases.ts'
import { Decisions, UNMODIFIED_STATE } from './decisions.ts'
import type { ReadContext } from './read-context.ts'
import { CONTEXT_FIELDS, type ExtractRow, LEADING_FIELDS, sharedColumns } from './rows.ts'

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
export const FULL_FIELDS = fieldsOf<Omit<ProbabilityRow, 'motifs'>>({
  ...LEADING_FIELDS,
  mod_qual: 'float',
  mod_code: 'text',
  ...CONTEXT_FIELDS,
  inferred: 'bool',
  flag: 'int',
})
/** The columns of `extractCalls`, in order. */
export const CALLS_FIELDS = fieldsOf<Omit<DecisionRow, 'motifs'>>({
  ...LEADING_FIELDS,
  call_prob: 'float',
  call_code: 'text',
  ...CONTEXT_FIELDS,
  fail: 'bool',
  inferred: 'bool',
  within_alignment: 'bool',
  flag: 'int',
})

/** Returns a function that gives what `make` gave for a track when it was first met. */
function cachedByTrack<Value>(make: (track: Track) => Value): (track: Track) => Value {
  const values = new WeakMap<Track, Value>()
  return track => {
    let value = values.get(track)
    if (!value) {
      value = make(track)
      values.set(track, value)
    }
    return value
  }
}

/** The labels of all the tracks in one list, and the index at which each track's labels start. */
function joinLabels(labelsByTrack: readonly string[][]): { labels: string[]; firstLabels: number[] } {
  const labels: string[] = []
  const firstLabels: number[] = []
  for (const trackLabels of labelsByTrack) {
    firstLabels.push(labels.length)
    for (const label of trackLabels) labels.push(label)
  }
  return { labels, firstLabels }
}

const codesOf = (track: Track): string[] => track.codes.map(({ code }) => code)

/** The value of one code at a call of a track: its ML byte, `UNLISTED` or `UNKNOWN`. */
function valueAt(track: Track, callIndex: number, codeIndex: number): number {
  if (callIndex !== IMPLIED) return track.values[callIndex * track.codes.length + codeIndex]
  return track.codes[codeIndex].implicit ? UNLISTED : UNKNOWN
}

/** Makes the rows for the called bases of one read that have these ids. It adds what it meets to `counts`. */
export type RowMaker<Row> = (context: ReadContext, ids: Int32Array, counts: CallingCounts) => RowBatch<Row>

/** Makes the rows of `extractFull`: one for each code of each called base. */
export function probabilityRows(fields: readonly Field[]): RowMaker<ProbabilityRow> {
  const memory = new ColumnMemory()
  const classifierOf = cachedByTrack(track => new CallClassifier(track, NO_THRESHOLDS))
  return (context, ids) => {
    const { tracks, trackIndices, callIndices } = context.calledBases
    const classifiers = tracks.map(classifierOf)
    const hasIgnoredCode = tracks.some(track => track.codes.some(code => code.ignored))
    const { labels, firstLabels } = joinLabels(tracks.map(codesOf))
    const maxRows = ids.length * Math.max(...tracks.map(track => track.codes.length))
    const rowIds = memory.integers(maxRows)
    const probabilities = memory.floats(maxRows)
    const codes = memory.integers(maxRows)
    const inferred = memory.integers(maxRows)
    let rows = 0
    for (let i = 0; i < ids.length; i++) {
      const trackIndex = trackIndices[ids[i]]
      const callIndex = callIndices[ids[i]]
      const track = tracks[trackIndex]
      const classifier = classifiers[trackIndex]
      // Deciding a call is needed only to share out the probability of the ignored codes.
      if (hasIgnoredCode && callIndex !== IMPLIED) classifier.decide(callIndex)
      for (let codeIndex = 0; codeIndex < track.codes.length; codeIndex++) {
        const value = valueAt(track, callIndex, codeIndex)
        if (track.codes[codeIndex].ignored || value === UNKNOWN) continue
        rowIds[rows] = ids[i]
        probabilities[rows] = callIndex === IMPLIED ? 0 : classifier.withShare(value)
        codes[rows] = firstLabels[trackIndex] + codeIndex
        inferred[rows] = Number(value === UNLISTED)
        rows++
      }
    }
    const ownColumns = { mod_qual: probabilities, mod_code: { codes, labels }, inferred }
    const columns = Object.assign(sharedColumns(context, rowIds.subarray(0, rows), memory), ownColumns)
    return new RowBatch<ProbabilityRow>(fields, rows, columns)
  }
}

/** For each id, 1 if its base is on a mapped read and is not soft-clipped. */
function withinAlignment({ read, calledBases }: ReadContext, ids: Int32Array, memory: ColumnMemory): Column {
  if (!read.mapped) return false
  const [left, right] = softClips(read)
  const end = read.length - right
  const flags = memory.integers(ids.length)
  for (let row = 0; row < ids.length; row++) {
    const position = calledBases.positions[ids[row]]
    flags[row] = Number(position >= left && position < end)
  }
  return flags
}

/** Makes the rows of `extractCalls`: one for each called base. It counts the calls whose probabilities sum to over 1. */
export function decisionRows(
  fields: readonly Field[],
  thresholds: Thresholds,
  passOnly: boolean,
): RowMaker<DecisionRow> {
  const memory = new ColumnMemory()
  const decisionsOf = cachedByTrack(track => new Decisions(track, thresholds))
  return (context, ids, counts) => {
    const { tracks, trackIndices, callIndices } = context.calledBases
    const decisionsByTrack = tracks.map(decisionsOf)
    const { labels, firstLabels } = joinLabels(tracks.map(track => ['-', ...codesOf(track)]))
    const rowIds = memory.integers(ids.length)
    const probabilities = memory.floats(ids.length)
    const codes = memory.integers(ids.length)
    const fail = memory.integers(ids.length)
    const inferred = memory.integers(ids.length)
    let rows = 0
    for (let i = 0; i < ids.length; i++) {
      const trackIndex = trackIndices[ids[i]]
      const callIndex = callIndices[ids[i]]
      if (callIndex === IMPLIED) {
        probabilities[rows] = 1
        codes[rows] = firstLabels[trackIndex] + UNMODIFIED_STATE
        inferred[rows] = 1
      } else {
        const decisions = decisionsByTrack[trackIndex]
        const slot = decisions.slotOf(callIndex)
        const outcome = decisions.outcomes[slot]
        const fails = outcome < UNMODIFIED
        if (outcome === OVERFULL) counts.overfullCalls++
        if (fails && passOnly) continue
        probabilities[rows] = decisions.confidences[slot]
        codes[rows] = firstLabels[trackIndex] + decisions.states[slot]
        fail[rows] = Number(fails)
      }
      rowIds[rows] = ids[i]
      rows++
    }
    const keptIds = rowIds.subarray(0, rows)
    const ownColumns = {
      call_prob: probabilities,
      call_code: { codes, labels },
      fail,
      inferred,
      within_alignment: withinAlignment(context, keptIds, memory),
    }
    return new RowBatch<DecisionRow>(fields, rows, Object.assign(sharedColumns(context, keptIds, memory), ownColumns))
  }
}
