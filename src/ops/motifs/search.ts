import type { Contexts } from './contexts.ts'
import { ANY, changed, nearMatches, openPattern, type Pattern, subset, type Tally, tallyOf } from './pattern.ts'
import { bestCell, firstOfPair, fixing, gStatistic } from './seeds.ts'

// Motifs are found one at a time. A seed is grown from the high sites that are still unexplained, one base at a time, and
// then each of its places is widened or narrowed until the data asks for no change. No step enumerates motifs, so the time
// grows with the sites and the motifs found, and not with the size of the context.

/** G statistics. A seed picks the best of about a hundred choices; a place of a motif, of three. */
const [GROWS, SPLITS] = [24, 15]
/** Bases leave a place only if their sites are methylated less than this share as often as the others'. */
const LEAVES_BELOW = 0.75
/** The same for a motif that falls short of the least fraction, since a part of it may not. */
const LEAVES_A_WEAK_ONE_BELOW = 0.85
/** From this size on, two sites have the same context only in a repeat. */
const UNIQUE_CONTEXT = 8
/** Shares of high sites: where a seed is long enough, below which it is given up, and below which a motif is none. */
const [PURE, HOPELESS, WEAKEST] = [0.97, 0.25, 0.5]
const SEED_LOW_SITES = 250_000
const [MAX_FALSE_SEEDS, MAX_MOTIFS, MAX_STEPS] = [150, 100, 60]
/** With this many sites, a base that none of them has at a place is not missing by chance. */
const ENOUGH_TO_MISS = 60

/** Sites, and how many of the motifs found so far each one is in. Those are no evidence for or against another. */
interface Side {
  contexts: Contexts
  taken: Uint8Array
}

interface Group {
  bases: number
  high: number
  low: number
}

const joined = (groups: readonly Group[]): Group =>
  groups.reduce((a, b) => ({ bases: a.bases | b.bases, high: a.high + b.high, low: a.low + b.low }), {
    bases: 0,
    high: 0,
    low: 0,
  })

interface Limits {
  contextSize: number
  minSites: number
  minFraction: number
}

class Search {
  private readonly high: Side
  private readonly low: Side
  private readonly size: number
  private readonly leastOwn: number
  private readonly minSites: number
  private readonly minFraction: number

  constructor(high: Contexts, low: Contexts, { contextSize, minSites, minFraction }: Limits) {
    const side = (contexts: Contexts): Side => ({ contexts, taken: new Uint8Array(contexts.words.length / 2) })
    this.high = side(high)
    this.low = side(low)
    this.size = contextSize
    this.minSites = minSites
    this.minFraction = minFraction
    this.leastOwn = Math.min(minSites, Math.max(20, minSites / 10))
  }

  run(): Pattern[] {
    const found: Pattern[] = []
    const { high, low } = this
    const stride = Math.ceil(low.taken.length / SEED_LOW_SITES) || 1
    const sample = { ...subset(low.contexts, site => site % stride === 0), weight: low.contexts.weight * stride }
    /** High sites under a seed that came to nothing. */
    const tried = new Uint8Array(high.taken.length)
    for (let falseSeeds = 0; falseSeeds < MAX_FALSE_SEEDS && found.length < MAX_MOTIFS; ) {
      const unexplained = subset(high.contexts, site => !high.taken[site] && !tried[site])
      if ((unexplained.words.length / 2) * unexplained.weight < this.leastOwn) break
      const { seed, share } = this.grow(
        unexplained,
        subset(sample, site => !low.taken[site * stride]),
      )
      const motif = share >= HOPELESS ? this.refine(seed) : undefined
      if (motif) {
        found.push(motif)
        this.take(motif, 1)
      } else if (seed.every(bases => bases === ANY)) break
      else falseSeeds++
      nearMatches(high.contexts, seed, (site, miss) => {
        if (miss < 0) tried[site] = 1
      })
    }
    // An early motif was shaped without knowing the later ones, which may also have made it needless.
    return found.flatMap(motif => {
      this.take(motif, -1)
      const again = found.length > 1 ? this.refine(motif) : motif
      if (!again) return []
      const part = this.strongPart(again)
      this.take(again, 1)
      return (part ? [again, part] : [again]).map(pattern => this.withinObserved(pattern))
    })
  }

  /** Such as the proper site of an enzyme that also acts, less often, on its neighbours. */
  private strongPart(motif: Pattern): Pattern | undefined {
    const judged = (pattern: Pattern): { isPure: boolean; sites: number } => {
      const [high, low] = [this.high, this.low].map(({ contexts }) => tallyOf(contexts, pattern).matches)
      return { isPure: this.share(high, low) >= this.minFraction, sites: high * this.high.contexts.weight }
    }
    const part = judged(motif).isPure ? undefined : this.refine(motif, LEAVES_A_WEAK_ONE_BELOW)
    const { isPure = false, sites = 0 } = part ? judged(part) : {}
    return isPure && sites >= this.minSites ? part : undefined
  }

