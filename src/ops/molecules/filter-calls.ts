import { NO_QUALITY, type Read } from '../../io/bam/read.ts'
import { badOption } from '../../io/errors.ts'
import { type Place, type Region, regionLookup } from '../../io/genome/region.ts'
import { type KnownOptions, refuseUnknown, wholeNumbers } from '../../io/known-options.ts'
import { type Items, mapItems, type Stream } from '../../io/stream.ts'
import { parseCode } from '../../modbam/codes.ts'
import { nearestMl, probability } from '../../modbam/thresholds.ts'
import type { Op } from '../pipe.ts'
import type { CallGroup, Molecule } from './molecule.ts'

/** `code` and `strand` remove whole groups. The others remove calls, and leave the group even if it is then empty. */
export interface CallFilter {
  /** A letter, a ChEBI number or a common name. It must be spelled as in the file: `h` is not `76792`. */
  code?: string
  /** `+` for calls on the basecalled strand, `-` for those on its complement. */
  strand?: '+' | '-'
  /** Remove the calls whose probability lies in [low, high]. A probability p is the ML byte nearest 255 p. */
  rejectProbabilities?: readonly [low: number, high: number]
  /** Remove the calls whose ML byte is below this. */
  minMl?: number
  /** Remove the calls in this many bases at each end of SEQ. */
  trimReadEnds?: number
  /** Remove the calls on bases of lower quality, or of none. */
  minBaseQuality?: number
  /** Keep each group from its first call in this region to its last, inserted ones among them. */
  region?: Region
}

const KNOWN: KnownOptions<CallFilter> = {
  code: true,
  strand: true,
  rejectProbabilities: true,
  minMl: true,
  trimReadEnds: true,
  minBaseQuality: true,
  region: true,
}

function rejectedMlOf(range: CallFilter['rejectProbabilities']): [number, number] | undefined {
  if (range === undefined) return undefined
  const [low, high] = [range[0], range[1]].map(bound => nearestMl(probability(bound, 'a probability')))
  if (range[0] > range[1]) throw badOption(`the range of probabilities ${range[0]} to ${range[1]} is reversed`)
  return [low, high]
}

function inRegion(read: Read, group: CallGroup, { contig, start, end }: Place): CallGroup {
  const onContig = read.mapped && read.contigId === contig
  // Only then do clipped calls stay, which is what nanalogue does.
  if (onContig && start <= read.start && read.reach <= end) return group
  const inside = (position: number): boolean => position >= start && position < end
  const [first, last] = onContig
    ? [group.referencePositions.findIndex(inside), group.referencePositions.findLastIndex(inside)]
    : [0, -1]
  return group.filter(index => index >= first && index <= last)
}

export function filterCalls(filter: CallFilter): Op<Items<Molecule>, Stream<Molecule>> {
  refuseUnknown(filter, KNOWN, 'filterCalls')
  const { strand, minMl = 0, trimReadEnds = 0, minBaseQuality = 0 } = filter
  wholeNumbers({ minMl, trimReadEnds, minBaseQuality })
  if (strand !== undefined && strand !== '+' && strand !== '-')
    throw badOption(`the strand must be + or -, not ${strand}`)
  const code = filter.code === undefined ? undefined : parseCode(filter.code)
  const rejectedMl = rejectedMlOf(filter.rejectProbabilities)
  const [low, high] = rejectedMl ?? [1, 0]
  const placeIn = filter.region === undefined ? undefined : regionLookup(filter.region)

  function byCall({ length, qualities }: Read, group: CallGroup): CallGroup {
    const { positions, ml } = group
    return group.filter(index => {
      const position = positions[index]
      if (ml[index] < minMl || (ml[index] >= low && ml[index] <= high)) return false
      if (position < trimReadEnds || position >= length - trimReadEnds) return false
      return (
        minBaseQuality === 0 ||
        (qualities !== undefined && qualities[position] >= minBaseQuality && qualities[position] !== NO_QUALITY)
      )
    })
  }

  return molecules =>
    mapItems(molecules, ({ read, groups: all, filtered }): Molecule => {
      let groups = all.filter(group => group.code === (code ?? group.code) && group.strand === (strand ?? group.strand))
      if (rejectedMl || minMl + trimReadEnds + minBaseQuality > 0) groups = groups.map(group => byCall(read, group))
      const place = placeIn?.(read.origin)
      if (place) groups = groups.map(group => inRegion(read, group, place))
      return {
        read,
        groups,
        filtered: {
          rejectedMl: rejectedMl ?? filtered?.rejectedMl,
          minBaseQuality: Math.max(minBaseQuality, filtered?.minBaseQuality ?? 0),
        },
      }
    })
}
