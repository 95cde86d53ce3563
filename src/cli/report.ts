import { countWithNoun, shortestFloat, withCommas } from '../core/numbers.ts'
import { TAG_FAULTS } from '../modbam/tags.ts'
import type { CallingReport, ThresholdReport } from '../ops/calling/report.ts'
import type { PileupReport } from '../ops/pileup/report.ts'
import { type RecordCounts, SKIP_REASONS } from '../ops/reads/counts.ts'

/** A, C, G and T. */
const BASE_COUNT = 4

const SAMPLING_METHODS = { all: 'all', spread: 'spread over the file', head: 'the first in the input' } as const

/** Describes the thresholds that were used, as flags that would give the same result. */
export function describeThresholds({ bases, codes, estimate }: ThresholdReport): string {
  const values = Object.values(bases)
  const isSameForAllBases = values.length === BASE_COUNT && new Set(values).size === 1
  const baseFlags = isSameForAllBases
    ? [`--threshold ${shortestFloat(values[0])}`]
    : Object.entries(bases).map(([base, value]) => `--threshold ${base}:${shortestFloat(value)}`)
  const codeFlags = Object.entries(codes).map(([code, value]) => `--mod-threshold ${code}:${shortestFloat(value)}`)
  const flags = [...baseFlags, ...codeFlags].join(' ')
  if (!estimate) return `Thresholds, as given: ${flags}`
  if (values.length === 0) return 'No threshold was estimated, since the sample listed no calls.'
  const { percentile, calls, reads, sample, capped, lowered, fraction = 1 } = estimate
  const cap = capped
    ? `, but for ${capped.join(' and ')} capped at the surest listed unmodified call (or at 0.9941406 without one)`
    : ''
  const maximum = lowered ? `, and for ${lowered.join(' and ')} lowered to --max-filter-threshold` : ''
  const method = fraction < 1 ? `${fraction} of ${SAMPLING_METHODS[sample]}` : SAMPLING_METHODS[sample]
  const sampleText = `${countWithNoun(calls, 'call')} in ${countWithNoun(reads, 'read')} (${method})`
  return `Thresholds, estimated as the ${shortestFloat(percentile)} quantile of ${sampleText}${cap}${maximum}: ${flags}`
}

/** One line for each reason whose count is above 0. */
function linesByReason(
  counts: Record<string, number>,
  reasons: Record<string, string>,
  line: (count: number, reason: string) => string,
): string[] {
  return Object.entries(reasons).flatMap(([key, reason]) => (counts[key] ? [line(counts[key], reason)] : []))
}

/** Indents lines of a report, and drops the entries that are false. */
const indented = (lines: readonly (string | false)[]): string[] => lines.filter(Boolean).map(line => `  ${line}`)

/** What was read, and what was skipped and why. */
export function describeRecords(
  counts: RecordCounts,
  seconds: number,
  outcome = `and used ${withCommas(counts.counted)}`,
): string[] {
  const { records, skipped, untagged, invalidTags } = counts
  return [
    `Read ${countWithNoun(records, 'record')}, ${outcome} in ${seconds.toFixed(1)} s.`,
    ...indented([
      ...linesByReason(
        skipped,
        SKIP_REASONS,
        (count, reason) => `skipped ${countWithNoun(count, 'record')}: ${reason}`,
      ),
      untagged > 0 && `no calls from ${countWithNoun(untagged, 'read')}: no MM tag`,
      ...linesByReason(
        invalidTags,
        TAG_FAULTS,
        (count, reason) =>
          `no calls from ${countWithNoun(count, 'read')}${reason === TAG_FAULTS.withoutMl ? '' : ' with invalid tags'}: ${reason}`,
      ),
    ]),
  ]
}

/** The report on the records, and on the calls that were skipped or failed. */
export function describeCalls(report: CallingReport, seconds: number, outcome?: string): string[] {
  const { callsOnAmbiguousBases = 0 } = report
  return [
    ...describeRecords(report, seconds, outcome),
    ...indented([
      callsOnAmbiguousBases > 0 &&
        `skipped ${countWithNoun(callsOnAmbiguousBases, 'call')} on a base that is not A, C, G or T`,
      report.overfullCalls > 0 &&
        `failed ${countWithNoun(report.overfullCalls, 'call')} whose probabilities sum to more than 1`,
    ]),
  ]
}

/** The closing report of a pileup, which ends with its thresholds. */
export function describePileup(
  report: PileupReport,
  seconds: number,
  made = `wrote ${countWithNoun(report.sites, 'row')}`,
): string[] {
  const { overhanging } = report
  return [
    ...describeCalls(report, seconds, `counted ${withCommas(report.counted)}, and ${made}`),
    ...indented([overhanging > 0 && `counted ${countWithNoun(overhanging, 'read')} only up to the end of the contig`]),
    describeThresholds(report.thresholds),
  ]
}
