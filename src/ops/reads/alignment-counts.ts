import { ALIGNS, CIGAR_WORD_BYTES, DELETION, INSERTION, SOFT_CLIP } from '../../io/bam/cigar.ts'
import type { Read } from '../../io/bam/read.ts'

// A CIGAR operation is a 32-bit word, with its kind in the low four bits and its length in the others.
const OP_BITS = 4
const OP_MASK = 0b1111

/** The bases of one alignment, by what its CIGAR does with them. */
export interface AlignmentCounts {
  /** Bases that match or mismatch. */
  aligned: number
  inserted: number
  deleted: number
  /** The part of SEQ between the soft clips. */
  from: number
  to: number
  /** How many of the aligned bases match the reference. It is undefined without an NM tag. */
  correct: number | undefined
}

/** Adds up a read's CIGAR. */
export function alignmentCounts(read: Read): AlignmentCounts {
  const { view, cigarAt, cigarEnd, length } = read
  let aligned = 0
  let inserted = 0
  let deleted = 0
  let from = 0
  let to = length
  for (let offset = cigarAt; offset < cigarEnd; offset += CIGAR_WORD_BYTES) {
    const word = view.getUint32(offset, true)
    const op = word & OP_MASK
    const opLength = word >>> OP_BITS
    const alignsBases = (ALIGNS & (1 << op)) !== 0
    if (alignsBases) aligned += opLength
    else if (op === INSERTION) inserted += opLength
    else if (op === DELETION) deleted += opLength
    else if (op === SOFT_CLIP && offset === cigarAt) from = opLength
    else if (op === SOFT_CLIP && offset === cigarEnd - CIGAR_WORD_BYTES) to = length - opLength
  }
  // NM is the sum of the mismatched, inserted and deleted bases.
  const edits = read.tag('NM')
  const correct = typeof edits === 'number' ? aligned - (edits - inserted - deleted) : undefined
  return { aligned, inserted, deleted, from, to, correct }
}
