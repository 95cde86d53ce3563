// Finds the regions to test. A region that was chosen because the groups differ in it would give too small a p-value.
// So the sites are cut into segments without the groups' labels, and every segment is tested. A choice that treats all
// samples alike leaves the test valid (Bourgon et al. 2010).

import { type Row, rowOfSites } from '../rows.ts'
import type { SiteTable } from '../site-table.ts'
import { type SegmentLengths, type Signal, segmentEnds } from './change-points.ts'
import { SiteSignal } from './site-signal.ts'

/** The most sites in a segment. Without replicates it is smaller, since `searchFactorOf` grows with it. */
const MAX_SITES = 200
const MAX_SITES_WITHOUT_REPLICATES = 60
/** A cut for the difference itself must also pay for the larger p-value that follows from it. */
const DIFFERENCE_CUT_PENALTY = 12
/** How a segment's chance of a false call is shared among the whole, its parts at either end, and its inner parts. */
const SHARE_OF_WHOLE = 0.8
const SHARE_OF_END_PARTS = 0.1
const SHARE_OF_INNER_PARTS = 0.1

export interface SearchSettings {
  minSites: number
  /** No segment reaches across more bases than this without a site. */
  maxGap: number
}

/** The runs of sites that have no gap above `maxGap`. */
function* runsOf(table: SiteTable, maxGap: number): Generator<Row> {
  for (const { name, firstSite, endSite } of table.contigs) {
    let first = firstSite
    for (let end = firstSite + 1; end <= endSite; end++) {
      if (end < endSite && table.position(end) - table.position(end - 1) <= maxGap) continue
      yield rowOfSites(table, name, first, end)
      first = end
    }
  }
}

function split(table: SiteTable, { contig, firstSite, endSite }: Row, signal: Signal, lengths: SegmentLengths): Row[] {
  const ends = segmentEnds(signal, firstSite, endSite, lengths)
  return ends.map((end, i) => rowOfSites(table, contig, i === 0 ? firstSite : ends[i - 1], end))
}

/** A weighted Bonferroni correction for all the parts of a segment that could have been chosen. */
function searchFactorOf(part: Row, segment: Row): number {
  const cutPlaces = segment.endSite - segment.firstSite - 1
  const sharedEnds = Number(part.firstSite === segment.firstSite) + Number(part.endSite === segment.endSite)
  if (sharedEnds === 2) return 1 / SHARE_OF_WHOLE
  if (sharedEnds === 1) return (2 * cutPlaces) / SHARE_OF_END_PARTS
  return (cutPlaces * (cutPlaces - 1)) / 2 / SHARE_OF_INNER_PARTS
}

/** The segments, in the order of the sites. They cover every site, except in runs of fewer than `minSites`. */
export function searchRows(table: SiteTable, { minSites, maxGap }: SearchSettings): Row[] {
  const hasReplicates = table.sampleCount > 2
  const maxSites = hasReplicates ? MAX_SITES : MAX_SITES_WITHOUT_REPLICATES
  const lengths = { min: minSites, max: Math.max(maxSites, 2 * minSites) }
  // The deviations of only two samples are the very difference that is tested, so they have no say in the first cuts.
  const signal = new SiteSignal(table, { level: true, deviations: hasReplicates }, maxGap)
  const segments = [...runsOf(table, maxGap)].flatMap(run => split(table, run, signal, lengths))
  if (hasReplicates) return segments
  const difference = new SiteSignal(table, { level: false, deviations: true }, maxGap, DIFFERENCE_CUT_PENALTY)
  return segments.flatMap(segment => {
    const parts = split(table, segment, difference, lengths)
    for (const part of parts) part.searchFactor = searchFactorOf(part, segment)
    return parts
  })
}
