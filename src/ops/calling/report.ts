import { ModstreamError } from '../../io/errors.ts'
import { BASES, type Base } from '../../modbam/bases.ts'
import { parseCode, preferredCode } from '../../modbam/codes.ts'
import type { Thresholds } from '../../modbam/thresholds.ts'
import { noRecords, type RecordCounts, sumOf } from '../reads/counts.ts'
import type { ScopeOptions } from './options.ts'

export const KEEP_TAGS = 'dorado aligner, or samtools fastq -T MM,ML,MN | minimap2 -a -y'

export interface ThresholdReport {
  /** A base without one is not filtered. Passing this as `threshold` repeats the run. */
  bases: Partial<Record<Base, number>>
  codes: Record<string, number>
  /** Present if the thresholds of the bases were estimated. */
  estimate?: {
    percentile: number
    reads: number
    calls: number
    /** `all` reads, reads `spread` over the index, or the `head` of the input. */
    sample: 'all' | 'spread' | 'head'
  }
}

export interface CallingCounts extends RecordCounts {
  /** Counted reads with a group that has neither `.` nor `?`. */
  flagless: number
  /** Calls that failed because their probabilities sum to more than 1. */
  overfullCalls: number
  /** The bases that have calls. */
  bases: Base[]
  /** The codes that the reads' tags name. */
  codes: string[]
}

export interface CallingReport extends CallingCounts {
  thresholds: ThresholdReport
}

export interface FoundThresholds extends Thresholds {
  estimate?: ThresholdReport['estimate']
}

export function thresholdReport({ bases, codes, estimate }: FoundThresholds): ThresholdReport {
  const byBase = BASES.flatMap((base, i) => (bases[i] === undefined ? [] : [[base, bases[i]]]))
  return { bases: Object.fromEntries(byBase), codes: Object.fromEntries(codes), ...(estimate && { estimate }) }
}

export const hasNoTags = ({ counted, untagged }: RecordCounts): boolean => counted > 0 && untagged === counted

export function noTags(file: string, { counted }: RecordCounts): ModstreamError {
  return new ModstreamError(
    'no-mod-tags',
    `none of the ${counted} reads has an MM tag, so there are no modification calls`,
    {
      file,
      remedy: `Realigning through FASTQ loses the tags unless they are carried along (${KEEP_TAGS}); or the reads were basecalled without a modification model.`,
    },
  )
}

export function callingWarnings(
  counts: CallingCounts,
  { bases, codes, estimate }: FoundThresholds,
  { ignore = [] }: ScopeOptions,
): string[] {
  const warnings: string[] = []
  const withoutCalls = counts.untagged + sumOf(counts.invalidTags)
  const unfiltered = counts.bases.filter(base => bases[BASES.indexOf(base)] === undefined).join(' and ')
  if (withoutCalls > 0.9 * counts.counted) {
    warnings.push(`${withoutCalls} of ${counts.counted} reads have invalid MM tags or none, and gave no calls.`)
  }
  if (counts.records > 0 && counts.counted === 0) warnings.push(`all ${counts.records} records were skipped.`)
  if (unfiltered) {
    const why = estimate ? 'the sample listed none to estimate a threshold from' : 'no threshold was given for them'
    warnings.push(`calls on ${unfiltered} were not filtered, since ${why}. Give one with --threshold.`)
  }
  const unmet = [...codes.keys(), ...[ignore].flat().map(parseCode)].filter(
    code => !counts.codes.some(met => preferredCode(met) === preferredCode(code)),
  )
  if (unmet.length > 0 && counts.codes.length > 0) {
    warnings.push(
      `no read has the code ${unmet.join(' or ')}, so the option that names it did nothing. There are ${counts.codes.toSorted().join(', ')}.`,
    )
  }
  return warnings
}

export const noCalls = (): CallingCounts => ({ ...noRecords(), flagless: 0, overfullCalls: 0, bases: [], codes: [] })

export const emptyReport = (): CallingReport => ({
  ...noCalls(),
  thresholds: { bases: {}, codes: {} },
})
