import { firstIndex } from '../../../core/arrays.ts'
import type { BedInterval } from '../../../io/bed.ts'
import { MINUS } from '../../pileup/sites/rows.ts'
import type { JoinedSites, SampleColumns } from '../join.ts'
import { PooledCounts } from './pooled-counts.ts'

/** One group's sums, with an entry for each region. There may be millions of regions, so these are not objects. */
interface GroupSums {
  total: Float64Array
  codeBits: Int32Array
  counts: Float64Array[]
}

/** Sums the sites of groups of samples over regions, which may overlap and be in any order. */
export class RegionSums {
  /** The names of the codes that the sums refer to by index. */
  codes: readonly string[] = []
  private readonly regions: readonly BedInterval[]
  private readonly groupOfSample: readonly string[]
  private readonly sums = new Map<string, GroupSums>()
  /** The indexes of each contig's regions that no site has reached yet. The one that starts first is the last. */
  private readonly unreached = new Map<string, number[]>()
  /** The regions that have started, and have not been seen to end. */
  private open: number[] = []

  constructor(regions: readonly BedInterval[], groupOfSample: readonly string[]) {
    this.regions = regions
    this.groupOfSample = groupOfSample
    for (const group of new Set(groupOfSample)) {
      this.sums.set(group, {
        total: new Float64Array(regions.length),
        codeBits: new Int32Array(regions.length),
        counts: [],
      })
    }
    for (const [region, { contig }] of regions.entries()) {
      const ofContig = this.unreached.get(contig)
      if (ofContig) ofContig.push(region)
      else this.unreached.set(contig, [region])
    }
    for (const ofContig of this.unreached.values()) ofContig.sort((a, b) => regions[b].start - regions[a].start)
  }

  add(sites: JoinedSites): void {
    const { regions } = this
    const { contig, length, start } = sites
    this.codes = sites.codes
    this.open = this.open.filter(region => regions[region].contig === contig && regions[region].end > start[0])
    const unreached = this.unreached.get(contig) ?? []
    while (unreached.length > 0 && regions[unreached[unreached.length - 1]].start <= start[length - 1]) {
      this.open.push(unreached.pop() as number)
    }
    for (const region of this.open) {
      const firstSite = firstIndex(length, site => start[site] >= regions[region].start)
      const endSite = firstIndex(length, site => start[site] >= regions[region].end)
      for (const [sample, group] of this.groupOfSample.entries()) {
        this.addSites(
          this.sums.get(group) as GroupSums,
          region,
          sites.samples[sample],
          sites.strand,
          firstSite,
          endSite,
        )
      }
    }
  }

  countsOf(group: string, region: number): PooledCounts {
    const { total, codeBits, counts } = this.sums.get(group) as GroupSums
    const pooled = new PooledCounts()
    pooled.total = total[region]
    for (const [code, countsOfCode] of counts.entries()) {
      if (codeBits[region] & (1 << code)) pooled.addCode(code, countsOfCode[region])
    }
    return pooled
  }

  private addSites(
    sums: GroupSums,
    region: number,
    sample: SampleColumns,
    strands: Uint8Array,
    firstSite: number,
    endSite: number,
  ): void {
    const { strand = '.' } = this.regions[region]
    while (sums.counts.length < sample.counts.length) sums.counts.push(new Float64Array(this.regions.length))
    for (let site = firstSite; site < endSite; site++) {
      // A site whose strands are combined counts as on the + strand.
      if (strand !== '.' && (strand === '-') !== (strands[site] === MINUS)) continue
      sums.total[region] += sample.total[site]
      sums.codeBits[region] |= sample.codeBits[site]
      for (let code = 0; code < sample.counts.length; code++) sums.counts[code][region] += sample.counts[code][site]
    }
  }
}
