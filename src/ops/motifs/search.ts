// The search for motifs, which finds them one at a time:
//
// 1. A seed is grown from the high sites that no motif explains yet, by fixing one base at a time (seeds.ts).
// 2. The seed is refined: each position is widened or narrowed until the data supports no change (refine.ts).
// 3. The motif's sites are marked as explained, and the search starts again.
//
// No step enumerates motifs, so the time grows with the sites and the motifs found, and not with the context's size.

import { type Contexts, filterContexts, highFraction, siteCount } from './contexts.ts'
import { ANY_BASE_BITS, countBases, forEachMatch, type Pattern } from './pattern.ts'
import { bestChange, withoutUnobservedBases } from './refine.ts'
import { growSeed } from './seeds.ts'

/** A base is dropped from a position only if its sites are high less than this times as often as the other bases'. */
const DROP_RATIO = 0.75
/** The ratio for a motif with too few high sites, within which a more specific motif may still pass. */
const DROP_RATIO_IN_WEAK_MOTIF = 0.85
/** With this many bases on each side, two sites have the same context only in a repeat. */
const MIN_UNIQUE_CONTEXT = 8
/** A seed with a smaller fraction of high sites is given up. */
const MIN_SEED_FRACTION = 0.25
/** A refined pattern with a smaller fraction of high sites is no motif. */
const MIN_MOTIF_FRACTION = 0.5
/** Seeds are grown against a sample of at most this many low sites. */
const MAX_SEED_LOW_SITES = 250_000
const MAX_FAILED_SEEDS = 150
const MAX_MOTIFS = 100
const MAX_REFINING_STEPS = 60
/** Among this many sites, a base that never occurs at a position is not absent by chance. */
const MIN_SITES_TO_INFER_ABSENCE = 60
/** A motif must explain at least this many high sites that no other motif does, unless `minSites` is lower. */
export const MIN_NEW_SITES = 20

/** The high sites, or the low sites. */
interface SiteSet {
  contexts: Contexts
  /** For each site, how many of the motifs so far match it. A matched site is no evidence about another motif. */
  explained: Uint8Array
}

interface Limits {
  contextSize: number
  minSites: number
  minFraction: number
}

function siteSetOf(contexts: Contexts): SiteSet {
  return { contexts, explained: new Uint8Array(siteCount(contexts)) }
}

class MotifSearch {
  private readonly high: SiteSet
  private readonly low: SiteSet
  private readonly limits: Limits
  /** How many high sites a motif must explain that no other motif does. */
  private readonly minNewSites: number

  constructor(high: Contexts, low: Contexts, limits: Limits) {
    this.high = siteSetOf(high)
    this.low = siteSetOf(low)
    this.limits = limits
    this.minNewSites = Math.min(limits.minSites, Math.max(MIN_NEW_SITES, limits.minSites / 10))
  }

  run(): Pattern[] {
    const drafts = this.findDrafts()
    const motifs: Pattern[] = []
    // An early motif was shaped without the later ones, which may even have made it needless. So each is refined again.
    for (const draft of drafts) {
      this.addToExplained(draft, -1)
      const motif = drafts.length > 1 ? this.refine(draft) : draft
      if (!motif) continue
      const subMotif = this.strongSubMotif(motif)
      this.addToExplained(motif, 1)
      motifs.push(this.limitToObserved(motif))
      if (subMotif) motifs.push(this.limitToObserved(subMotif))
    }
    return motifs
  }

  /** Grows and refines seeds until too few high sites are left unexplained. */
  private findDrafts(): Pattern[] {
    const { high, low, limits } = this
    const stride = Math.max(1, Math.ceil(siteCount(low.contexts) / MAX_SEED_LOW_SITES))
    const lowSample = filterContexts(low.contexts, site => site % stride === 0)
    lowSample.weight *= stride
    // The high sites of earlier seeds are skipped, so that a failed seed is not grown again.
    const wasSeeded = new Uint8Array(siteCount(high.contexts))
    const drafts: Pattern[] = []
    let failedSeeds = 0
    while (failedSeeds < MAX_FAILED_SEEDS && drafts.length < MAX_MOTIFS) {
      const unexplainedHigh = filterContexts(high.contexts, site => !high.explained[site] && !wasSeeded[site])
      if (siteCount(unexplainedHigh) * unexplainedHigh.weight < this.minNewSites) break
      const unexplainedLow = filterContexts(lowSample, site => !low.explained[site * stride])
      const { seed, fraction } = growSeed(unexplainedHigh, unexplainedLow, limits.contextSize, limits.minSites)
      const motif = fraction >= MIN_SEED_FRACTION ? this.refine(seed) : undefined
      if (motif) {
        drafts.push(motif)
        this.addToExplained(motif, 1)
      } else {
        const isSeedEmpty = seed.every(bases => bases === ANY_BASE_BITS)
        if (isSeedEmpty) break
        failedSeeds++
      }
      forEachMatch(high.contexts, seed, site => {
        wasSeeded[site] = 1
      })
    }
    return drafts
  }

