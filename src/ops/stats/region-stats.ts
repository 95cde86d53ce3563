import type { BedInterval } from '../../io/bed.ts'
import type { SiteCounts } from '../../io/bedmethyl.ts'
import { badOption } from '../../io/errors.ts'
import { type KnownOptions, refuseUnknown, wholeNumbers } from '../../io/known-options.ts'
import { batchesOf, type Items } from '../../io/stream.ts'
import { compareCodes, parseCode, preferredCode } from '../../modbam/codes.ts'

export interface RegionStatsOptions {
  /** Each gets a result, in this order. They may overlap. One with a strand counts that strand, and combined sites. */
  regions?: readonly BedInterval[]
  /** Instead: windows of this many bases, of which those with a site get a result. */
  window?: number
  /** Only these codes. */
  codes?: readonly string[]
  /** Leave out the sites with fewer valid calls. */
  minCoverage?: number
}

export interface RegionStat extends BedInterval {
  /** In the order of `labels`: the modified and the valid calls, summed over the region's sites. */
  counts: { modified: number; valid: number }[]
}

export interface RegionStats {
  /** The codes that were met or asked for, in row order. */
  labels: string[]
  regions: Iterable<RegionStat>
}

const KNOWN: KnownOptions<RegionStatsOptions> = { regions: true, window: true, codes: true, minCoverage: true }

/** Regions are listed under each bucket of this many bases that they touch. */
const BUCKET = 2 ** 14

/** Modified and valid calls, for each label in the order met. */
type Sums = number[]

interface Tiling {
  /** The sums that a site adds to. */
  at(site: SiteCounts, add: (sums: Sums) => void): void
  all(): Iterable<[BedInterval, Sums]>
}

function entryOf<Key, Value>(map: Map<Key, Value>, key: Key, make: () => Value): Value {
  return map.get(key) ?? (map.set(key, make()).get(key) as Value)
}

function regionTiling(regions: readonly BedInterval[]): Tiling {
  const all = regions.map((region): [BedInterval, Sums] => [region, []])
  const buckets = new Map<string, Map<number, typeof all>>()
  for (const entry of all) {
    const { contig, start, end } = entry[0]
    const onContig = entryOf(buckets, contig, () => new Map<number, typeof all>())
    for (let bucket = Math.floor(start / BUCKET); bucket * BUCKET < end; bucket++)
      entryOf(onContig, bucket, () => []).push(entry)
  }
  return {
    at(site, add) {
      for (const [{ start, end, strand = '.' }, sums] of buckets
        .get(site.contig)
        ?.get(Math.floor(site.start / BUCKET)) ?? []) {
        if (
          site.start >= start &&
          site.start < end &&
          (strand === '.' || site.strand === '.' || strand === site.strand)
        )
          add(sums)
      }
    },
    all: () => all,
  }
}

function windowTiling(size: number): Tiling {
  const contigs = new Map<string, Sums[]>()
  return {
    at({ contig, start }, add) {
      const windows = entryOf(contigs, contig, () => [])
      windows[Math.floor(start / size)] ??= []
      add(windows[Math.floor(start / size)])
    },
    *all() {
      for (const [contig, windows] of contigs) {
        for (const index of Object.keys(windows).map(Number))
          yield [{ contig, start: index * size, end: (index + 1) * size }, windows[index]]
      }
    },
  }
}

const codeOf = (label: string): string => label.split(',', 1)[0]

export function checkStatsOptions(options: RegionStatsOptions): void {
  refuseUnknown(options, KNOWN, 'regionStats')
  const { regions, window, minCoverage, codes = [] } = options
  if ((regions === undefined) === (window === undefined)) throw badOption('give either regions or a window size')
  wholeNumbers({ window }, 1)
  wholeNumbers({ minCoverage })
  codes.forEach(parseCode)
}

/** modkit's `stats`: sums the sites of a pileup or a bedMethyl file, in any order, over regions or windows. */
export async function regionStats(sites: Items<SiteCounts>, options: RegionStatsOptions): Promise<RegionStats> {
  checkStatsOptions(options)
  const { regions, window = 1, minCoverage = 0 } = options
  const asked = options.codes?.map(parseCode)
  const tiling = regions ? regionTiling(regions) : windowTiling(window)
  /** Where each label's sums lie, or -1 if it is not wanted. */
  const places = new Map<string, number>()
  const isWanted = (label: string): boolean =>
    !asked || asked.some(code => preferredCode(code) === preferredCode(codeOf(label)))
  for await (const batch of batchesOf(sites)) {
    for (const site of batch) {
      const at = entryOf(places, site.label, () => (isWanted(site.label) ? 2 * places.size : -1))
      if (at < 0 || site.valid < minCoverage) continue
      tiling.at(site, sums => {
        while (sums.length < at + 2) sums.push(0)
        sums[at] += site.modified
        sums[at + 1] += site.valid
      })
    }
  }
  const met = [...places.keys()].filter(isWanted)
  const unmet = new Set(asked?.filter(code => !met.some(label => preferredCode(codeOf(label)) === preferredCode(code))))
  const labels = [...met, ...unmet].sort((a, b) => compareCodes(codeOf(a), codeOf(b)) || (a < b ? -1 : 1))
  const order = labels.map(label => places.get(label) ?? Infinity)
  function* results(): Generator<RegionStat> {
    for (const [region, sums] of tiling.all())
      yield { ...region, counts: order.map(at => ({ modified: sums[at] ?? 0, valid: sums[at + 1] ?? 0 })) }
  }
  return { labels, regions: { [Symbol.iterator]: results } }
}
