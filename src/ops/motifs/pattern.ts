// A motif in the form that the search works on, and its matching against millions of packed contexts.

import { IUPAC, type Motif } from '../motif.ts'
import type { Contexts } from './contexts.ts'

/**
 * The bases that a motif allows at each position around the modified base, as bits: A 1, C 2, G 4, T 8.
 *
 * Positions alternate between the two sides, nearest first. Position 0 is the base just before the modified one, 1 is
 * the base just after it, 2 is two bases before it, and so on.
 */
export type Pattern = Uint8Array

/** The letter N. */
export const ANY_BASE_BITS = 0b1111
/** A, C, G and T. */
export const BASE_INDEXES: readonly number[] = [0, 1, 2, 3]

const UPSTREAM = 0
const DOWNSTREAM = 1
const NO_MISMATCH = -1
/** The lower bit of each two-bit base in a word. */
const EVEN_BITS = 0x55555555

/** `UPSTREAM` or `DOWNSTREAM`, which is also the index of the context's word that holds the position. */
const sideOf = (position: number): number => position & 1
/** The bit at which a position's base starts in its word. */
const shiftOf = (position: number): number => position & ~1

/** The pattern that matches every site. */
export function allNPattern(contextSize: number): Pattern {
  return new Uint8Array(2 * contextSize).fill(ANY_BASE_BITS)
}

/** A copy of the pattern that allows `bases` at one position. */
export function withBasesAt(pattern: Pattern, position: number, bases: number): Pattern {
  const copy = pattern.slice()
  copy[position] = bases
  return copy
}

/** The IUPAC letters of one side, nearest first, without the Ns at the far end. */
function lettersOfSide(pattern: Pattern, side: number): string[] {
  const allowed = pattern.filter((_, position) => sideOf(position) === side)
  const letters = Array.from(allowed, bases => IUPAC[bases])
  while (letters.at(-1) === 'N') letters.pop()
  return letters
}

/** Spells a pattern as a motif. `base` is the index of the modified base. */
export function motifOf(pattern: Pattern, base: number): Motif {
  const before = lettersOfSide(pattern, UPSTREAM).reverse()
  const after = lettersOfSide(pattern, DOWNSTREAM)
  return { sequence: [...before, IUPAC[1 << base], ...after].join(''), offset: before.length }
}

/** The index of the base that a site has at a position. */
export function baseAt(words: Int32Array, site: number, position: number): number {
  return (words[2 * site + sideOf(position)] >>> shiftOf(position)) & 3
}

/** Four masks for one side: for A, C, G and T, the positions that do not allow that base, on the even bits. */
function forbiddenMasks(pattern: Pattern, side: number): Int32Array {
  const masks = new Int32Array(4)
  for (const [position, bases] of pattern.entries()) {
    if (sideOf(position) !== side) continue
    for (const base of BASE_INDEXES) {
      const isAllowed = (bases & (1 << base)) !== 0
      if (!isAllowed) masks[base] |= 1 << shiftOf(position)
    }
  }
  return masks
}

/**
 * Sets an even bit for each base of the word that its position forbids. All 16 positions are tested at once: the two
 * bits of each base (A 00, C 01, G 10, T 11) select that position's bit from one of the four masks.
 */
function mismatchBits(word: number, forbidsA: number, forbidsC: number, forbidsG: number, forbidsT: number): number {
  const lowBits = word
  const highBits = word >>> 1
  const ifAOrC = (~lowBits & forbidsA) | (lowBits & forbidsC)
  const ifGOrT = (~lowBits & forbidsG) | (lowBits & forbidsT)
  return ((~highBits & ifAOrC) | (highBits & ifGOrT)) & EVEN_BITS
}

/** Subtracting 1 clears the lowest set bit, so nothing is left if that was the only one. */
const hasAtMostOneBit = (bits: number): boolean => (bits & (bits - 1)) === 0
/** The index of the highest set bit, or -1 (`NO_MISMATCH`) if there is none. */
const highestBit = (bits: number): number => 31 - Math.clz32(bits)

/** Visits each site with at most one mismatch, giving the mismatch's position or `NO_MISMATCH`. */
function forEachNearMatch(
  { words }: Contexts,
  pattern: Pattern,
  visit: (site: number, mismatch: number) => void,
): void {
  // The masks are held in local variables, because this is the search's hottest loop.
  const [upA, upC, upG, upT] = forbiddenMasks(pattern, UPSTREAM)
  const [downA, downC, downG, downT] = forbiddenMasks(pattern, DOWNSTREAM)
  for (let word = 0; word < words.length; word += 2) {
    const upstream = mismatchBits(words[word], upA, upC, upG, upT)
    const downstream = mismatchBits(words[word + 1], downA, downC, downG, downT)
    // With the two sides interleaved, bit i stands for position i.
    const mismatches = upstream | (downstream << 1)
    if (hasAtMostOneBit(mismatches)) visit(word >> 1, highestBit(mismatches))
  }
}

/** Visits the index of each site that matches the pattern. */
export function forEachMatch(contexts: Contexts, pattern: Pattern, visit: (site: number) => void): void {
  forEachNearMatch(contexts, pattern, (site, mismatch) => {
    if (mismatch === NO_MISMATCH) visit(site)
  })
}

/** What a pattern would match if any one of its positions were changed. */
export interface BaseCounts {
  /** At `4 * position + base`: the sites that have that base there, and match the pattern at every other position. */
  counts: Int32Array
  /** The sites that match at every position. */
  matches: number
}

/** Looks up one position and base in the counts. */
export function countOfBase({ counts }: BaseCounts, position: number, base: number): number {
  return counts[4 * position + base]
}

/** Counts the bases of the sites that match a pattern or nearly do. Sites that are not 0 in `skip` are left out. */
export function countBases(contexts: Contexts, pattern: Pattern, skip?: Uint8Array): BaseCounts {
  const { words } = contexts
  const counts = new Int32Array(4 * pattern.length)
  let matches = 0
  forEachNearMatch(contexts, pattern, (site, mismatch) => {
    if (skip?.[site]) return
    if (mismatch !== NO_MISMATCH) {
      counts[4 * mismatch + baseAt(words, site, mismatch)]++
      return
    }
    matches++
    let upstream = words[2 * site]
    let downstream = words[2 * site + 1]
    // Each round counts one position on each side, and shifts those two bases out.
    for (let index = 0; index < counts.length; index += 8) {
      counts[index + (upstream & 3)]++
      counts[index + 4 + (downstream & 3)]++
      upstream >>>= 2
      downstream >>>= 2
    }
  })
  return { counts, matches }
}
