// Where the coverage ends, the last bases of the reads are clipped or discarded, and become N. That is as it should be
// for an adapter. This file finds the ends where those bases hold a change instead, so that the user can be told.
import { MATCH_RUN } from './alignment.ts'
import { overlaps, type Range } from './change.ts'
import { type ContigCounts, DELETED, STATES } from './counts.ts'
import type { Doubt } from './doubts.ts'
import type { TrustedCounts } from './trusted-counts.ts'

/** Above a half, because the chance matches of an adapter are the same in all the reads of one strand. */
const MIN_CHANGED_SHARE = 0.65
/** Chance matches seldom take an alignment further than this into an adapter. */
const MAX_TIP_LENGTH = 30

/** The greatest depth near a position. Only some of the reads that end there get as far as a position in the tips. */
function depthNear(position: number, counts: ContigCounts): number {
  const end = Math.min(counts.bases.length, position + MAX_TIP_LENGTH)
  let depth = 0
  for (let near = Math.max(0, position - MAX_TIP_LENGTH); near < end; near++)
    depth = Math.max(depth, counts.depthAt(near))
  return depth
}

/** The positions that lost their depth with the discarded tips, and where most of those tips have the same change. */
function changesInTips(counts: TrustedCounts, minDepth: number): Range[] {
  const { all, bases } = counts
  const isLost = (position: number): boolean => all.depthAt(position) >= minDepth && counts.depthAt(position) < minDepth
  const isMost = (count: number, position: number): boolean => count >= MIN_CHANGED_SHARE * depthNear(position, all)
  const ranges: Range[] = []
  for (const position of counts.positionsInTips()) {
    if (!isLost(position)) continue
    const states = all.states.subarray(STATES * position, STATES * position + DELETED)
    const hasSubstitution = states.some((count, state) => 'ACGT'[state] !== bases[position] && isMost(count, position))
    if (hasSubstitution) ranges.push([position, position + 1])
  }
  for (const { anchor, deleted, count } of all.indels.values()) {
    if (count < MIN_CHANGED_SHARE * minDepth) continue
    if ((isLost(anchor) || isLost(anchor + 1)) && isMost(count, anchor)) ranges.push([anchor, anchor + 2 + deleted])
  }
  return ranges
}

/** The positions that the first bases of a shared clip would have had. */
function changesInClips({ all }: TrustedCounts, minDepth: number): Range[] {
  const clips = all.clips.withoutAdapters(position => depthNear(position, all), minDepth)
  return clips.map(({ side, position, example }) => {
    const length = Math.min(example.length, MATCH_RUN)
    return side === 'left' ? [position - length, position] : [position, position + length]
  })
}

/** The stretches of N at the ends of the reads that hide a change. Those near one of the `known` masks are left out. */
export function endDoubtsOf(counts: TrustedCounts, known: readonly Doubt[], minDepth: number): Doubt[] {
  const masks = known.filter(({ masked }) => masked)
  const doubts: Doubt[] = []
  for (const [start, end] of [...changesInTips(counts, minDepth), ...changesInClips(counts, minDepth)]) {
    if (masks.some(({ range }) => overlaps(range, [start - MATCH_RUN, end + MATCH_RUN]))) continue
    for (let position = Math.max(0, start); position < Math.min(end, counts.bases.length); position++) {
      if (counts.depthAt(position) >= minDepth) continue
      doubts.push({ cause: 'read-ends', range: [position, position + 1], masked: true })
    }
  }
  return doubts
}
