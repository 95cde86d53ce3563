import type { Side } from './alignment.ts'
import { addedBy, type Change, type Range, sizeOf, windowOf } from './change.ts'
import type { ContigCounts } from './counts.ts'
import { type EndGroup, increase } from './read-ends.ts'
import type { TrustedCounts } from './trusted-counts.ts'

/** By amplicon: where its reads may start and end once their primers are cut off. Alternate primers give several places. */
export type InsertEnds = ReadonlyMap<string, Record<Side, readonly number[]>>

/** A place where many reads stop fitting the reference, as they do at an indel that the aligner did not bridge. */
export interface Breakpoint {
  position: number
  /** The reads that stop there. */
  count: number
  groups: EndGroup[]
  /** What cannot be trusted: the reads' tips, and all between them and their primer. */
  range: Range
  /** The mean length of the clips. */
  clipped: number
  /** If the reads start at a primer: the bases that they have too many, or if negative too few, before their alignment. */
  excess: number | undefined
}

/** Reads that stop within this distance of each other stop for the same reason. */
const CLUSTER_DISTANCE = 30
/** A clip of this length is more than a substitution, or a few errors. */
export const LONG_CLIP = 12
/** Errors beside a primer often make a read longer or shorter by less than this. */
export const LARGE_EXCESS = 4
/** The share of an amplicon's reads that must agree on a small excess, and on a large one. */
const MIN_SMALL_EXCESS_SHARE = 0.4
const MIN_LARGE_EXCESS_SHARE = 0.05
/** The share of the searched tails that must be in the reference. Errors hide some. */
const MIN_FOUND_SHARE = 0.3
/** A breakpoint's range takes in the tips of this share of its reads. */
const TIP_QUANTILE = 0.8
/** A few bases past a breakpoint may match by chance. */
export const RANGE_MARGIN = 3
/** Below a half, because each strand has another adapter at one end of an amplicon. */
const MANY_CLIPPED_SHARE = 0.3

/** A group of which `count` reads stop fitting the reference. */
interface Misfit {
  group: EndGroup
  count: number
  /** Where the reads should have ended, if that is known. */
  insertEnd?: number
  excess?: number
}

const totalCount = (items: readonly { count: number }[]): number => items.reduce((sum, { count }) => sum + count, 0)

/** Of the groups at one primer, those that do not end where the primer does. */
function misfitsAtPrimer(groups: readonly EndGroup[], insertEnds: readonly number[]): Misfit[] {
  const measured = groups.map(group => {
    const unclipped = group.primer?.unclippedPosition ?? group.position
    const insertEnd = insertEnds.reduce((a, b) => (Math.abs(b - unclipped) < Math.abs(a - unclipped) ? b : a))
    const excess = group.side === 'left' ? insertEnd - unclipped : unclipped - insertEnd
    return { group, count: group.count, insertEnd, excess }
  })
  const total = totalCount(measured)
  const byExcess = new Map<number, number>()
  for (const { excess, count } of measured) increase(byExcess, excess, count)
  const isLarge = ({ group, excess }: Required<Misfit>): boolean =>
    Math.abs(excess) >= LARGE_EXCESS || group.clippedBases >= LONG_CLIP * group.count
  const isShifted = [...byExcess].some(([excess, count]) => excess !== 0 && count >= MIN_SMALL_EXCESS_SHARE * total)
  if (isShifted) return measured.filter(misfit => misfit.excess !== 0 || isLarge(misfit))
  const large = measured.filter(isLarge)
  return totalCount(large) >= MIN_LARGE_EXCESS_SHARE * total ? large : []
}

/** Where no primer tells what to expect, a clip may be an adapter. It counts only if the molecule goes on beyond it. */
function misfitCountOf({ count, clippedInside, withoutMate, searched, found }: EndGroup): number {
  const known = clippedInside + withoutMate
  return found > 0 && found >= MIN_FOUND_SHARE * searched ? count : known
}

function misfitsOf(counts: ContigCounts, insertEnds: InsertEnds): Misfit[] {
  const misfits: Misfit[] = []
  const byPrimer = new Map<readonly number[], EndGroup[]>()
  for (const group of counts.ends.groups) {
    const ends = group.primer && insertEnds.get(group.primer.amplicon)?.[group.side]
    if (!ends) {
      misfits.push({ group, count: misfitCountOf(group) })
      continue
    }
    if (!byPrimer.has(ends)) byPrimer.set(ends, [])
    byPrimer.get(ends)?.push(group)
  }
  const atPrimers = [...byPrimer].flatMap(([ends, groups]) => misfitsAtPrimer(groups, ends))
  return [...misfits, ...atPrimers].filter(({ count }) => count > 0)
}

/** How far in from `position` the tips of most of the reads reach. */
function tipReach(groups: readonly EndGroup[], position: number): number {
  const tips = groups.flatMap(group => {
    const offset = group.side === 'left' ? group.position - position : position - group.position
    return Array.from(group.tipLengths, ([length, count]) => ({ reach: offset + length, count }))
  })
  let readsLeft = TIP_QUANTILE * totalCount(tips)
  for (const { reach, count } of tips.sort((a, b) => a.reach - b.reach)) {
    readsLeft -= count
    if (readsLeft <= 0) return Math.max(0, reach)
  }
  return 0
}

