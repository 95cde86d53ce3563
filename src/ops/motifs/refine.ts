// One step of refining a motif: deciding which bases each position should allow.

import { gStatistic } from './g-statistic.ts'
import { ANY_BASE_BITS, BASE_INDEXES, type BaseCounts, countOfBase, type Pattern, withBasesAt } from './pattern.ts'

/** The G statistic needed to drop bases from a position. It is the best of three ways to split the four bases. */
const MIN_G_TO_DROP_BASES = 15

/** How the sites of different bases are compared. */
export interface Comparison {
  /** Bases are dropped only if their sites are high less than this times as often as those of the kept bases. */
  dropRatio: number
  /** Gives high / (high + low) from counts of sampled sites. */
  fractionOf(highSites: number, lowSites: number): number
}

/** The sites that have one of some bases at a position. */
interface BaseGroup {
  /** One bit for each base. */
  bases: number
  high: number
  low: number
}

/** New bases for one position of a pattern. */
interface Change {
  position: number
  bases: number
  /** The G statistic for dropping bases, or 0 if the change drops none. */
  narrowingEvidence: number
  gainedHighSites: number
}

function mergeGroups(groups: readonly BaseGroup[]): BaseGroup {
  const merged = { bases: 0, high: 0, low: 0 }
  for (const group of groups) {
    merged.bases |= group.bases
    merged.high += group.high
    merged.low += group.low
  }
  return merged
}

/** The bases that a position should allow: all four, unless some are clearly less methylated than the others. */
function supportedBases(groups: readonly BaseGroup[], comparison: Comparison): { bases: number; evidence: number } {
  const fraction = ({ high, low }: BaseGroup): number => comparison.fractionOf(high, low)
  const mostMethylatedFirst = groups.toSorted((a, b) => fraction(b) - fraction(a))
  let evidence = MIN_G_TO_DROP_BASES
  let bestSplit = 0
  for (let split = 1; split < groups.length; split++) {
    const kept = mergeGroups(mostMethylatedFirst.slice(0, split))
    const dropped = mergeGroups(mostMethylatedFirst.slice(split))
    if (fraction(dropped) >= comparison.dropRatio * fraction(kept)) continue
    const statistic = gStatistic(kept.high, kept.low, dropped.high, dropped.low)
    if (statistic > evidence) {
      evidence = statistic
      bestSplit = split
    }
  }
  if (bestSplit === 0) return { bases: ANY_BASE_BITS, evidence: 0 }
  // The kept bases may differ among themselves too.
  const keptGroups = mostMethylatedFirst.slice(0, bestSplit)
  return { bases: mergeGroups(keptGroups).bases & supportedBases(keptGroups, comparison).bases, evidence }
}

/**
 * The pattern with one position changed, or undefined if none should change. The narrowing with the strongest evidence
 * comes first. If there is none, the widening that gains the most high sites is taken.
 */
export function bestChange(
  pattern: Pattern,
  high: BaseCounts,
  low: BaseCounts,
  comparison: Comparison,
): Pattern | undefined {
  const changes: Change[] = []
  for (const [position, currentBases] of pattern.entries()) {
    const groups = BASE_INDEXES.map(base => ({
      bases: 1 << base,
      high: countOfBase(high, position, base),
      low: countOfBase(low, position, base),
    }))
    const observed = groups.filter(group => group.high + group.low > 0)
    const { bases, evidence } = supportedBases(observed, comparison)
    if (bases === currentBases) continue
    const addedBases = bases & ~currentBases
    const droppedBases = currentBases & ~bases
    changes.push({
      position,
      bases,
      narrowingEvidence: droppedBases === 0 ? 0 : evidence,
      gainedHighSites: mergeGroups(groups.filter(group => group.bases & addedBases)).high,
    })
  }
  if (changes.length === 0) return undefined
  changes.sort((a, b) => b.narrowingEvidence - a.narrowingEvidence || b.gainedHighSites - a.gainedHighSites)
  return withBasesAt(pattern, changes[0].position, changes[0].bases)
}

/** The pattern without the bases that no site, high or low, has at their position. */
export function withoutUnobservedBases(pattern: Pattern, high: BaseCounts, low: BaseCounts): Pattern {
  return pattern.map((bases, position) => {
    let observedBases = 0
    for (const base of BASE_INDEXES) {
      if (countOfBase(high, position, base) + countOfBase(low, position, base) > 0) observedBases |= 1 << base
    }
    return bases & observedBases
  })
}