  /** Changes one position at a time until none should change. Returns undefined if the result explains too little. */
  private refine(seed: Pattern, dropRatio = DROP_RATIO): Pattern | undefined {
    const visited = new Set<string>()
    let pattern = seed
    while (true) {
      visited.add(pattern.join())
      const high = countBases(this.high.contexts, pattern, this.high.explained)
      const low = countBases(this.low.contexts, pattern, this.low.explained)
      const next =
        visited.size < MAX_REFINING_STEPS
          ? bestChange(pattern, high, low, { dropRatio, fractionOf: this.fractionOf })
          : undefined
      if (!next || visited.has(next.join())) {
        return this.explainsEnough(pattern, high.matches, low.matches) ? pattern : undefined
      }
      pattern = next
    }
  }

  private explainsEnough(pattern: Pattern, highSites: number, lowSites: number): boolean {
    const needed = this.minNewSites / this.high.contexts.weight
    if (highSites < needed || !this.hasDistinctContexts(pattern, [this.high], needed)) return false
    return this.fractionOf(highSites, lowSites) >= MIN_MOTIF_FRACTION
  }

  /**
   * If too few of a motif's sites are high, looks for a more specific motif within it that passes the limits. An example
   * is the proper site of an enzyme that also acts, less often, on similar sequences.
   */
  private strongSubMotif(motif: Pattern): Pattern | undefined {
    const { minFraction, minSites } = this.limits
    if (this.measure(motif).fraction >= minFraction) return undefined
    const subMotif = this.refine(motif, DROP_RATIO_IN_WEAK_MOTIF)
    if (!subMotif) return undefined
    const { fraction, highSites } = this.measure(subMotif)
    return fraction >= minFraction && highSites >= minSites ? subMotif : undefined
  }

  /** Counts all of a pattern's sites, also those that other motifs explain. */
  private measure(pattern: Pattern): { fraction: number; highSites: number } {
    const high = countBases(this.high.contexts, pattern).matches
    const low = countBases(this.low.contexts, pattern).matches
    return { fraction: this.fractionOf(high, low), highSites: high * this.high.contexts.weight }
  }

  /** Whether the pattern matches `needed` different contexts. The copies of a repeat are only one piece of evidence. */
  private hasDistinctContexts(pattern: Pattern, siteSets: readonly SiteSet[], needed: number): boolean {
    const countsEverySite = this.limits.contextSize < MIN_UNIQUE_CONTEXT
    const distinct = new Set<string | number>()
    for (const { contexts } of siteSets) {
      const { words } = contexts
      forEachMatch(contexts, pattern, site => {
        if (distinct.size >= needed) return
        distinct.add(countsEverySite ? distinct.size : `${words[2 * site]} ${words[2 * site + 1]}`)
      })
    }
    return distinct.size >= needed
  }

  /** A model that calls only CpGs says nothing about a C before another base, so the motif must not include those. */
  private limitToObserved(pattern: Pattern): Pattern {
    if (!this.hasDistinctContexts(pattern, [this.high, this.low], MIN_SITES_TO_INFER_ABSENCE)) return pattern
    const high = countBases(this.high.contexts, pattern)
    const low = countBases(this.low.contexts, pattern)
    return withoutUnobservedBases(pattern, high, low)
  }

  /** Marks a pattern's sites as explained, or with -1 takes that back. */
  private addToExplained(pattern: Pattern, change: 1 | -1): void {
    for (const { contexts, explained } of [this.high, this.low]) {
      forEachMatch(contexts, pattern, site => {
        explained[site] += change
      })
    }
  }

  /** high / (high + low), from counts of sampled sites. */
  private readonly fractionOf = (highSites: number, lowSites: number): number =>
    highFraction(highSites * this.high.contexts.weight, lowSites * this.low.contexts.weight)
}

/** Finds patterns whose sites are at least half high. The caller counts them exactly, and applies the user's limits. */
export function findPatterns(high: Contexts, low: Contexts, limits: Limits): Pattern[] {
  return new MotifSearch(high, low, limits).run()
}
