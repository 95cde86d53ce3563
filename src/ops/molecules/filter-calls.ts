import { badOption } from '../../core/errors.ts'
import type { Notice } from '../../core/notices.ts'
import { optionName } from '../../core/option-spelling.ts'
import { checkOptionNames, checkWholeNumbers, type KnownOptions } from '../../core/schema.ts'
import { type Items, Stream } from '../../core/stream.ts'
import { NO_QUALITY, type Read } from '../../io/bam/read.ts'
import { type Region, type ResolvedRegion, regionLookup } from '../../io/genome/region.ts'
import { parseCode } from '../../modbam/codes.ts'
import { checkProbability, nearestMl } from '../../modbam/thresholds.ts'
import type { Op } from '../pipe.ts'
import { CallFilterWarnings, type CallTest, type WatchedFilters } from './call-filter-warnings.ts'
import type { CallGroup, Molecule } from './molecule.ts'
import { moleculeBatches } from './molecule-kind.ts'

/**
 * The options of `filterCalls`. `code` and `strand` remove whole groups. The others remove calls, and leave the group
 * even if it is then empty.
 */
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
  /** Remove the calls on bases with a lower quality than this, or with no quality. */
  minBaseQuality?: number
  /**
   * Keep each group's calls from its first in this region to its last, including those on inserted bases between them.
   */
  region?: Region
  /** Called after the last molecule, with a warning for each filter that matched nothing. */
  onNotice?: (notice: Notice) => void
}

const KNOWN_OPTIONS: KnownOptions<CallFilter> = {
  code: true,
  strand: true,
  rejectProbabilities: true,
  minMl: true,
  trimReadEnds: true,
  minBaseQuality: true,
  region: true,
  onNotice: true,
}

/** Checks a range of probabilities, and converts it to ML bytes. */
function rejectedMlOf(range: CallFilter['rejectProbabilities']): [number, number] | undefined {
  if (range === undefined) return undefined
  const low = nearestMl(checkProbability(range[0], 'a probability'))
  const high = nearestMl(checkProbability(range[1], 'a probability'))
  if (range[0] > range[1]) throw badOption(`the range of probabilities ${range[0]} to ${range[1]} is reversed`)
  return [low, high]
}

function callsInRegion(read: Read, group: CallGroup, { contig, start, end }: ResolvedRegion): CallGroup {
  if (!read.mapped || read.contigId !== contig) return group.filter(() => false)
  // As in nanalogue, calls on clipped bases are kept only if the whole alignment lies in the region.
  if (start <= read.start && read.indexEnd <= end) return group
  const isInside = (position: number): boolean => position >= start && position < end
  const first = group.referencePositions.findIndex(isInside)
  const last = group.referencePositions.findLastIndex(isInside)
  return group.filter(index => index >= first && index <= last)
}

/** @internal A call filter whose options have been checked. */
export interface PreparedCallFilter {
  watched: WatchedFilters
  filterMolecule(molecule: Molecule, warningCollector: CallFilterWarnings | undefined): Molecule
}

