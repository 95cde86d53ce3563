// This folder reduces reads or sites to statistics. Each file stands alone, and `summary`, below, is a good start.
//
//   summary.ts               counts the calls of each code (with summary-counter.ts).
//   sample-probs.ts          reports how confident a sample of calls is (with confidence-counter.ts).
//   region-stats.ts          sums sites over regions or windows (with tilings.ts).
//   read-figures.ts          collects the read statistics of the HTML report.
//   methylation-profile.ts   collects depth and methylation along each contig, for the same report.

import { fractionOf } from '../../core/numbers.ts'
import { checkOptionNames, checkWholeNumbers, type KnownOptions } from '../../core/schema.ts'
import type { Items } from '../../core/stream.ts'
import type { Read } from '../../io/bam/read.ts'
import type { ReadHints } from '../../io/bam/stream.ts'
import { BASES, type Base } from '../../modbam/bases.ts'
import { compareCodes } from '../../modbam/codes.ts'
import { finishCalling } from '../calling/finish.ts'
import { limitedReads } from '../calling/limited-reads.ts'
import {
  type CallingSettings,
  POSITION_OPTIONS,
  type PositionOptions,
  SCOPE_OPTIONS,
  type ScopeOptions,
  THRESHOLD_OPTIONS,
  type ThresholdOptions,
} from '../calling/options.ts'
import { findThresholds, resultOfPasses } from '../calling/passes.ts'
import { matchingSettings } from '../calling/position-filter.ts'
import { type CallingReport, emptyReport, type FoundThresholds } from '../calling/report.ts'
import { Scope } from '../calling/scope.ts'
import {
  type CountsByCode,
  SummaryCounter,
  type SummaryCountOptions,
  type SummaryCounts,
  UNMODIFIED_CODE,
} from './summary-counter.ts'

/** The options of `summary`. */
export interface SummaryOptions extends ScopeOptions, PositionOptions, ThresholdOptions, SummaryCountOptions {
  /** Leave out unmapped reads, and bases that are not aligned. A region, `includeBed` or a motif does that too. */
  mappedOnly?: boolean
  /** Count only this many reads with calls. They are spread over an indexed file, and are the first of any other input. */
  maxReads?: number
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
  maxReads: true,
  matchedOnly: true,
  wholeReads: true,
  combineMods: true,
}

/** The rows of one base, with the unmodified state first. */
function rowsOf(base: Base, countsByCode: CountsByCode): SummaryRow[] {
  const passing = [...countsByCode.values()].reduce((sum, { passed }) => sum + passed, 0)
  const all = [...countsByCode.values()].reduce((sum, { passed, failed }) => sum + passed + failed, 0)
  return [...countsByCode]
    .sort(([a], [b]) => Number(b === UNMODIFIED_CODE) - Number(a === UNMODIFIED_CODE) || compareCodes(a, b))
    .map(([code, { passed, failed }]) => ({
      base,
      code,
      pass_count: passed,
      pass_frac: passing > 0 ? fractionOf(passed, passing) : 0,
      all_count: passed + failed,
      all_frac: fractionOf(passed + failed, all),
    }))
}

export function summarySettings(options: SummaryOptions): CallingSettings {
  checkWholeNumbers({ maxReads: options.maxReads }, 1)
  return matchingSettings(options)
}

/** The part of an indexed file that a summary must read. */
export function summaryFocus(scope: Scope, { wholeReads }: SummaryOptions): ReadHints {
  return wholeReads ? scope.wholeReadFocus : { intervalsOn: scope.intervalsOn }
}

/** Throws if no read had tags. Otherwise sends the warnings, and returns the summary of all the reads' counts. */
export function finishSummary(scope: Scope, counts: SummaryCounts, thresholds: FoundThresholds): Summary {
  return {
    rows: BASES.flatMap((base, i) => rowsOf(base, counts.byBase[i])),
    reads: counts.reads,
    report: finishCalling(scope, counts.records, thresholds),
  }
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
  const settings = summarySettings(options)
  return resultOfPasses(reads, async passes => {
    if (!passes) return { rows: [], reads: { total: 0 }, report: emptyReport() }
    const scope = new Scope(passes.origin, settings)
    scope.check()
    const thresholds = await findThresholds(passes, scope)
    const counter = new SummaryCounter(scope, thresholds, options)
    const { maxReads } = options
    await counter.add(maxReads ? limitedReads(passes, scope, maxReads) : passes.read(summaryFocus(scope, options)))
    return finishSummary(scope, counter.takeCounts(), thresholds)
  })
}
