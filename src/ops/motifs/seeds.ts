// A seed is the first guess at a motif: a few fixed bases around the modified one that go with high sites.

import { type Contexts, filterContexts, highFraction, siteCount } from './contexts.ts'
import { gStatistic } from './g-statistic.ts'
import {
  ANY_BASE_BITS,
  allNPattern,
  BASE_INDEXES,
  baseAt,
  countBases,
  countOfBase,
  type Pattern,
  withBasesAt,
} from './pattern.ts'

/** A seed stops growing once this fraction of its sites is high. */
const TARGET_FRACTION = 0.97
/** The G statistic needed to fix one more base, which is the best of about a hundred choices. */
const MIN_G_TO_ADD_BASE = 24
/** The G statistic needed for the second base of a pair, where there are more choices still. */
const MIN_G_TO_ADD_PAIR = 32
/** The first base of a pair is tried at this many free positions, nearest to the modified base first. */
const PAIR_POSITIONS = 6

/** A seed, and the sites that match it. */
interface SeedSites {
  seed: Pattern
  high: Contexts
  low: Contexts
}

/** Fixes one more base of the seed, and keeps the sites that have it. */
function withFixedBase({ seed, high, low }: SeedSites, position: number, base: number): SeedSites {
  const matching = (contexts: Contexts): Contexts =>
    filterContexts(contexts, site => baseAt(contexts.words, site, position) === base)
  return { seed: withBasesAt(seed, position, 1 << base), high: matching(high), low: matching(low) }
}

/** The position and base most enriched in the high sites over the low ones. `evidence` is its G statistic. */
function mostEnrichedBase(sites: SeedSites): { position: number; base: number; evidence: number } {
  const matchAll = allNPattern(sites.seed.length / 2)
  const high = countBases(sites.high, matchAll)
  const low = countBases(sites.low, matchAll)
  let best = { position: 0, base: 0, evidence: 0 }
  for (const position of matchAll.keys()) {
    for (const base of BASE_INDEXES) {
      const highWithBase = countOfBase(high, position, base)
      const lowWithBase = countOfBase(low, position, base)
      const isEnriched = highWithBase * low.matches > lowWithBase * high.matches
      if (!isEnriched) continue
      const evidence = gStatistic(highWithBase, lowWithBase, high.matches - highWithBase, low.matches - lowWithBase)
      if (evidence > best.evidence) best = { position, base, evidence }
    }
  }
  return best
}

/**
 * Fixes a base that is not enriched by itself, but after which another base is. This is needed because motifs can hide
 * each other: among ACGT, CCGG, GCGC and TCGA, each base next to the CG is as likely as the others.
 */
function withFirstBaseOfPair(sites: SeedSites): SeedSites | undefined {
  const freePositions = [...sites.seed.keys()].filter(position => sites.seed[position] === ANY_BASE_BITS)
  for (const position of freePositions.slice(0, PAIR_POSITIONS)) {
    for (const base of BASE_INDEXES) {
      const longer = withFixedBase(sites, position, base)
      if (mostEnrichedBase(longer).evidence > MIN_G_TO_ADD_PAIR) return longer
    }
  }
  return undefined
}

/** The seed with one more base, or undefined if no base helps. */
function extendSeed(sites: SeedSites, minSites: number): SeedSites | undefined {
  const { position, base, evidence } = mostEnrichedBase(sites)
  if (evidence > MIN_G_TO_ADD_BASE) return withFixedBase(sites, position, base)
  const mayHideMotif = siteCount(sites.high) * sites.high.weight >= minSites
  return mayHideMotif ? withFirstBaseOfPair(sites) : undefined
}

/**
 * Grows a seed, and returns it with the fraction of its sites that are high. Only single bases are added, never sets of
 * them, so that the seed commits to one motif of a mixture.
 */
export function growSeed(
  high: Contexts,
  low: Contexts,
  contextSize: number,
  minSites: number,
): { seed: Pattern; fraction: number } {
  let sites: SeedSites = { seed: allNPattern(contextSize), high, low }
  while (true) {
    const fraction = highFraction(siteCount(sites.high) * high.weight, siteCount(sites.low) * low.weight)
    const longer = fraction < TARGET_FRACTION ? extendSeed(sites, minSites) : undefined
    if (!longer) return { seed: sites.seed, fraction }
    sites = longer
  }
}
