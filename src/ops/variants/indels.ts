import { type Change, type ContigCounts, type Indel, sizeOf, windowOf } from './counts.ts'

export interface JudgedIndel extends Change {
  count: number
  /** Molecules that could have shown it. */
  depth: number
}

const NARROW_MARGIN = 2
/** Shorter ones are too like the errors of reading to gather any. */
const LEAST_GATHERING = 4

/** A long indel is often read with an error in or beside it, and no one spelling might reach a majority. */
function isMisreadingOf(rare: Indel, common: Indel): boolean {
  const size = sizeOf(common)
  return (
    rare.deleted > 0 === common.deleted > 0 &&
    rare.count <= Math.max(2, common.count / 4) &&
    Math.abs(sizeOf(rare) - size) <= Math.max(1, size / 5) &&
    Math.abs(rare.anchor - common.anchor) <= Math.max(3, size / 2)
  )
}

/** The same change, as far left as the reference allows. */
export function leftAligned(indel: Change, bases: string): Change {
  let { anchor, inserted } = indel
  for (; anchor > 0 && bases[anchor] === (inserted ? inserted.at(-1) : bases[anchor + indel.deleted]); anchor--)
    inserted &&= bases[anchor] + inserted.slice(0, -1)
  return { ...indel, anchor, inserted }
}

/** Only the molecules that span its window have a say, if there are enough. Near the end of all reads, there are none. */
function judged(members: readonly Indel[], counts: ContigCounts, minDepth: number): JudgedIndel {
  const [leader] = members
  const { anchor, deleted, inserted } = leader
  const sum = (key: 'count' | 'spanning'): number => members.reduce((all, each) => all + each[key], 0)
  const spanning = counts.spans.across(...leader.window)
  const isWide = spanning >= minDepth
  const depth = isWide
    ? spanning
    : Math.max(leader.count, counts.spans.across(...windowOf(leader, counts.bases, NARROW_MARGIN)))
  return { anchor, deleted, inserted, count: Math.min(depth, sum(isWide ? 'spanning' : 'count')), depth }
}

/** Those that at least `least` molecules have, the most common first. */
export function indelsOf(counts: ContigCounts, least: number, minDepth: number): JudgedIndel[] {
  const all = [...counts.indels.values()].sort(
    (a, b) => b.count - a.count || a.anchor - b.anchor || sizeOf(a) - sizeOf(b) || (a.inserted < b.inserted ? -1 : 1),
  )
  const gathered = new Map<Indel, Indel[]>()
  const leaders: Indel[] = []
  for (const indel of all) {
    const leader =
      sizeOf(indel) >= LEAST_GATHERING - 1 ? leaders.find(common => isMisreadingOf(indel, common)) : undefined
    if (leader) gathered.get(leader)?.push(indel)
    else gathered.set(indel, [indel])
    if (!leader && sizeOf(indel) >= LEAST_GATHERING && indel.count > 1) leaders.push(indel)
  }
  return [...gathered.values()]
    .filter(members => members.length >= least || members[0].count >= least)
    .map(members => judged(members, counts, minDepth))
    .filter(({ depth }) => depth >= minDepth)
}
