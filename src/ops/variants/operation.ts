import { ALIGNS } from '../../io/bam/cigar.ts'

/** One operation of a CIGAR, with where it starts on the reference and in the read. */
export interface Operation {
  /** The operation's number in BAM, such as `INSERTION` or `DELETION`. */
  op: number
  length: number
  /** Its 0-based start on the reference. */
  position: number
  /** Its 0-based start in SEQ. */
  base: number
}

/** Whether an operation pairs read bases with reference bases: M, = or X. `ALIGNS` has one bit for each such operation. */
export const alignsBases = (op: number): boolean => ((ALIGNS >> op) & 1) === 1
