import { type KnownOptions, refuseUnknown } from '../../core/known-options.ts'
import { fractionOf } from '../../core/numbers.ts'
import type { Items } from '../../core/stream.ts'
import type { Read } from '../../io/bam/read.ts'
import { BASES, type Base } from '../../modbam/bases.ts'
import { compareCodes } from '../../modbam/codes.ts'
import { Judge, MODIFIED, OVERFULL, UNMODIFIED } from '../../modbam/judge.ts'
import { NO_THRESHOLDS, type Thresholds } from '../../modbam/thresholds.ts'
import type { Track } from '../../modbam/track.ts'
import {
  POSITION_OPTIONS,
  type PositionOptions,
  perCallSettings,
  SCOPE_OPTIONS,
  type ScopeOptions,
  THRESHOLD_OPTIONS,
  type ThresholdOptions,
} from '../calling/options.ts'
import { findThresholds, resultOfPasses } from '../calling/passes.ts'
import { PositionFilter, type PositionTest } from '../calling/position-filter.ts'
import { type CallingReport, emptyReport } from '../calling/report.ts'
import { Scope } from '../calling/scope.ts'
import { ScopedCalls } from '../calling/scoped-calls.ts'

export interface SummaryOptions extends ScopeOptions, PositionOptions, ThresholdOptions {
  /** Leave out unmapped reads, and bases that are not aligned. A region, `includeBed` or a motif does that too. */
  mappedOnly?: boolean
}

/** The calls of one state of one base. The columns are modkit's. */
export interface SummaryRow {
  base: Base
  /** `-` is the unmodified base. */
  code: string
  pass_count: number
  /** Of the base's passing calls. */
  pass_frac: number
  /** With the failed calls for which this is the likeliest state. */
  all_count: number
  all_frac: number
}

export interface Summary {
  rows: SummaryRow[]
  /** Reads with calls: in all, and on each base. */
  reads: { total: number } & Partial<Record<Base, number>>
  report: CallingReport
}

const KNOWN: KnownOptions<SummaryOptions> = {
  ...SCOPE_OPTIONS,
  ...POSITION_OPTIONS,
  ...THRESHOLD_OPTIONS,
  mappedOnly: true,
}

/** By code: passing calls, and failed ones. */
type States = Map<string, [passed: number, failed: number]>

/** Returns how many calls the track has in scope. */
function addTrack(
  states: States,
  scoped: ScopedCalls,
  read: Read,
  track: Track,
  thresholds: Thresholds,
  isWanted: PositionTest | undefined,
): number {
  const [judge, likeliest] = [new Judge(track, thresholds), new Judge(track, NO_THRESHOLDS)]
  const [passed, failed] = [0, 1].map(() => new Array<number>(MODIFIED + track.codes.length).fill(0))
  function addListed(index: number): void {
    const outcome = judge.decide(index)
    if (outcome >= UNMODIFIED) passed[outcome]++
    else {
      if (outcome === OVERFULL) scoped.counts.overfullCalls++
      likeliest.decide(index)
      failed[likeliest.state]++
    }
  }
  const implied = scoped.visit(read, track, addListed, isWanted)
  passed[UNMODIFIED] += implied
  const calls = [...passed, ...failed].reduce((a, b) => a + b)
  for (let state = UNMODIFIED; state < passed.length && calls > 0; state++) {
    const { code, ignored } = track.codes[state - MODIFIED] ?? { code: '-', ignored: false }
    const [passedBefore, failedBefore] = states.get(code) ?? [0, 0]
    if (!ignored) states.set(code, [passedBefore + passed[state], failedBefore + failed[state]])
  }
  return calls
}

function rowsOf(base: Base, states: States): SummaryRow[] {
  const passing = [...states.values()].reduce((sum, [passed]) => sum + passed, 0)
  const all = [...states.values()].reduce((sum, [passed, failed]) => sum + passed + failed, 0)
  return [...states]
    .sort(([a], [b]) => Number(b === '-') - Number(a === '-') || compareCodes(a, b))
    .map(([code, [passed, failed]]) => ({
      base,
      code,
      pass_count: passed,
      pass_frac: passing > 0 ? fractionOf(passed, passing) : 0,
      all_count: passed + failed,
      all_frac: fractionOf(passed + failed, all),
    }))
}

/** modkit's `summary`, over every read: how many calls each code has, and how many of them pass. */
export async function summary(reads: Items<Read>, options: SummaryOptions = {}): Promise<Summary> {
  refuseUnknown(options, KNOWN, 'summary')
  const settings = perCallSettings(options, options.mappedOnly)
  return resultOfPasses(reads, async passes => {
    const used: Summary['reads'] = { total: 0 }
    if (!passes) return { rows: [], reads: used, report: emptyReport() }
    const scope = new Scope(passes.origin, settings)
    scope.check()
    const thresholds = await findThresholds(passes, scope)
    const scoped = new ScopedCalls(scope)
    const positions = PositionFilter.of(scope)
    const byBase = BASES.map((): States => new Map())
    for await (const batch of passes.read({ intervalsOn: scope.intervalsOn })) {
      for (const read of batch) {
        if (!scoped.admit(read)) continue
        const isWanted = positions && (await positions.testFor(read))
        if (!scoped.load(read, options.strict)) continue
        const called = scoped.calls.tracks.filter(
          track => addTrack(byBase[track.base], scoped, read, track, thresholds, isWanted) > 0,
        )
        for (const base of new Set(called.map(track => BASES[track.base]))) used[base] = (used[base] ?? 0) + 1
        if (called.length > 0) used.total++
      }
    }
    return {
      rows: BASES.flatMap((base, i) => rowsOf(base, byBase[i])),
      reads: used,
      report: scoped.conclude(thresholds),
    }
  })
}
