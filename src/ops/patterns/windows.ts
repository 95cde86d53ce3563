import { firstIndex } from '../../core/arrays.ts'
import type { ReadHints } from '../../io/bam/stream.ts'
import type { BedInterval } from '../../io/bed.ts'
import type { Header } from '../../io/genome/header.ts'
import { type Intervals, mergeIntervals } from '../../io/genome/intervals.ts'
import { extentOn } from '../../io/genome/span.ts'
import type { PileupScope } from '../pileup/scope.ts'
import { BOTH, MINUS, PLUS } from '../pileup/sites/rows.ts'
import type { WindowRules } from './entropy-options.ts'
import { findMotifSites, type MotifSite } from './motif-sites.ts'

/** A run of successive sites. */
export interface SiteWindow {
  /** The index of its first site. */
  firstSite: number
  /** Its least and its greatest position, partners included. */
  first: number
  last: number
}

/** The windows of one strand, or of both combined, in the order of their sites. */
export interface StrandWindows {
  /** `PLUS`, `MINUS` or `BOTH`. */
  strand: number
  sites: readonly MotifSite[]
  windows: readonly SiteWindow[]
}

/** The regions of one contig. */
export class ContigRegions {
  /** In order of their starts. Each has its index in the user's list. */
  readonly regions: readonly (BedInterval & { index: number })[]
  readonly merged: Intervals
  /** For each region, the greatest end of that region and those before it. */
  private readonly furthestEnds: number[] = []

  /** Groups regions by their contig's index in a header. Those on other contigs are left out. */
  static byContig(regions: readonly BedInterval[], header: Header): Map<number, ContigRegions> {
    const groups = new Map<number, (BedInterval & { index: number })[]>()
    for (const [index, region] of regions.entries()) {
      const contig = header.contigId(region.contig)
      if (contig < 0) continue
      const group = groups.get(contig) ?? []
      group.push({ ...region, index })
      groups.set(contig, group)
    }
    return new Map(
      Array.from(groups, ([contig, group]) => [contig, new ContigRegions(group, header.contigs[contig].length)]),
    )
  }

  private constructor(regions: readonly (BedInterval & { index: number })[], contigLength: number) {
    this.regions = regions.toSorted((a, b) => a.start - b.start)
    const onContig = regions.filter(({ start }) => start < contigLength)
    this.merged = mergeIntervals(onContig.map(({ start, end }) => [start, Math.min(end, contigLength)]))
    for (const { end } of this.regions) this.furthestEnds.push(Math.max(end, this.furthestEnds.at(-1) ?? 0))
  }

  /** Whether one region holds both positions. */
  holds(first: number, last: number): boolean {
    const startedCount = firstIndex(this.regions.length, i => this.regions[i].start > first)
    return startedCount > 0 && this.furthestEnds[startedCount - 1] > last
  }
}

/** Finds the windows of a scope from the reference alone. */
export class WindowFinder {
  readonly regions: ReadonlyMap<number, ContigRegions> | undefined
  /** The intervals outside which there is no window. */
  readonly intervalsOn: ReadHints['intervalsOn']
  private readonly scope: PileupScope
  private readonly rules: WindowRules

  constructor(scope: PileupScope, rules: WindowRules) {
    const regions = rules.regions && ContigRegions.byContig(rules.regions, scope.origin.header)
    this.scope = scope
    this.rules = rules
    this.regions = regions
    this.intervalsOn = regions ? contig => regions.get(contig)?.merged : scope.intervalsOn
  }

  /** The windows whose least position is in [start, end) of a contig. The plus strand, or both combined, comes first. */
  async find(contig: number, start: number, end: number): Promise<StrandWindows[]> {
    const { scope, regions } = this
    const { windowSize } = this.rules
    const [low, high] = extentOn(scope.window, contig)
    const { plus, minus } = await findMotifSites(scope, contig, start, end + windowSize)

    function isWanted({ first, last }: SiteWindow): boolean {
      if (first < start || first >= end || last - first >= windowSize) return false
      if (first < low || last >= high) return false
      return !regions || regions.get(contig)?.holds(first, last) === true
    }

    const onStrand = (strand: number, sites: MotifSite[]): StrandWindows => ({
      strand,
      sites,
      windows: this.runsOf(sites).filter(isWanted),
    })
    return scope.settings.combineStrands ? [onStrand(BOTH, plus)] : [onStrand(PLUS, plus), onStrand(MINUS, minus)]
  }

  /** Every run of `numPositions` successive sites, however far it spans. */
  private runsOf(sites: readonly MotifSite[]): SiteWindow[] {
    const { numPositions } = this.rules
    const runs: SiteWindow[] = []
    for (let firstSite = 0; firstSite + numPositions <= sites.length; firstSite++) {
      let first = sites[firstSite].position
      let last = sites[firstSite + numPositions - 1].position
      for (let site = firstSite; site < firstSite + numPositions; site++) {
        first = Math.min(first, sites[site].partner)
        last = Math.max(last, sites[site].partner)
      }
      runs.push({ firstSite, first, last })
    }
    return runs
  }
}
