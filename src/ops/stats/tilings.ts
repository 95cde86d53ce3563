import type { BedInterval } from '../../io/bed.ts'
import type { SiteCounts } from '../../io/bedmethyl.ts'
import { type CountedSpan, countedOn } from '../pileup/sites/counted-span.ts'

/** Modified and valid calls, for each label in the order met. */
export type Sums = number[]

/** The regions or windows that sites are summed over. */
export interface Tiling {
  /** Calls `add` with the sums that a site adds to. `counted` is where its pileup counted, if that is known. */
  at(site: SiteCounts, counted: CountedSpan | undefined, add: (sums: Sums) => void): void
  all(): Iterable<[BedInterval, Sums]>
}

type Extent = readonly [start: number, end: number]

/** Regions are listed under each bucket of this many bases that they touch. */
const BUCKET = 2 ** 14
const UNBOUNDED: Extent = [0, Infinity]

export function entryOf<Key, Value>(map: Map<Key, Value>, key: Key, make: () => Value): Value {
  return map.get(key) ?? (map.set(key, make()).get(key) as Value)
}

export function regionTiling(regions: readonly BedInterval[]): Tiling {
  const all = regions.map((region): [BedInterval, Sums] => [region, []])
  const buckets = new Map<string, Map<number, typeof all>>()
  for (const entry of all) {
    const { contig, start, end } = entry[0]
    const onContig = entryOf(buckets, contig, () => new Map<number, typeof all>())
    for (let bucket = Math.floor(start / BUCKET); bucket * BUCKET < end; bucket++) {
      entryOf(onContig, bucket, () => []).push(entry)
    }
  }
  return {
    at(site, _, add) {
      const nearby = buckets.get(site.contig)?.get(Math.floor(site.start / BUCKET)) ?? []
      for (const [{ start, end, strand = '.' }, sums] of nearby) {
        const isOnStrand = strand === '.' || site.strand === '.' || strand === site.strand
        if (isOnStrand && site.start >= start && site.start < end) add(sums)
      }
    },
    all: () => all,
  }
}

interface ContigWindows {
  /** By the window's number; only those with a site are there. */
  sums: Sums[]
  /** What each pileup counted of this contig. There are several if the user has joined regions or shards. */
  extents: Map<CountedSpan | undefined, Extent>
}

/** A window from the first to the last base that was counted in it. */
function cutWindow(start: number, end: number, extents: readonly Extent[]): { start: number; end: number } {
  const inside = extents.filter(([from, to]) => from < end && to > start)
  return {
    start: Math.max(start, Math.min(...inside.map(([from]) => from))),
    end: Math.min(end, Math.max(...inside.map(([, to]) => to))),
  }
}

/** Windows start at multiples of `size`, so that those of different regions and samples line up. */
export function windowTiling(size: number): Tiling {
  const contigs = new Map<string, ContigWindows>()
  return {
    at({ contig, start }, counted, add) {
      const { sums, extents } = entryOf(contigs, contig, (): ContigWindows => ({ sums: [], extents: new Map() }))
      const [from, to] = entryOf(extents, counted, () => (counted ? countedOn(counted, contig) : UNBOUNDED))
      // An op of the user's has moved this site, so its pileup's bounds say nothing about it.
      if (start < from || start >= to) extents.set(undefined, UNBOUNDED)
      const index = Math.floor(start / size)
      sums[index] ??= []
      add(sums[index])
    },
    *all() {
      for (const [contig, { sums, extents }] of contigs) {
        const counted = [...extents.values()]
        for (const index of Object.keys(sums).map(Number)) {
          yield [{ contig, ...cutWindow(index * size, (index + 1) * size, counted) }, sums[index]]
        }
      }
    },
  }
}

/** Whether some of a region's bases lie outside all that was counted. A part past its contig's end has no bases. */
export function isPartlyUncounted({ contig, start, end }: BedInterval, spans: readonly CountedSpan[]): boolean {
  const { header } = spans[0]
  const length = header.contigs[header.contigId(contig)]?.length ?? 0
  let reached = start
  for (const [from, to] of spans.map(span => countedOn(span, contig)).sort(([a], [b]) => a - b)) {
    if (from <= reached) reached = Math.max(reached, to)
  }
  return reached < Math.min(end, length)
}
