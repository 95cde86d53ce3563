import { SECONDARY, SUPPLEMENTARY } from '../../io/bam/flags.ts'
import type { Read } from '../../io/bam/read.ts'

export const ALIGNMENT_TYPES = [
  'primary_forward',
  'primary_reverse',
  'secondary_forward',
  'secondary_reverse',
  'supplementary_forward',
  'supplementary_reverse',
  'unmapped',
] as const

export type AlignmentType = (typeof ALIGNMENT_TYPES)[number]

export function alignmentType({ mapped, flag, reverse }: Read): AlignmentType {
  if (!mapped) return 'unmapped'
  return ALIGNMENT_TYPES[(flag & SECONDARY ? 2 : flag & SUPPLEMENTARY ? 4 : 0) + (reverse ? 1 : 0)]
}

/** Reference bases spanned: at least 1 if the read is mapped, and 0 if not. */
export const alignmentLength = (read: Read): number => (read.mapped ? read.reach - read.start : 0)
