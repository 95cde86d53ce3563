import type { Contexts } from './contexts.ts'
import { ANY, baseAt, changed, openPattern, type Pattern, subset, tallyOf } from './pattern.ts'

/** Where no single base helps a seed, pairs are tried whose first is at one of these nearest places. */
const [PAIRED_PLACES, PAIR_GROWS] = [6, 32]

const xLogX = (x: number): number => (x > 0 ? x * Math.log(x) : 0)

/** How sure it is that two groups differ in their share of high sites. */
export function gStatistic(high: number, low: number, otherHigh: number, otherLow: number): number {
  const cells = xLogX(high) + xLogX(low) + xLogX(otherHigh) + xLogX(otherLow)
  const margins = xLogX(high + low) + xLogX(otherHigh + otherLow) + xLogX(high + otherHigh) + xLogX(low + otherLow)
  return 2 * (cells - margins + xLogX(high + low + otherHigh + otherLow))
}

/** Sites that a seed fits. */
export interface Pool {
  seed: Pattern
  high: Contexts
  low: Contexts
}

export function fixing({ seed, high, low }: Pool, cell: number): Pool {
  const [place, base] = [cell >> 2, cell & 3]
  const having = (contexts: Contexts): Contexts =>
    subset(contexts, site => baseAt(contexts.words, site, place) === base)
  return { seed: changed(seed, place, 1 << base), high: having(high), low: having(low) }
}

/** The place and base, as a tally's cell, that best parts the high sites from the low ones. */
export function bestCell({ seed, high, low }: Pool): { cell: number; gain: number } {
  const [highs, lows] = [high, low].map(contexts => tallyOf(contexts, openPattern(seed.length / 2)))
  const gains = Array.from(highs.counts, (h, cell) => {
    const l = lows.counts[cell]
    return h * lows.matches > l * highs.matches ? gStatistic(h, l, highs.matches - h, lows.matches - l) : 0
  })
  const gain = Math.max(...gains)
  return { cell: gains.indexOf(gain), gain }
}

/** Motifs can hide each other: among ACGT, CCGG, GCGC and TCGA, each base beside CG is as likely as the others. */
export function firstOfPair(pool: Pool): Pool | undefined {
  const open = [...pool.seed.keys()].filter(place => pool.seed[place] === ANY).slice(0, PAIRED_PLACES)
  for (const cell of open.flatMap(place => [0, 1, 2, 3].map(base => 4 * place + base))) {
    const next = fixing(pool, cell)
    if (bestCell(next).gain > PAIR_GROWS) return next
  }
  return undefined
}
