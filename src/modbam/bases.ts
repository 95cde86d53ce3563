export type Base = 'A' | 'C' | 'G' | 'T'

/** Inside, a base is its index here, so its complement is 3 minus it, and its code in SEQ is 1 shifted by it. */
export const BASES: readonly Base[] = ['A', 'C', 'G', 'T']

/** The `N` of an MM group, which counts every base. */
export const ANY_BASE = 4

export const complement = (base: number): number => 3 - base

/** The index of A, C, G, T or U; -1 for anything else. */
export const baseIndex = (letter: string): number => BASES.indexOf((letter === 'U' ? 'T' : letter) as Base)