/** @internal Checks a filter's options, and gives the function that applies it to one molecule. */
export function prepareCallFilter(filter: CallFilter): PreparedCallFilter {
  checkOptionNames(filter, KNOWN_OPTIONS, 'filterCalls')
  const { strand, minMl = 0, trimReadEnds = 0, minBaseQuality = 0 } = filter
  checkWholeNumbers({ minMl, trimReadEnds, minBaseQuality })
  if (strand !== undefined && strand !== '+' && strand !== '-') {
    throw badOption(`the strand must be + or -, not ${strand}`)
  }
  const code = filter.code === undefined ? undefined : parseCode(filter.code)
  const rejectedMl = rejectedMlOf(filter.rejectProbabilities)
  // The default is an empty range, which rejects nothing.
  const [low, high] = rejectedMl ?? [1, 0]
  const placeIn = filter.region === undefined ? undefined : regionLookup(filter.region)

  const isRejected = (byte: number): boolean => byte >= low && byte <= high
  const isTrimmed = ({ length }: Read, position: number): boolean =>
    position < trimReadEnds || position >= length - trimReadEnds
  const hasQuality = (qualities: Uint8Array | undefined, position: number): boolean =>
    qualities !== undefined && qualities[position] >= minBaseQuality && qualities[position] !== NO_QUALITY

  function filterSingleCalls(read: Read, group: CallGroup): CallGroup {
    const { qualities } = read
    const { positions, ml } = group
    return group.filter(index => {
      if (ml[index] < minMl || isRejected(ml[index]) || isTrimmed(read, positions[index])) return false
      return minBaseQuality === 0 || hasQuality(qualities, positions[index])
    })
  }

  /**
   * Each filter separately, to find one that removes every call. `minMl` is left out, because finding no modified call
   * is a result and not a mistake.
   */
  function separateTests(): CallTest[] {
    const tests: CallTest[] = []
    if (rejectedMl) {
      tests.push({
        option: optionName('rejectProbabilities', '--mod-prob-filter'),
        apply: (_, group) => group.filter(index => !isRejected(group.ml[index])),
      })
    }
    if (trimReadEnds > 0) {
      tests.push({
        option: optionName('trimReadEnds', '--trim-read-ends-mod'),
        apply: (read, group) => group.filter(index => !isTrimmed(read, group.positions[index])),
      })
    }
    if (minBaseQuality > 0) {
      tests.push({
        option: optionName('minBaseQuality', '--base-qual-filter-mod'),
        apply: ({ qualities }, group) => group.filter(index => hasQuality(qualities, group.positions[index])),
      })
    }
    if (placeIn) {
      tests.push({
        option: optionName('region', '--mod-region'),
        apply: (read, group) => callsInRegion(read, group, placeIn(read.origin)),
        isRegion: true,
      })
    }
    return tests
  }

  function filterMolecule(molecule: Molecule, warningCollector: CallFilterWarnings | undefined): Molecule {
    const { read, filtered } = molecule
    let groups = molecule.groups.filter(
      group => group.code === (code ?? group.code) && group.strand === (strand ?? group.strand),
    )
    warningCollector?.add(molecule, groups)
    if (rejectedMl || minMl + trimReadEnds + minBaseQuality > 0) {
      groups = groups.map(group => filterSingleCalls(read, group))
    }
    const place = placeIn?.(read.origin)
    if (place) groups = groups.map(group => callsInRegion(read, group, place))
    return {
      read,
      groups,
      filtered: {
        rejectedMl: rejectedMl ?? filtered?.rejectedMl,
        minBaseQuality: Math.max(minBaseQuality, filtered?.minBaseQuality ?? 0),
      },
    }
  }

  return { watched: { code, strand, tests: separateTests(), needsQualities: minBaseQuality > 0 }, filterMolecule }
}

/**
 * Removes calls or whole groups from each molecule. Every molecule is passed on, even if it has no calls left.
 *
 * @example
 * const bam = await openBam('reads.bam')
 * const molecules = pipe(bam.reads(), decodeCalls(), filterCalls({ code: '5mC', trimReadEnds: 20 }))
 * for await (const { read, groups } of molecules) console.log(read.name, groups[0]?.modifiedCount)
 */
export function filterCalls(filter: CallFilter): Op<Items<Molecule>, Stream<Molecule>> {
  const { watched, filterMolecule } = prepareCallFilter(filter)
  const { onNotice } = filter
  return molecules =>
    new Stream(async function* () {
      const warningCollector = onNotice && new CallFilterWarnings(watched)
      for await (const batch of moleculeBatches(molecules)) {
        yield batch.map(molecule => filterMolecule(molecule, warningCollector))
      }
      for (const message of warningCollector?.warnings() ?? []) onNotice?.({ level: 'warning', message })
    })
}
