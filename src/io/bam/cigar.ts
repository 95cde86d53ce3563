export const CIGAR_LETTERS = 'MIDNSHP=X'
export const INSERTION = 1
export const DELETION = 2
export const INTRON = 3
export const SOFT_CLIP = 4
export const HARD_CLIP = 5

// Sets of operations as bits, tested with `(set >> op) & 1`.
/** M, = and X. */
export const ALIGNS = 0b110000001
/** Those, with I and S. */
export const USES_QUERY = 0b110010011
/** Those, with D and N. */
export const USES_REFERENCE = 0b110001101
