import { IUPAC, type Motif } from '../motif.ts'
import type { Contexts } from './contexts.ts'

/**
 * For each place in a context, the bases that it allows, as bits. Place `2 * i` is the base `i + 1` before the modified
 * one, and `2 * i + 1` the base `i + 1` after it.
 */
export type Pattern = Uint8Array
export const ANY = 15

export const openPattern = (size: number): Pattern => new Uint8Array(2 * size).fill(ANY)

export function changed(pattern: Pattern, place: number, bases: number): Pattern {
  const copy = pattern.slice()
  copy[place] = bases
  return copy
}

/** Without the Ns at its ends. */
export function motifOf(pattern: Pattern, base: number): Motif {
  const side = (which: number): string[] => [
    ...Array.from(
      pattern.filter((_, place) => place % 2 === which),
      bases => IUPAC[bases],
    )
      .join('')
      .replace(/N+$/, ''),
  ]
  const before = side(0).reverse()
  return { sequence: [...before, IUPAC[1 << base], ...side(1)].join(''), offset: before.length }
}

const EVEN_BITS = 0x55555555

/** For each side and base, the places that refuse it, on the even bits. */
function refusals(pattern: Pattern): Int32Array {
  const masks = new Int32Array(8)
  for (const [place, bases] of pattern.entries())
    for (let base = 0; base < 4; base++) if (!(bases & (1 << base))) masks[4 * (place & 1) + base] |= 1 << (place & ~1)
  return masks
}

/** Tries all places of a side at once, by choosing each one's mask with the two bits of its base. */
function refused(word: number, a: number, c: number, g: number, t: number): number {
  const [low, high] = [word, word >>> 1]
  return ((high & ((low & t) | (~low & g))) | (~high & ((low & c) | (~low & a)))) & EVEN_BITS
}

/** Sites that fit the pattern at every place but one, or at all: each such site's index, and that place or -1. */
export function nearMatches({ words }: Contexts, pattern: Pattern, visit: (site: number, place: number) => void): void {
  const [a0, c0, g0, t0, a1, c1, g1, t1] = refusals(pattern)
  for (let at = 0; at < words.length; at += 2) {
    const misses = refused(words[at], a0, c0, g0, t0) | (refused(words[at + 1], a1, c1, g1, t1) << 1)
    if ((misses & (misses - 1)) === 0) visit(at >> 1, 31 - Math.clz32(misses))
  }
}

export const baseAt = (words: Int32Array, site: number, place: number): number =>
  (words[2 * site + (place & 1)] >>> (place & ~1)) & 3

/** Sites by place and base, at `4 * place + base`, among those that fit the pattern at every other place. */
export interface Tally {
  counts: Int32Array
  /** Sites that fit everywhere. */
  matches: number
}

/** Sites whose `taken` is not 0 are passed over. */
export function tallyOf(contexts: Contexts, pattern: Pattern, taken?: Uint8Array): Tally {
  const { words } = contexts
  const counts = new Int32Array(4 * pattern.length)
  let matches = 0
  nearMatches(contexts, pattern, (site, miss) => {
    if (taken?.[site]) return
    if (miss >= 0) return void counts[4 * miss + baseAt(words, site, miss)]++
    matches++
    for (let place = 0, before = words[2 * site], after = words[2 * site + 1]; place < counts.length; place += 8) {
      counts[place + (before & 3)]++
      counts[place + 4 + (after & 3)]++
      before >>>= 2
      after >>>= 2
    }
  })
  return { counts, matches }
}

export function subset({ words, weight }: Contexts, keep: (site: number) => boolean): Contexts {
  const kept = new Int32Array(words.length)
  let length = 0
  for (let at = 0; at < words.length; at += 2) {
    if (!keep(at >> 1)) continue
    kept[length++] = words[at]
    kept[length++] = words[at + 1]
  }
  return { words: kept.subarray(0, length), weight }
}
