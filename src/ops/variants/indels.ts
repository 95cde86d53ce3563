import { type ContigCounts, INDEL_MARGIN, type Indel } from './counts.ts'

export interface JudgedIndel extends Indel {
  /** Molecules that could have shown it. */
  depth: number
}

/** Shorter ones are too like the errors of reading to gather any. */
const LEAST_GATHERING = 4

const sizeOf = ({ deleted, inserted }: Indel): number => deleted + inserted.length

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
export function leftAligned<Own extends Indel>(indel: Own, bases: string): Own {
  let { anchor, inserted } = indel
  for (; anchor > 0 && bases[anchor] === (inserted ? inserted.at(-1) : bases[anchor + indel.deleted]); anchor--)
    inserted &&= bases[anchor] + inserted.slice(0, -1)
  return { ...indel, anchor, inserted }
}

/** An aligner clips a read that ends in or just after an indel, so only those that span it and its repeat have a say. */
function spanningDepth(indel: Indel, counts: ContigCounts, bases: string): number {
  const { anchor, deleted, inserted } = indel
  const unit = inserted || bases.slice(anchor + 1, anchor + 1 + deleted)
  let end = anchor + 1 + deleted
  for (let i = 0; bases[end] === unit[i % unit.length]; i++) end++
  let depth = Infinity
  for (let at = Math.max(0, anchor + 1 - INDEL_MARGIN); at < Math.min(bases.length, end + INDEL_MARGIN); at++)
    depth = Math.min(depth, counts.depthAt(at))
  return depth
}

/** Those that at least `least` molecules have, the most common first. */
export function indelsOf(counts: ContigCounts, bases: string, least: number): JudgedIndel[] {
  const all = [...counts.indels.values()].sort(
    (a, b) => b.count - a.count || a.anchor - b.anchor || sizeOf(a) - sizeOf(b) || (a.inserted < b.inserted ? -1 : 1),
  )
  const gathered = new Map<Indel, number>()
  const leaders: Indel[] = []
  for (const indel of all) {
    const leader =
      sizeOf(indel) >= LEAST_GATHERING - 1 ? leaders.find(common => isMisreadingOf(indel, common)) : undefined
    gathered.set(leader ?? indel, (gathered.get(leader ?? indel) ?? 0) + indel.count)
    if (!leader && sizeOf(indel) >= LEAST_GATHERING && indel.count > 1) leaders.push(indel)
  }
  return [...gathered]
    .filter(([, count]) => count >= least)
    .map(([indel, count]) => {
      const depth = Math.max(indel.count, spanningDepth(indel, counts, bases))
      return { ...indel, count: Math.min(count, depth), depth }
    })
}
