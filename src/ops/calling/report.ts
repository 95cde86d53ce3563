import { ModstreamError } from '../../core/errors.ts'
import { BASES, type Base } from '../../modbam/bases.ts'
import { NO_THRESHOLDS, type Thresholds } from '../../modbam/thresholds.ts'
import { addRecordCounts, noRecords, type RecordCounts } from '../reads/counts.ts'
import { addEvidence, type Evidence, noEvidence, union } from './evidence.ts'

/** How to align reads without losing their modification tags. */
export const KEEP_TAGS = 'dorado aligner, or samtools fastq -T MM,ML,MN | minimap2 -a -y'

/** The thresholds that a run used. */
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
    /** The bases whose threshold is not the quantile, but the cap: the probability of their surest listed unmodified call. */
    capped?: Base[]
    /** The bases whose threshold was lowered to `maxFilterThreshold`. */
    lowered?: Base[]
    /** The `samplingFrac`, if only that fraction of those reads was sampled. */
    fraction?: number
  }
}

/** What an op that follows modkit met, and the thresholds that it used. */
export interface CallingReport extends RecordCounts {
  /** Counted reads with a group that has neither `.` nor `?`. */
  flagless: number
  /** Calls that failed because their probabilities sum to more than 1. */
  overfullCalls: number
  /** The bases that have calls. */
  bases: Base[]
  /** The codes that the reads' tags name. */
  codes: string[]
  /** Calls that an `N` group lists on a base other than A, C, G and T, which are left out. Absent if there are none. */
  callsOnAmbiguousBases?: number
  thresholds: ThresholdReport
}

/** The report while it is being counted. */
export interface CallingCounts extends Omit<CallingReport, 'thresholds'> {
  evidence: Evidence
}

/** Thresholds, with how they were estimated if they were not given. */
export interface FoundThresholds extends Thresholds {
  estimate?: ThresholdReport['estimate']
}

export function thresholdReport({ bases, codes, estimate }: FoundThresholds): ThresholdReport {
  const byBase = BASES.flatMap((base, i) => (bases[i] === undefined ? [] : [[base, bases[i]]]))
  return { bases: Object.fromEntries(byBase), codes: Object.fromEntries(codes), ...(estimate && { estimate }) }
}

/** Whether reads were used, and none of them had an MM tag. */
export const hasNoTags = ({ counted, untagged }: RecordCounts): boolean => counted > 0 && untagged === counted

/** The error for an input in which no read has an MM tag. */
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

/** The counts before any record has been read. */
export function noCalls(): CallingCounts {
  return { ...noRecords(), flagless: 0, overfullCalls: 0, bases: [], codes: [], evidence: noEvidence() }
}

/** Adds the counts of one part of the input to `total`, and returns that. */
export function addCallingCounts<Counts extends CallingCounts>(total: Counts, part: CallingCounts): Counts {
  addRecordCounts(total, part)
  total.flagless += part.flagless
  total.overfullCalls += part.overfullCalls
  total.bases = union(total.bases, part.bases)
  total.codes = union(total.codes, part.codes)
  if (part.callsOnAmbiguousBases) {
    total.callsOnAmbiguousBases = (total.callsOnAmbiguousBases ?? 0) + part.callsOnAmbiguousBases
  }
  // A shard that an earlier release stored has no evidence.
  addEvidence(total.evidence, part.evidence ?? noEvidence())
  return total
}

/** The counts as a user gets them. */
export function reportOf<Counts extends CallingCounts>(
  { evidence: _, ...counts }: Counts,
  thresholds: FoundThresholds,
): Omit<Counts, 'evidence'> & Pick<CallingReport, 'thresholds'> {
  return {
    ...counts,
    bases: counts.bases.toSorted(),
    codes: counts.codes.toSorted(),
    thresholds: thresholdReport(thresholds),
  }
}

export const emptyReport = (): CallingReport => reportOf(noCalls(), NO_THRESHOLDS)
