// A table with a row for each read, and its number of calls of each state, as modkit's `extract read-stats` writes.

import { checkOptionNames, type KnownOptions } from '../../core/schema.ts'
import type { Items } from '../../core/stream.ts'
import type { Read } from '../../io/bam/read.ts'
import type { ReadBatches } from '../../io/bam/stream.ts'
import { RowBatch, Table } from '../../io/table/table.ts'
import { BASES } from '../../modbam/bases.ts'
import { OVERFULL, UNMODIFIED } from '../../modbam/call-classifier.ts'
import { preferredCode } from '../../modbam/codes.ts'
import type { Thresholds } from '../../modbam/thresholds.ts'
import { finishCalling } from '../calling/finish.ts'
import {
  type CallingSettings,
  POSITION_OPTIONS,
  type PositionOptions,
  perCallSettings,
  SCOPE_OPTIONS,
  type ScopeOptions,
  type ThresholdOptions,
} from '../calling/options.ts'
import { type Passes, withPasses } from '../calling/passes.ts'
import { PositionFilter } from '../calling/position-filter.ts'
import type { CallingCounts, CallingReport } from '../calling/report.ts'
import { Scope } from '../calling/scope.ts'
import { ScopedCalls } from '../calling/scoped-calls.ts'
import { hasValidTags } from '../calling/valid-tags.ts'
import type { Op } from '../pipe.ts'
import { CalledBases, IMPLIED } from './called-bases.ts'
import { UNMODIFIED_STATE } from './decisions.ts'
import { DecisionsByTrack } from './decisions-by-track.ts'
import { ReadStatsColumns } from './read-stats-columns.ts'

/** The options of `extractReadStats`. No threshold is estimated: without one, every call passes. */
export interface ExtractReadStatsOptions
  extends ScopeOptions,
    PositionOptions,
    Pick<ThresholdOptions, 'threshold' | 'modThresholds'> {
  /** The modifications that get a column each, as `C:m`. A known one, such as `5mC` or `m`, needs no base. */
  modCodes: readonly string[]
  /** Leave out unmapped reads, and bases that are not aligned. */
  mappedOnly?: boolean
  /** Called after the last row, with what was read and what was skipped. */
  onReport?: (report: CallingReport) => void
}

/** The calls of one record. The counts are named `unmodified_C`, `modified_m`, `other_modified_C` and `fail_` with those. */
export type ReadStatsRow = Record<`${string}modified_${string}`, number> & {
  read_id: string
  /** `unmapped` if the record has no contig. An unmapped mate has its partner's. */
  chrom: string
  /** 0-based; -1 if the record has no position. */
  aln_start: number
  read_length: number
}

export function readStatsSettings(options: ExtractReadStatsOptions): CallingSettings {
  return perCallSettings({ ...options, threshold: options.threshold ?? 0 }, options.mappedOnly)
}

export function readStatsColumns({ modCodes, threshold, modThresholds }: ExtractReadStatsOptions): ReadStatsColumns {
  return new ReadStatsColumns(modCodes, threshold !== undefined || modThresholds !== undefined)
}

function givenThresholds({ baseThresholds = [], codeThresholds }: CallingSettings): Thresholds {
  return { bases: baseThresholds, codes: codeThresholds }
}

/** Turns reads into rows. It may be used for one part of the input after another. */
export class ReadStatsCounter {
  private readonly scope: Scope
  private readonly columns: ReadStatsColumns
  private readonly scopedCalls: ScopedCalls
  private readonly calledBases: CalledBases
  private readonly positionFilter: PositionFilter | undefined
  private readonly decisions: DecisionsByTrack

  constructor(scope: Scope, columns: ReadStatsColumns) {
    this.scope = scope
    this.columns = columns
    this.scopedCalls = new ScopedCalls(scope)
    this.calledBases = new CalledBases(scope, true)
    this.positionFilter = PositionFilter.of(scope)
    this.decisions = new DecisionsByTrack(givenThresholds(scope.settings))
  }

  async *rows(reads: ReadBatches): AsyncIterable<RowBatch<ReadStatsRow>> {
    const { scopedCalls, calledBases, positionFilter } = this
    for await (const batch of reads) {
      for (const read of batch) {
        if (!scopedCalls.admit(read)) continue
        const isWanted = positionFilter && (await positionFilter.testFor(read))
        scopedCalls.load(read, this.scope.settings.options.strict)
        if (!hasValidTags(scopedCalls.calls)) continue
        calledBases.find(read, scopedCalls.calls, isWanted)
        yield new RowBatch<ReadStatsRow>(this.columns.fields, 1, this.rowOf(read))
      }
    }
  }

