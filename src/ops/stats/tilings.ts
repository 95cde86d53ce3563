import type { BedInterval } from '../../io/bed.ts'
import { type CountedSpan, countedOn } from '../pileup/sites/counted-span.ts'

/** Two numbers for each label, in the order in which the labels were first seen: its modified and its valid calls. */
export type Sums = number[]

/** Adds a site's calls at `offset` in the sums of each region that holds it. Returns whether any does. */
export type SiteAdder = (start: number, strand: string, offset: number, modified: number, valid: number) => boolean

/** The sums of one region or window. `index` is a region's place in the list, or a window's number on its contig. */
export interface IndexedSums {
  contig: string
  index: number
  sums: Sums
}

/** The regions or windows that sites are summed over. */
export interface Tiling {
  /** The function that adds the sites of a contig. `counted` is the span that their pileup counted, if that is known. */
  adderFor(contig: string, counted: CountedSpan | undefined): SiteAdder
  /** Removes and returns the sums that have a site. Adders that were made before must not be used again. */
  takeSums(): IndexedSums[]
  /** The sums to which those that were taken from an equal tiling are to be added. */
  sumsAt(contig: string, index: number, counted: CountedSpan): Sums
  /** Each region with its sums, in output order. */
  all(): Iterable<[BedInterval, Sums]>
}

type Extent = readonly [start: number, end: number]

/** To find a site's regions quickly, each region is listed under every bucket of this many bases that it touches. */
const BUCKET_SIZE = 2 ** 14
const UNBOUNDED: Extent = [0, Infinity]

/** The value of a key in a map. If there is none, `create` makes it and it is stored. */
export function getOrCreate<Key, Value>(map: Map<Key, Value>, key: Key, create: () => Value): Value {
  let value = map.get(key)
  if (value === undefined) {
    value = create()
    map.set(key, value)
  }
  return value
}

/** Adds calls to the pair of numbers at `offset`. */
export function addCalls(sums: Sums, offset: number, modified: number, valid: number): void {
  while (sums.length < offset + 2) sums.push(0)
  sums[offset] += modified
  sums[offset + 1] += valid
}

interface RegionSums extends IndexedSums {
  region: BedInterval
}

/** Sums over the given regions, which may overlap. */
export function regionTiling(regions: readonly BedInterval[]): Tiling {
  const entries = regions.map((region, index): RegionSums => ({ contig: region.contig, index, sums: [], region }))
  const buckets = new Map<string, Map<number, RegionSums[]>>()
  const withSites: RegionSums[] = []
  for (const entry of entries) {
    const { contig, start, end } = entry.region
    const onContig = getOrCreate(buckets, contig, () => new Map<number, RegionSums[]>())
    for (let bucket = Math.floor(start / BUCKET_SIZE); bucket * BUCKET_SIZE < end; bucket++) {
      getOrCreate(onContig, bucket, () => []).push(entry)
    }
  }
  return {
    adderFor(contig) {
      let currentBucket = Number.NaN
      let nearby: RegionSums[] = []
      return (position, siteStrand, offset, modified, valid) => {
        const bucket = Math.floor(position / BUCKET_SIZE)
        if (bucket !== currentBucket) nearby = buckets.get(contig)?.get(bucket) ?? []
        currentBucket = bucket
        let isInRegion = false
        for (const entry of nearby) {
          const { start, end, strand = '.' } = entry.region
          const isInside = position >= start && position < end
          if (!isInside || (strand !== '.' && siteStrand !== '.' && strand !== siteStrand)) continue
          if (entry.sums.length === 0) withSites.push(entry)
          addCalls(entry.sums, offset, modified, valid)
          isInRegion = true
        }
        return isInRegion
      }
    },
    takeSums: () => withSites.splice(0).map(({ contig, index, sums }) => ({ contig, index, sums: sums.splice(0) })),
    sumsAt: (_, index) => entries[index].sums,
    *all() {
      for (const { region, sums } of entries) yield [region, sums]
    },
  }
}

interface ContigWindows {
  /** The sums by window number. The array is sparse: only windows with a site have an entry. */
  sums: Sums[]
  /** What each pileup counted of this contig. There are several if the user has joined regions or shards. */
  extents: Map<CountedSpan | undefined, Extent>
}

/** Shortens a window so that it runs from the first to the last base that was counted in it. */
function clipWindow(start: number, end: number, extents: readonly Extent[]): { start: number; end: number } {
  const inside = extents.filter(([from, to]) => from < end && to > start)
  return {
    start: Math.max(start, Math.min(...inside.map(([from]) => from))),
    end: Math.min(end, Math.max(...inside.map(([, to]) => to))),
  }
}

/**
 * Sums over windows. They start at multiples of `size`, so that the windows of different regions and samples line up.
 */
export function windowTiling(size: number): Tiling {
  const contigs = new Map<string, ContigWindows>()

  /** The windows of a contig, after noting what `counted` covers of it. */
  function windowsOn(contig: string, counted: CountedSpan | undefined): ContigWindows {
    const windows = getOrCreate(contigs, contig, (): ContigWindows => ({ sums: [], extents: new Map() }))
    if (!windows.extents.has(counted)) windows.extents.set(counted, counted ? countedOn(counted, contig) : UNBOUNDED)
    return windows
  }

  return {
    adderFor(contig, counted) {
      const { sums, extents } = windowsOn(contig, counted)
      const [from, to] = extents.get(counted) as Extent
      // Most sites are in the same window as the one before, and a look-up in a sparse array is slow.
      let currentIndex = Number.NaN
      let current: Sums = []
      return (start, _, offset, modified, valid) => {
        // A site outside the counted span has been moved by a user's op, so that span cannot be used to clip its window.
        if (start < from || start >= to) extents.set(undefined, UNBOUNDED)
        const index = Math.floor(start / size)
        if (index !== currentIndex) {
          sums[index] ??= []
          current = sums[index]
          currentIndex = index
        }
        addCalls(current, offset, modified, valid)
        return true
      }
    },
    takeSums() {
      const taken = [...contigs].flatMap(([contig, { sums }]) =>
        Object.keys(sums)
          .map(Number)
          .map(index => ({ contig, index, sums: sums[index] })),
      )
      contigs.clear()
      return taken
    },
    sumsAt(contig, index, counted) {
      const { sums } = windowsOn(contig, counted)
      sums[index] ??= []
      return sums[index]
    },
    *all() {
      for (const [contig, { sums, extents }] of contigs) {
        const counted = [...extents.values()]
        for (const index of Object.keys(sums).map(Number)) {
          yield [{ contig, ...clipWindow(index * size, (index + 1) * size, counted) }, sums[index]]
        }
      }
    },
  }
}

/** Whether some of a region's bases lie outside all that was counted. A part past its contig's end has no bases. */
export function isPartlyUncounted({ contig, start, end }: BedInterval, spans: readonly CountedSpan[]): boolean {
  const { header } = spans[0]
  const length = header.contigs[header.contigId(contig)]?.length ?? 0
  let countedUpTo = start
  for (const [from, to] of spans.map(span => countedOn(span, contig)).sort(([a], [b]) => a - b)) {
    if (from <= countedUpTo) countedUpTo = Math.max(countedUpTo, to)
  }
  return countedUpTo < Math.min(end, length)
}
