// BAM stores a CIGAR as 32-bit words, one for each operation: the length in the upper 28 bits, the operation in the lower 4.

/** The letter of each operation, at the operation's number. */
export const CIGAR_LETTERS = 'MIDNSHP=X'

// The numbers of the operations I, D, N, S and H.
export const INSERTION = 1
export const DELETION = 2
export const INTRON = 3
export const SOFT_CLIP = 4
export const HARD_CLIP = 5

export const CIGAR_WORD_BYTES = 4
/** The most operations that BAM's CIGAR field holds. A longer CIGAR is stored in the CG tag. */
export const MAX_CIGAR_OPS = 0xffff

const OPERATION_BITS = 4
const OPERATION_MASK = 0b1111

// A set of operations is a number in which bit n is 1 if operation n belongs to the set.
/** The operations that pair a base of the read with a base of the reference: M, = and X. */
export const ALIGNS = 0b110000001
/** The operations that consume bases of the read: M, I, S, = and X. */
export const USES_QUERY = 0b110010011
/** The operations that consume bases of the reference: M, D, N, = and X. */
export const USES_REFERENCE = 0b110001101

/** The operation of a CIGAR word, as an index into `CIGAR_LETTERS`. */
export function cigarOperation(word: number): number {
  return word & OPERATION_MASK
}

/** The length of a CIGAR word, whatever its operation: 12 for 12M and for 12D. */
export function cigarLength(word: number): number {
  return word >>> OPERATION_BITS
}

/** The CIGAR word for an operation of the given length. */
export function cigarWord(operation: number, length: number): number {
  return ((length << OPERATION_BITS) | operation) >>> 0
}

/** Whether a CIGAR word pairs bases of the read with bases of the reference (M, = or X). */
export function isAligned(word: number): boolean {
  return ((ALIGNS >> (word & OPERATION_MASK)) & 1) === 1
}

/** How many bases of the read a CIGAR word consumes: 12 for 12M or 12I, and 0 for 12D. */
export function queryLength(word: number): number {
  return lengthIfIn(USES_QUERY, word)
}

/** How many bases of the reference a CIGAR word consumes: 12 for 12M or 12D, and 0 for 12I. */
export function referenceLength(word: number): number {
  return lengthIfIn(USES_REFERENCE, word)
}

/** How many bases a CIGAR word pairs with the reference: 12 for 12M, and 0 for 12I or 12D. */
export function alignedLength(word: number): number {
  return lengthIfIn(ALIGNS, word)
}

/**
 * The word's length if its operation is in the set, and otherwise 0.
 *
 * There is no `if` here, because the operations of a long read follow no pattern that the processor could predict.
 * `isInSet` is 1 or 0. Its negative has either every bit set or none, so the `&` keeps the length or clears it.
 */
function lengthIfIn(operations: number, word: number): number {
  const isInSet = (operations >> (word & OPERATION_MASK)) & 1
  return (word >>> OPERATION_BITS) & -isInSet
}