/** Describes a cluster of misfits as one breakpoint. The first of them must be the most common. */
function breakpointOf(misfits: readonly Misfit[], contigLength: number): Breakpoint {
  const [{ group, insertEnd, excess }] = misfits
  const { side, position } = group
  const groups = misfits.map(misfit => misfit.group)
  const reach = tipReach(groups, position)
  const places = [position, insertEnd ?? position, side === 'left' ? position + reach : position - reach]
  const start = Math.max(0, Math.min(...places) - RANGE_MARGIN)
  const end = Math.min(contigLength, Math.max(...places) + RANGE_MARGIN)
  const clipped = groups.reduce((sum, { clippedBases }) => sum + clippedBases, 0) / totalCount(groups)
  return { position, count: totalCount(misfits), groups, range: [start, end], clipped, excess }
}

/** Gathers the misfits around the commonest ones, which come first in each cluster. */
function clustersOf(misfits: readonly Misfit[]): Misfit[][] {
  const commonestFirst = misfits.toSorted(
    (a, b) => b.count - a.count || a.group.position - b.group.position || (a.excess ?? 0) - (b.excess ?? 0),
  )
  const clusters: Misfit[][] = []
  const clusterAt = { left: new Map<number, Misfit[]>(), right: new Map<number, Misfit[]>() }
  for (const misfit of commonestFirst) {
    const { side, position } = misfit.group
    const known = clusterAt[side].get(position)
    if (known) known.push(misfit)
    else if (misfit.count > 0) {
      const cluster = [misfit]
      clusters.push(cluster)
      for (let at = position - CLUSTER_DISTANCE; at <= position + CLUSTER_DISTANCE; at++) {
        if (!clusterAt[side].has(at)) clusterAt[side].set(at, cluster)
      }
    }
  }
  return clusters
}

function depthBeside({ side, position }: EndGroup, counts: ContigCounts): number {
  return counts.depthAt(side === 'left' ? position : position - 1)
}

/** The share of the molecules there that a cluster has. */
function clusterShare(cluster: readonly Misfit[], counts: ContigCounts): number {
  return totalCount(cluster) / Math.max(1, depthBeside(cluster[0].group, counts))
}

/** The places where at least `minShare` of the molecules stop fitting the reference. */
export function findBreakpoints(counts: ContigCounts, insertEnds: InsertEnds, minShare: number): Breakpoint[] {
  return clustersOf(misfitsOf(counts, insertEnds))
    .filter(cluster => clusterShare(cluster, counts) >= minShare)
    .map(cluster => breakpointOf(cluster, counts.bases.length))
}

/** The groups whose ends are not at a known primer. */
export function freeEnds(counts: ContigCounts, insertEnds: InsertEnds): EndGroup[] {
  return counts.ends.groups.filter(({ primer }) => !(primer && insertEnds.has(primer.amplicon)))
}

/**
 * The groups at places where at least `minShare` of the molecules are clipped, if only for an adapter. Where many are,
 * the reads beside them that are not clipped have the same foreign bases in their tips.
 */
export function clippedEnds(counts: ContigCounts, insertEnds: InsertEnds, minShare: number): EndGroup[] {
  const ends = freeEnds(counts, insertEnds).map(group => ({ group, count: group.isClipped ? group.count : 0 }))
  return clustersOf(ends).flatMap(cluster => {
    const share = clusterShare(cluster, counts)
    if (share < minShare) return []
    return cluster.map(({ group }) => group).filter(({ isClipped }) => isClipped || share >= MANY_CLIPPED_SHARE)
  })
}

/** The molecules that are aligned right through a breakpoint. */
export function moleculesThrough({ position }: Breakpoint, counts: TrustedCounts): number {
  return counts.across([Math.max(0, position - LONG_CLIP), Math.min(counts.bases.length, position + LONG_CLIP)])
}

/** Of the molecules that reach a breakpoint, the share that stop there. */
export function shareOf(breakpoint: Breakpoint, counts: TrustedCounts): number {
  const { count, groups } = breakpoint
  return count / Math.min(depthBeside(groups[0], counts.all), count + moleculesThrough(breakpoint, counts))
}

/** Whether an indel that other reads bridge is the reason why these stop. */
export function isExplainedBy({ range, clipped, excess }: Breakpoint, indel: Change, bases: string): boolean {
  const [start, end] = windowOf(indel, bases)
  if (range[1] < start || end < range[0]) return false
  const size = sizeOf(indel)
  if (excess === undefined) return size >= LARGE_EXCESS || clipped < CLUSTER_DISTANCE
  // Sequencing errors change the length of a long indel more than that of a short one.
  const tolerance = size / 4 + (size > 2 ? 1 : 0)
  return Math.abs(excess - addedBy(indel)) <= tolerance
}
