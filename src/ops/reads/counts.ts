import { optionName } from '../../core/option-spelling.ts'
import { SECONDARY, SUPPLEMENTARY } from '../../io/bam/flags.ts'
import type { Read } from '../../io/bam/read.ts'
import { invalidTags, type ModTags, type TagFault } from '../../modbam/tags.ts'

/** The reasons why a record can be skipped, each with its wording in the closing report. */
export const SKIP_REASONS = {
  filtered: 'left out by the read filters',
  unmapped: 'unmapped',
  secondary: 'secondary',
  supplementary: 'supplementary',
  duplicate: 'marked as duplicates',
  noSequence: 'without SEQ',
  noCigar: 'without a CIGAR',
  unverifiedNonPrimary: 'secondary or supplementary, with no MN tag that fits (align with minimap2 -Y)',
  duplexParent: 'parents of duplex reads',
} as const

/** Why a record was skipped. */
export type SkipReason = keyof typeof SKIP_REASONS

/** The reason to skip a record that is not primary, or undefined for a primary one. */
export function nonPrimaryReason({ flag }: Read): SkipReason | undefined {
  if (flag & SECONDARY) return 'secondary'
  return flag & SUPPLEMENTARY ? 'supplementary' : undefined
}

/** How many records an op used and skipped. */
export interface RecordCounts {
  /** The records that overlap the region, the intervals and the shard. */
  records: number
  /** The records that were used. The others are in `skipped`. */
  counted: number
  skipped: Partial<Record<SkipReason, number>>
  /** Counted reads without an MM tag, and so without calls. */
  untagged: number
  /** Counted reads that gave no calls because their tags are invalid, by the fault. */
  invalidTags: Partial<Record<TagFault, number>>
}

/** Counts that are all zero. */
export const noRecords = (): RecordCounts => ({ records: 0, counted: 0, skipped: {}, untagged: 0, invalidTags: {} })

/** Adds to one count, which need not exist yet. */
export function incrementCount<Key extends string>(counts: Partial<Record<Key, number>>, key: Key, by = 1): void {
  counts[key] = (counts[key] ?? 0) + by
}

/** The total of all the counts. */
export const sumOf = (counts: Record<string, number>): number => Object.values(counts).reduce((a, b) => a + b, 0)

/** Counts a record as used, or as skipped if there is a reason. Returns whether it is to be used. */
export function countRecord(counts: RecordCounts, reason: SkipReason | undefined): boolean {
  counts.records++
  if (reason) incrementCount(counts.skipped, reason)
  else counts.counted++
  return !reason
}

/** Throws if a read's modification tags are invalid and `strict` is set. */
export function throwIfStrict(read: Read, fault: TagFault | undefined, strict: boolean | undefined): void {
  if (!fault || !strict) return
  throw invalidTags(
    read,
    fault,
    `Without ${optionName('strict')}, such reads give no calls and are counted in the report.`,
  )
}

/** Counts a read whose modification tags are invalid or missing. */
export function countTagProblems(
  counts: Pick<RecordCounts, 'untagged' | 'invalidTags'>,
  tags: ModTags,
  fault: TagFault | undefined,
): void {
  if (fault) incrementCount(counts.invalidTags, fault)
  if (!tags.present) counts.untagged++
}

/** Adds the counts of one part of the input to `total`. */
export function addRecordCounts(total: RecordCounts, part: RecordCounts): void {
  total.records += part.records
  total.counted += part.counted
  total.untagged += part.untagged
  for (const [reason, count] of Object.entries(part.skipped)) {
    incrementCount(total.skipped, reason as SkipReason, count)
  }
  for (const [fault, count] of Object.entries(part.invalidTags)) {
    incrementCount(total.invalidTags, fault as TagFault, count)
  }
}
