/** A canonical base. U is given as T. */
export type Base = 'A' | 'C' | 'G' | 'T'

/** Internally, a base is its index in this list. Its four-bit code in a BAM's SEQ is `1 << index`. */
export const BASES: readonly Base[] = ['A', 'C', 'G', 'T']

/** The `N` of an MM group, which counts every base. */
export const ANY_BASE = 4

/** The index of the complementary base: A (0) pairs with T (3), and C (1) with G (2). */
export const complement = (base: number): number => 3 - base

/** The index of A, C, G, T or U; -1 for anything else. */
export const baseIndex = (letter: string): number => BASES.indexOf((letter === 'U' ? 'T' : letter) as Base)
