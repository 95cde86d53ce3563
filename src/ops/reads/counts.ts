import { optionName } from '../../core/audience.ts'
import { SECONDARY, SUPPLEMENTARY } from '../../io/bam/flags.ts'
import type { Read } from '../../io/bam/read.ts'
import { invalidTags, type ModTags, type TagFault } from '../../modbam/tags.ts'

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

export type SkipReason = keyof typeof SKIP_REASONS

/** Undefined for a primary record. */
export function nonPrimaryReason({ flag }: Read): SkipReason | undefined {
  return flag & SECONDARY ? 'secondary' : flag & SUPPLEMENTARY ? 'supplementary' : undefined
}

/** What an op met among the records that it was given. */
export interface RecordCounts {
  /** Those that overlap the region, the intervals and the shard. */
  records: number
  /** Those that were used; the rest are in `skipped`. */
  counted: number
  skipped: Partial<Record<SkipReason, number>>
  /** Counted reads without an MM tag, and so without calls. */
  untagged: number
  /** Counted reads whose tags are invalid: likewise. */
  invalidTags: Partial<Record<TagFault, number>>
}

export const noRecords = (): RecordCounts => ({ records: 0, counted: 0, skipped: {}, untagged: 0, invalidTags: {} })

export function bump<Key extends string>(counts: Partial<Record<Key, number>>, key: Key, by = 1): void {
  counts[key] = (counts[key] ?? 0) + by
}

export const sumOf = (counts: Record<string, number>): number => Object.values(counts).reduce((a, b) => a + b, 0)

/** Counts a record that has come by, and returns whether it is to be used. */
export function admit(counts: RecordCounts, reason: SkipReason | undefined): boolean {
  counts.records++
  if (reason) bump(counts.skipped, reason)
  else counts.counted++
  return !reason
}

export function refuseFault(read: Read, fault: TagFault | undefined, strict: boolean | undefined): void {
  if (!fault || !strict) return
  throw invalidTags(
    read,
    fault,
    `Without ${optionName('strict')}, such reads give no calls and are counted in the report.`,
  )
}

/** Counts what decoding a read's tags found. */
export function noteTags(
  counts: Pick<RecordCounts, 'untagged' | 'invalidTags'>,
  tags: ModTags,
  fault: TagFault | undefined,
): void {
  if (fault) bump(counts.invalidTags, fault)
  if (!tags.present) counts.untagged++
}