  /** Gives away the counts of the records so far, and starts them again. */
  takeCounts(): CallingCounts {
    return this.scopedCalls.takeCounts()
  }

  private rowOf(read: Read): ReadStatsRow {
    const { passed, failed } = this.countCalledBases()
    const row: ReadStatsRow = {
      read_id: read.name,
      chrom: read.contig ?? 'unmapped',
      aln_start: read.start,
      read_length: read.length,
    }
    for (const [i, state] of this.columns.states.entries()) {
      Object.assign(row, { [state]: passed[i], [`fail_${state}`]: failed[i] })
    }
    return row
  }

  /** A call counts under its likeliest state, and passes if that state reaches its own threshold. */
  private countCalledBases(): { passed: Int32Array; failed: Int32Array } {
    const { tracks, order, trackIndices, callIndices } = this.calledBases
    const passed = new Int32Array(this.columns.states.length)
    const failed = new Int32Array(this.columns.states.length)
    const columnsByTrack = tracks.map(track => this.columns.statesOf(track))
    const decisionsByTrack = tracks.map(track => this.decisions.of(track))
    for (let id = 0; id < order.length; id++) {
      const columnOfState = columnsByTrack[trackIndices[id]]
      if (columnOfState.length === 0) continue
      if (callIndices[id] === IMPLIED) {
        passed[columnOfState[UNMODIFIED_STATE]]++
        continue
      }
      const decisions = decisionsByTrack[trackIndices[id]]
      const slot = decisions.slotOf(callIndices[id])
      const state = decisions.states[slot]
      const outcome = decisions.outcomes[slot]
      // Passing outcomes are numbered as the states are, but from `UNMODIFIED`.
      if (outcome === UNMODIFIED + state) passed[columnOfState[state]]++
      else failed[columnOfState[state]]++
      if (outcome === OVERFULL) this.scopedCalls.counts.overfullCalls++
    }
    return { passed, failed }
  }
}

/** Throws if no read had tags. Otherwise sends the warnings, and returns the report. */
export function finishReadStats(scope: Scope, columns: ReadStatsColumns, counts: CallingCounts): CallingReport {
  const report = finishCalling(scope, counts, givenThresholds(scope.settings))
  const met = counts.evidence.baseCodes.toSorted()
  const metAsPreferred = met.map(baseCode => baseCode.replace(/[^:]+$/, preferredCode))
  for (const { base, code } of columns.codes) {
    if (met.length === 0 || metAsPreferred.includes(`${BASES[base]}:${preferredCode(code)}`)) continue
    scope.warn(`no read has calls of ${BASES[base]}:${code}, so its column is all 0. There are ${met.join(', ')}.`)
  }
  return report
}

/**
 * Turns reads into a table with a row for each record that has valid tags, and its number of calls of each state, as
 * modkit's `extract read-stats` does. A region selects whole reads.
 *
 * @example
 * const bam = await openBam('reads.bam')
 * const rows = pipe(bam.reads(), extractReadStats({ modCodes: ['C:m'] }))
 * for await (const row of rows) console.log(row.read_id, row.modified_m, row.unmodified_C)
 */
export function extractReadStats(options: ExtractReadStatsOptions): Op<Items<Read>, Table<ReadStatsRow>> {
  const knownOptions: KnownOptions<ExtractReadStatsOptions> = {
    ...SCOPE_OPTIONS,
    ...POSITION_OPTIONS,
    threshold: true,
    modThresholds: true,
    modCodes: true,
    mappedOnly: true,
    onReport: true,
  }
  checkOptionNames(options, knownOptions, 'extractReadStats')
  const columns = readStatsColumns(options)
  const settings = readStatsSettings(options)
  async function* rowsOf(passes: Passes | undefined): AsyncGenerator<RowBatch<ReadStatsRow>, void> {
    if (!passes) return
    const scope = new Scope(passes.origin, settings)
    scope.check()
    const counter = new ReadStatsCounter(scope, columns)
    yield* counter.rows(passes.read(scope.wholeReadFocus))
    const report = finishReadStats(scope, columns, counter.takeCounts())
    options.onReport?.(report)
  }
  return reads => new Table(columns.fields, () => withPasses(reads, {}, rowsOf))
}
