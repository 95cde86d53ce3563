import { badOption, quote } from '../../../core/errors.ts'
import { describeValue, isObject } from '../../../core/item-kind.ts'
import { MAX_POSITION } from '../../../core/limits.ts'
import { checkWholeNumbers } from '../../../core/schema.ts'
import { Header } from '../../../io/genome/header.ts'
import { type Interval, mergeIntervals, overlapsAny } from '../../../io/genome/intervals.ts'
import { parseRegion, type Region } from '../../../io/genome/region.ts'
import type { WantedRegion } from '../../../io/index/tabix-regions.ts'

/** Checks a region of a file that has no header, such as bedMethyl. An open end becomes the largest position. */
export function wantedRegionOf(region: Region): WantedRegion {
  const parsed = typeof region === 'string' ? parseRegion(region.trim(), new Header([], () => '')) : region
  if (!isObject(parsed) || typeof parsed.contig !== 'string') {
    throw badOption(`a region must be text or have a \`contig\`, and not be ${describeValue(region)}`)
  }
  const { contig, start = 0 } = parsed
  const end = Math.min(parsed.end ?? MAX_POSITION, MAX_POSITION)
  checkWholeNumbers({ start, end })
  if (end < start) throw badOption(`the region ${quote(`${contig}:${start}-${end}`)} is reversed`)
  return { contig, start, end }
}

/** A function that says whether a position is in any of the regions. */
export function regionTest(regions: readonly WantedRegion[]): (contig: string, position: number) => boolean {
  const listsByContig = new Map<string, Interval[]>()
  for (const { contig, start, end } of regions) {
    const list = listsByContig.get(contig) ?? []
    list.push([start, end])
    listsByContig.set(contig, list)
  }
  const intervalsByContig = new Map(Array.from(listsByContig, ([contig, list]) => [contig, mergeIntervals(list)]))
  return (contig, position) => {
    const intervals = intervalsByContig.get(contig)
    return intervals !== undefined && overlapsAny(intervals, position, position + 1)
  }
}