  /** The copies of a repeat are one piece of evidence. */
  private isVaried(pattern: Pattern, sides: readonly Side[], least: number): boolean {
    const seen = new Set<string | number>()
    for (const { contexts } of sides)
      nearMatches(contexts, pattern, (site, miss) => {
        if (miss < 0 && seen.size < least)
          seen.add(
            this.size < UNIQUE_CONTEXT ? seen.size : `${contexts.words[2 * site]} ${contexts.words[2 * site + 1]}`,
          )
      })
    return seen.size >= least
  }

  private share(high: number, low: number, lowWeight = this.low.contexts.weight): number {
    const weighted = high * this.high.contexts.weight
    return weighted / (weighted + low * lowWeight) || 0
  }

  private take(pattern: Pattern, by: number): void {
    for (const { contexts, taken } of [this.high, this.low])
      nearMatches(contexts, pattern, (site, miss) => {
        if (miss < 0) taken[site] += by
      })
  }

  /** It adds single bases, never sets of them, so that it commits to one motif of a mixture. */
  private grow(high: Contexts, low: Contexts): { seed: Pattern; share: number } {
    for (let pool = { seed: openPattern(this.size), high, low }; ; ) {
      const [highs, lows] = [pool.high.words.length / 2, pool.low.words.length / 2]
      const share = this.share(highs, lows, low.weight)
      if (share >= PURE) return { seed: pool.seed, share }
      const { cell, gain } = bestCell(pool)
      const mayHide = highs * high.weight >= this.minSites
      const next = gain > GROWS ? fixing(pool, cell) : mayHide ? firstOfPair(pool) : undefined
      if (!next) return { seed: pool.seed, share }
      pool = next
    }
  }

  /** Returns undefined if what it ends in explains too little. */
  private refine(seed: Pattern, leavesBelow = LEAVES_BELOW): Pattern | undefined {
    const met = new Set<string>()
    for (let pattern = seed; ; ) {
      const [highs, lows] = [this.high, this.low].map(({ contexts, taken }) => tallyOf(contexts, pattern, taken))
      const next =
        met.add(`${pattern}`).size < MAX_STEPS ? this.bestChange(pattern, highs, lows, leavesBelow) : undefined
      if (next && !met.has(`${next}`)) pattern = next
      else {
        const least = this.leastOwn / this.high.contexts.weight
        const isEnough = highs.matches >= least && this.isVaried(pattern, [this.high], least)
        return isEnough && this.share(highs.matches, lows.matches) >= WEAKEST ? pattern : undefined
      }
    }
  }

  /** Narrowing comes first, the surest before the others; then the widening that gains the most high sites. */
  private bestChange(pattern: Pattern, highs: Tally, lows: Tally, leavesBelow: number): Pattern | undefined {
    const changes = Array.from(pattern, (now, place) => {
      const groups = [0, 1, 2, 3].map(base => ({
        bases: 1 << base,
        high: highs.counts[4 * place + base],
        low: lows.counts[4 * place + base],
      }))
      const { bases, sureness } = this.wantedBases(
        groups.filter(({ high, low }) => high + low > 0),
        leavesBelow,
      )
      const gained = joined(groups.filter(group => group.bases & bases & ~now)).high
      return { place, bases, narrows: now & ~bases ? sureness : 0, gained }
    })
    const [best] = changes
      .filter(({ place, bases }) => bases !== pattern[place])
      .sort((a, b) => b.narrows - a.narrows || b.gained - a.gained)
    return best && changed(pattern, best.place, best.bases)
  }

  /** All four, unless some are clearly less methylated than the rest. */
  private wantedBases(groups: readonly Group[], leavesBelow: number): { bases: number; sureness: number } {
    const shareOf = ({ high, low }: Group): number => this.share(high, low)
    const ranked = groups.toSorted((a, b) => shareOf(b) - shareOf(a))
    let [sureness, kept] = [SPLITS, 0]
    for (let cut = 1; cut < ranked.length; cut++) {
      const [top, rest] = [joined(ranked.slice(0, cut)), joined(ranked.slice(cut))]
      const statistic =
        shareOf(rest) < leavesBelow * shareOf(top) ? gStatistic(top.high, top.low, rest.high, rest.low) : 0
      if (statistic > sureness) [sureness, kept] = [statistic, cut]
    }
    if (kept === 0) return { bases: ANY, sureness: 0 }
    const top = ranked.slice(0, kept)
    return { bases: joined(top).bases & this.wantedBases(top, leavesBelow).bases, sureness }
  }

  /** A model that calls only CpGs shows no unmethylated C beside another base, and says nothing of those. */
  private withinObserved(pattern: Pattern): Pattern {
    if (!this.isVaried(pattern, [this.high, this.low], ENOUGH_TO_MISS)) return pattern
    const [highs, lows] = [this.high, this.low].map(({ contexts }) => tallyOf(contexts, pattern))
    return pattern.map((bases, place) =>
      [0, 1, 2, 3].reduce(
        (seen, base) =>
          highs.counts[4 * place + base] + lows.counts[4 * place + base] > 0 ? seen : seen & ~(1 << base),
        bases,
      ),
    )
  }
}

/** Patterns that at least half of their sites are high in. The caller counts them exactly, and applies its own limits. */
export const findPatterns = (high: Contexts, low: Contexts, limits: Limits): Pattern[] =>
  new Search(high, low, limits).run()
