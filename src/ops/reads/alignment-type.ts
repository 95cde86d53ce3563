import { SECONDARY, SUPPLEMENTARY } from '../../io/bam/flags.ts'
import type { Read } from '../../io/bam/read.ts'

/** The kinds of record, by nanalogue's names. */
export const ALIGNMENT_TYPES = [
  'primary_forward',
  'primary_reverse',
  'secondary_forward',
  'secondary_reverse',
  'supplementary_forward',
  'supplementary_reverse',
  'unmapped',
] as const

/** Whether a record is primary, secondary, supplementary or unmapped, and on which strand. */
export type AlignmentType = (typeof ALIGNMENT_TYPES)[number]

/** A record's kind, from its flag. One that is both secondary and supplementary counts as secondary. */
export function alignmentType({ mapped, flag, reverse }: Read): AlignmentType {
  if (!mapped) return 'unmapped'
  if (flag & SECONDARY) return reverse ? 'secondary_reverse' : 'secondary_forward'
  if (flag & SUPPLEMENTARY) return reverse ? 'supplementary_reverse' : 'supplementary_forward'
  return reverse ? 'primary_reverse' : 'primary_forward'
}

/** Reference bases spanned: at least 1 if the read is mapped, and 0 if not. */
export const alignmentLength = (read: Read): number => (read.mapped ? read.indexEnd - read.start : 0)
