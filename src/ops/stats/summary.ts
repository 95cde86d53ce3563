// This folder reduces reads or sites to statistics. Each file stands alone, and `summary`, below, is a good start.
//
//   summary.ts               counts the calls of each code.
//   sample-probs.ts          reports how confident a sample of calls is.
//   region-stats.ts          sums sites over regions or windows (with tilings.ts).
//   read-figures.ts          collects the read statistics of the HTML report.
//   methylation-profile.ts   collects depth and methylation along each contig, for the same report.

import { fractionOf } from '../../core/numbers.ts'
import { checkOptionNames, type KnownOptions } from '../../core/schema.ts'
import type { Items } from '../../core/stream.ts'
import type { Read } from '../../io/bam/read.ts'
import { BASES, type Base } from '../../modbam/bases.ts'
import { CallClassifier, MODIFIED, OVERFULL, UNMODIFIED } from '../../modbam/call-classifier.ts'
import { compareCodes } from '../../modbam/codes.ts'
import { NO_THRESHOLDS, type Thresholds } from '../../modbam/thresholds.ts'
import type { Track } from '../../modbam/track.ts'
import { finishCalling } from '../calling/finish.ts'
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

/** The options of `summary`. */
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
  /** `pass_count` as a fraction of the base's passing calls. */
  pass_frac: number
  /** The passing calls, plus the failed calls for which this is the most likely state. */
  all_count: number
  /** `all_count` as a fraction of all the base's calls. */
  all_frac: number
}

/** The result of `summary`. */
export interface Summary {
  rows: SummaryRow[]
  /** The numbers of reads with calls: in total, and on each base. */
  reads: { total: number } & Partial<Record<Base, number>>
  report: CallingReport
}

const KNOWN_OPTIONS: KnownOptions<SummaryOptions> = {
  ...SCOPE_OPTIONS,
  ...POSITION_OPTIONS,
  ...THRESHOLD_OPTIONS,
  mappedOnly: true,
}

/** The passing and the failed calls of each code on one base. The code `-` is the unmodified base. */
type CountsByCode = Map<string, [passed: number, failed: number]>

/** Adds a track's calls that are in scope to `countsByCode`, and returns their number. */
function addTrack(
  countsByCode: CountsByCode,
  scopedCalls: ScopedCalls,
  read: Read,
  track: Track,
  thresholds: Thresholds,
  isWanted: PositionTest | undefined,
): number {
  const classifier = new CallClassifier(track, thresholds)
  // A failed call counts under its most likely state, which is found without thresholds.
  const unfiltered = new CallClassifier(track, NO_THRESHOLDS)
  const outcomeCount = MODIFIED + track.codes.length
  const passed = new Array<number>(outcomeCount).fill(0)
  const failed = new Array<number>(outcomeCount).fill(0)
  function addListed(index: number): void {
    const outcome = classifier.decide(index)
    if (outcome >= UNMODIFIED) {
      passed[outcome]++
      return
    }
    if (outcome === OVERFULL) scopedCalls.counts.overfullCalls++
    unfiltered.decide(index)
    failed[unfiltered.state]++
  }
  function add(first: number, end: number): void {
    for (let index = first; index < end; index++) addListed(index)
  }
  const implied = scopedCalls.visit(read, track, { add }, isWanted)
  passed[UNMODIFIED] += implied
  const calls = [...passed, ...failed].reduce((a, b) => a + b)
  if (calls === 0) return 0
  for (let state = UNMODIFIED; state < outcomeCount; state++) {
    const { code, ignored } = state === UNMODIFIED ? { code: '-', ignored: false } : track.codes[state - MODIFIED]
    const [passedBefore, failedBefore] = countsByCode.get(code) ?? [0, 0]
    if (!ignored) countsByCode.set(code, [passedBefore + passed[state], failedBefore + failed[state]])
  }
  return calls
}

/** The rows of one base, with the unmodified state first. */
function rowsOf(base: Base, countsByCode: CountsByCode): SummaryRow[] {
  const passing = [...countsByCode.values()].reduce((sum, [passed]) => sum + passed, 0)
  const all = [...countsByCode.values()].reduce((sum, [passed, failed]) => sum + passed + failed, 0)
  return [...countsByCode]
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

/**
 * Counts the calls of each code in all the reads, and how many of them pass, as modkit's `summary` does.
 *
 * @example
 * const bam = await openBam('reads.bam')
 * const { rows } = await summary(bam.reads(), { threshold: 0.75 })
 * for (const row of rows) console.log(row.base, row.code, row.pass_count)
 */
export async function summary(reads: Items<Read>, options: SummaryOptions = {}): Promise<Summary> {
  checkOptionNames(options, KNOWN_OPTIONS, 'summary')
  const settings = perCallSettings(options, options.mappedOnly)
  return resultOfPasses(reads, async passes => {
    const readCounts: Summary['reads'] = { total: 0 }
    if (!passes) return { rows: [], reads: readCounts, report: emptyReport() }
    const scope = new Scope(passes.origin, settings)
    scope.check()
    const thresholds = await findThresholds(passes, scope)
    const scopedCalls = new ScopedCalls(scope)
    const positionFilter = PositionFilter.of(scope)
    const byBase = BASES.map((): CountsByCode => new Map())
    for await (const batch of passes.read({ intervalsOn: scope.intervalsOn })) {
      for (const read of batch) {
        if (!scopedCalls.admit(read)) continue
        const isWanted = positionFilter && (await positionFilter.testFor(read))
        if (!scopedCalls.load(read, options.strict)) continue
        const calledBases = new Set<Base>()
        for (const track of scopedCalls.calls.tracks) {
          const calls = addTrack(byBase[track.base], scopedCalls, read, track, thresholds, isWanted)
          if (calls > 0) calledBases.add(BASES[track.base])
        }
        for (const base of calledBases) readCounts[base] = (readCounts[base] ?? 0) + 1
        if (calledBases.size > 0) readCounts.total++
      }
    }
    return {
      rows: BASES.flatMap((base, i) => rowsOf(base, byBase[i])),
      reads: readCounts,
      report: finishCalling(scope, scopedCalls.takeCounts(), thresholds),
    }
  })
}
