import type { Base } from '../../modbam/bases.ts'
import type { TagFault } from '../../modbam/tags.ts'

export const SKIP_REASONS = {
  unmapped: 'unmapped',
  secondary: 'secondary',
  supplementary: 'supplementary',
  duplicate: 'marked as duplicates',
  noSequence: 'without SEQ',
  noCigar: 'without a CIGAR',
  unverifiedNonPrimary: 'secondary or supplementary, with no MN tag that fits (align with minimap2 -Y)',
  duplexParent: 'parents of duplex reads',
} as const

export type SkipReason = keyof typeof SKIP_REASONS

/** What a pileup met. */
export interface PileupCounts {
  /** Records that overlap the region, the intervals and the shard. */
  records: number
  /** Those whose bases were counted; the rest are in `skipped`. */
  counted: number
  skipped: Partial<Record<SkipReason, number>>
  /** Counted reads without an MM tag: they add bases, but no calls. */
  untagged: number
  /** Counted reads whose tags are invalid: likewise. */
  invalidTags: Partial<Record<TagFault, number>>
  /** Counted reads with a group that has neither `.` nor `?`. */
  flagless: number
  /** Counted reads that a duplex read was made from. */
  duplexParents: number
  /** Counted records with the name, flag and start of an earlier one. */
  repeated: number
  /** Counted reads that reach past the end of their contig, where nothing is counted. */
  overhanging: number
  /** Calls that failed because their probabilities sum to more than 1. */
  overfullCalls: number
  sites: number
  /** The bases that have calls. */
  bases: Base[]
}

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

export interface PileupReport extends PileupCounts {
  thresholds: ThresholdReport
}

const TOTALS = [
  'records',
  'counted',
  'untagged',
  'flagless',
  'duplexParents',
  'repeated',
  'overhanging',
  'overfullCalls',
  'sites',
] as const

export function emptyCounts(): PileupCounts {
  const totals = Object.fromEntries(TOTALS.map(key => [key, 0])) as Record<(typeof TOTALS)[number], number>
  return { ...totals, skipped: {}, invalidTags: {}, bases: [] }
}

export function bump<Key extends string>(counts: Partial<Record<Key, number>>, key: Key, by = 1): void {
  counts[key] = (counts[key] ?? 0) + by
}

export const sumOf = (counts: Record<string, number>): number => Object.values(counts).reduce((a, b) => a + b, 0)

export function addCounts(total: PileupCounts, part: PileupCounts): void {
  for (const key of TOTALS) total[key] += part[key]
  for (const [reason, count] of Object.entries(part.skipped)) bump(total.skipped, reason as SkipReason, count)
  for (const [fault, count] of Object.entries(part.invalidTags)) bump(total.invalidTags, fault as TagFault, count)
  total.bases = [...new Set([...total.bases, ...part.bases])]
}
