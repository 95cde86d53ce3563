import { optionName } from '../../core/audience.ts'
import { badOption } from '../../core/errors.ts'
import { type KnownOptions, refuseUnknown, wholeNumbers } from '../../core/known-options.ts'
import type { Notice } from '../../core/notices.ts'
import { type Items, Stream } from '../../core/stream.ts'
import { NO_QUALITY, type Read } from '../../io/bam/read.ts'
import { type Place, type Region, regionLookup } from '../../io/genome/region.ts'
import { parseCode } from '../../modbam/codes.ts'
import { nearestMl, probability } from '../../modbam/thresholds.ts'
import type { Op } from '../pipe.ts'
import { CallFilterWarnings, type CallTest } from './call-filter-warnings.ts'
import type { CallGroup, Molecule } from './molecule.ts'
import { moleculeBatches } from './molecule-kind.ts'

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
  /** Hears of a filter that matched nothing, once the last molecule has been given out. */
  onNotice?: (notice: Notice) => void
}

const KNOWN: KnownOptions<CallFilter> = {
  code: true,
  strand: true,
  rejectProbabilities: true,
  minMl: true,
  trimReadEnds: true,
  minBaseQuality: true,
  region: true,
  onNotice: true,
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
  const { strand, minMl = 0, trimReadEnds = 0, minBaseQuality = 0, onNotice } = filter
  wholeNumbers({ minMl, trimReadEnds, minBaseQuality })
  if (strand !== undefined && strand !== '+' && strand !== '-') {
    throw badOption(`the strand must be + or -, not ${strand}`)
  }
  const code = filter.code === undefined ? undefined : parseCode(filter.code)
  const rejectedMl = rejectedMlOf(filter.rejectProbabilities)
  const [low, high] = rejectedMl ?? [1, 0]
  const placeIn = filter.region === undefined ? undefined : regionLookup(filter.region)

  const isUnsure = (byte: number): boolean => byte >= low && byte <= high
  const isTrimmed = ({ length }: Read, position: number): boolean =>
    position < trimReadEnds || position >= length - trimReadEnds
  const hasQuality = (qualities: Uint8Array | undefined, position: number): boolean =>
    qualities !== undefined && qualities[position] >= minBaseQuality && qualities[position] !== NO_QUALITY

  function byCall(read: Read, group: CallGroup): CallGroup {
    const { qualities } = read
    const { positions, ml } = group
    return group.filter(index => {
      if (ml[index] < minMl || isUnsure(ml[index]) || isTrimmed(read, positions[index])) return false
      return minBaseQuality === 0 || hasQuality(qualities, positions[index])
    })
  }

  /** Each filter by itself. `minMl` is not among them: that no call is modified is a result, and no mistake. */
  function singleTests(): CallTest[] {
    const tests: (CallTest | false | undefined)[] = [
      rejectedMl && {
        option: optionName('rejectProbabilities', '--mod-prob-filter'),
        apply: (_, group) => group.filter(index => !isUnsure(group.ml[index])),
      },
      trimReadEnds > 0 && {
        option: optionName('trimReadEnds', '--trim-read-ends-mod'),
        apply: (read, group) => group.filter(index => !isTrimmed(read, group.positions[index])),
      },
      minBaseQuality > 0 && {
        option: optionName('minBaseQuality', '--base-qual-filter-mod'),
        apply: ({ qualities }, group) => group.filter(index => hasQuality(qualities, group.positions[index])),
      },
      placeIn && {
        option: optionName('region', '--mod-region'),
        apply: (read, group) => inRegion(read, group, placeIn(read.origin)),
        isRegion: true,
      },
    ]
    return tests.filter(test => typeof test === 'object')
  }

  function filtering(molecule: Molecule, watcher: CallFilterWarnings | undefined): Molecule {
    const { read, filtered } = molecule
    let groups = molecule.groups.filter(
      group => group.code === (code ?? group.code) && group.strand === (strand ?? group.strand),
    )
    watcher?.add(molecule, groups)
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
  }

  return molecules =>
    new Stream(async function* () {
      const watcher =
        onNotice && new CallFilterWarnings({ code, strand, tests: singleTests(), needsQualities: minBaseQuality > 0 })
      for await (const batch of moleculeBatches(molecules)) yield batch.map(molecule => filtering(molecule, watcher))
      for (const message of watcher?.warnings() ?? []) onNotice?.({ level: 'warning', message })
    })
}
