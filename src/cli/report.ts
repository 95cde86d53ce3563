import { counted, grouped, shortestFloat } from '../core/numbers.ts'
import { TAG_FAULTS } from '../modbam/tags.ts'
import type { CallingReport, ThresholdReport } from '../ops/calling/report.ts'
import type { PileupReport } from '../ops/pileup/report.ts'
import { type RecordCounts, SKIP_REASONS } from '../ops/reads/counts.ts'

const SAMPLES = { all: 'all', spread: 'spread over the file', head: 'the first in the input' } as const

/** As flags that give the same result. */
export function describeThresholds({ bases, codes, estimate }: ThresholdReport): string {
  const values = Object.values(bases)
  const general = values.length === 4 && new Set(values).size === 1
  const flags = [
    ...(general
      ? [`--threshold ${shortestFloat(values[0])}`]
      : Object.entries(bases).map(([base, value]) => `--threshold ${base}:${shortestFloat(value)}`)),
    ...Object.entries(codes).map(([code, value]) => `--mod-threshold ${code}:${shortestFloat(value)}`),
  ].join(' ')
  if (!estimate) return `Thresholds, as given: ${flags}`
  if (values.length === 0) return 'No threshold was estimated, since the sample listed no calls.'
  const { percentile, calls, reads, sample, capped } = estimate
  const cap = capped
    ? `, but for ${capped.join(' and ')} capped at the surest listed unmodified call (or at 0.9941406 without one)`
    : ''
  return `Thresholds, estimated as the ${shortestFloat(percentile)} quantile of ${counted(calls, 'call')} in ${counted(reads, 'read')} (${SAMPLES[sample]})${cap}: ${flags}`
}

function byReason(
  counts: Record<string, number>,
  reasons: Record<string, string>,
  line: (count: number, reason: string) => string,
): string[] {
  return Object.entries(reasons).flatMap(([key, reason]) => (counts[key] ? [line(counts[key], reason)] : []))
}

const indented = (lines: readonly (string | false)[]): string[] => lines.filter(Boolean).map(line => `  ${line}`)

/** What was read, and what was skipped and why. */
export function describeRecords(
  counts: RecordCounts,
  seconds: number,
  outcome = `and used ${grouped(counts.counted)}`,
): string[] {
  const { records, skipped, untagged, invalidTags } = counts
  return [
    `Read ${counted(records, 'record')}, ${outcome} in ${seconds.toFixed(1)} s.`,
    ...indented([
      ...byReason(skipped, SKIP_REASONS, (count, reason) => `skipped ${counted(count, 'record')}: ${reason}`),
      untagged > 0 && `no calls from ${counted(untagged, 'read')}: no MM tag`,
      ...byReason(
        invalidTags,
        TAG_FAULTS,
        (count, reason) =>
          `no calls from ${counted(count, 'read')}${reason === TAG_FAULTS.withoutMl ? '' : ' with invalid tags'}: ${reason}`,
      ),
    ]),
  ]
}

export function describeCalls(report: CallingReport, seconds: number, outcome?: string): string[] {
  const { callsOnAmbiguousBases = 0 } = report
  return [
    ...describeRecords(report, seconds, outcome),
    ...indented([
      callsOnAmbiguousBases > 0 &&
        `skipped ${counted(callsOnAmbiguousBases, 'call')} on a base that is not A, C, G or T`,
      report.overfullCalls > 0 &&
        `failed ${counted(report.overfullCalls, 'call')} whose probabilities sum to more than 1`,
    ]),
  ]
}

export function describePileup(
  report: PileupReport,
  seconds: number,
  made = `wrote ${counted(report.sites, 'row')}`,
): string[] {
  const { overhanging } = report
  return [
    ...describeCalls(report, seconds, `counted ${grouped(report.counted)}, and ${made}`),
    ...indented([overhanging > 0 && `counted ${counted(overhanging, 'read')} only up to the end of the contig`]),
    describeThresholds(report.thresholds),
  ]
}
