import type { BedInterval } from '../../io/bed.ts'
import type { SiteCounts } from '../../io/bedmethyl.ts'
import { type CountedSpan, countedOn } from '../pileup/sites/counted-span.ts'

/** Two numbers for each label, in the order in which the labels were first seen: its modified and its valid calls. */
export type Sums = number[]

/** The regions or windows that sites are summed over. */
export interface Tiling {
  /**
   * Calls `add` with the sums of each region that holds the site. `counted` is the span that the site's pileup counted,
   * if that is known.
   */
  forEachContaining(site: SiteCounts, counted: CountedSpan | undefined, add: (sums: Sums) => void): void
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

/** Sums over the given regions, which may overlap. */
export function regionTiling(regions: readonly BedInterval[]): Tiling {
  const all = regions.map((region): [BedInterval, Sums] => [region, []])
  const buckets = new Map<string, Map<number, typeof all>>()
  for (const entry of all) {
    const { contig, start, end } = entry[0]
    const onContig = getOrCreate(buckets, contig, () => new Map<number, typeof all>())
    for (let bucket = Math.floor(start / BUCKET_SIZE); bucket * BUCKET_SIZE < end; bucket++) {
      getOrCreate(onContig, bucket, () => []).push(entry)
    }
  }
  return {
    forEachContaining(site, _, add) {
      const nearby = buckets.get(site.contig)?.get(Math.floor(site.start / BUCKET_SIZE)) ?? []
      for (const [{ start, end, strand = '.' }, sums] of nearby) {
        const isOnStrand = strand === '.' || site.strand === '.' || strand === site.strand
        if (isOnStrand && site.start >= start && site.start < end) add(sums)
      }
    },
    all: () => all,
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
  return {
    forEachContaining({ contig, start }, counted, add) {
      const { sums, extents } = getOrCreate(contigs, contig, (): ContigWindows => ({ sums: [], extents: new Map() }))
      const [from, to] = getOrCreate(extents, counted, () => (counted ? countedOn(counted, contig) : UNBOUNDED))
      // A site outside the counted span has been moved by a user's op, so that span cannot be used to clip its window.
      if (start < from || start >= to) extents.set(undefined, UNBOUNDED)
      const index = Math.floor(start / size)
      sums[index] ??= []
      add(sums[index])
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
