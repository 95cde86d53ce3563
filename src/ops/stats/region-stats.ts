import { libraryOrCommand, optionName } from '../../core/audience.ts'
import { badOption } from '../../core/errors.ts'
import { INSPECT, shortList } from '../../core/inspect.ts'
import { type KnownOptions, lists, refuseUnknown, wholeNumbers } from '../../core/known-options.ts'
import type { Notice } from '../../core/notices.ts'
import { counted } from '../../core/numbers.ts'
import { checkedBatches, type Items } from '../../core/stream.ts'
import type { BedInterval } from '../../io/bed.ts'
import type { SiteCounts } from '../../io/bedmethyl.ts'
import { compareCodes, parseCode, preferredCode } from '../../modbam/codes.ts'
import { type CountedSpan, SpanMark } from '../pileup/sites/counted-span.ts'
import { SiteStream } from '../pileup/sites/site.ts'
import { sitesWith } from '../pileup/sites/site-kind.ts'
import { entryOf, isPartlyUncounted, regionTiling, type Tiling, windowTiling } from './tilings.ts'

export interface RegionStatsOptions {
  /** Each gets a result, in this order. They may overlap. One with a strand counts that strand, and combined sites. */
  regions?: readonly BedInterval[]
  /**
   * Instead: windows of this many bases, of which those with a site get a result. They start at multiples of this size,
   * and are cut where the pileup's region, its shard or the contig starts or ends.
   */
  window?: number
  /** Only these codes. */
  codes?: readonly string[]
  /** Leave out the sites with fewer valid calls. */
  minCoverage?: number
  /** Hears of codes that no result has a call of, and of regions that the pileup did not count whole. */
  onNotice?: (notice: Notice) => void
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

const KNOWN: KnownOptions<RegionStatsOptions> = {
  regions: true,
  window: true,
  codes: true,
  minCoverage: true,
  onNotice: true,
}

const SITES = sitesWith(['contig', 'start', 'strand', 'label', 'valid', 'modified'])

/** Makes each result when it is asked for, since small windows over a genome are many millions. */
class RegionList implements Iterable<RegionStat> {
  private readonly tiling: Tiling
  /** Where each label's sums lie. */
  private readonly order: readonly number[]

  constructor(tiling: Tiling, order: readonly number[]) {
    this.tiling = tiling
    this.order = order
  }

  *[Symbol.iterator](): Iterator<RegionStat> {
    for (const [region, sums] of this.tiling.all()) {
      yield { ...region, counts: this.order.map(at => ({ modified: sums[at] ?? 0, valid: sums[at + 1] ?? 0 })) }
    }
  }

  toJSON(): RegionStat[] {
    return [...this]
  }

  [INSPECT](): unknown[] {
    let length = 0
    for (const _ of this.tiling.all()) length++
    return shortList(this, length)
  }
}

const codeOf = (label: string): string => label.split(',', 1)[0]

export function checkStatsOptions(options: RegionStatsOptions): void {
  refuseUnknown(options, KNOWN, 'regionStats')
  const { regions, window, minCoverage, codes = [] } = options
  if ((regions === undefined) === (window === undefined)) throw badOption('give either `regions` or `window`')
  lists({ regions, codes })
  wholeNumbers({ window }, 1)
  wholeNumbers({ minCoverage })
  codes.forEach(parseCode)
}

/** Calls `visit` with each site, and with the span that its pileup counted, if that is known. */
async function visitSites(
  sites: Items<SiteCounts>,
  visit: (site: SiteCounts & { partition?: string }, counted: CountedSpan | undefined) => void,
): Promise<void> {
  if (sites instanceof SiteStream) {
    for await (const batch of sites.batches()) for (const site of batch) visit(site, batch.counted)
  } else {
    for await (const batch of checkedBatches(sites, SITES)) for (const site of batch) visit(site, SpanMark.get(site))
  }
}

/** The partition `combined` of a phased pileup holds the reads of the other two again. */
function refuseDoubleCounts(partitions: ReadonlySet<string | undefined>): void {
  if (!partitions.has('combined') || !(partitions.has('hp1') || partitions.has('hp2'))) return
  throw badOption(
    'the sites of a phased pileup cannot be summed together, since each haplotype is also in "combined"',
    'Pick one by site.partition first.',
  )
}

function unmetCodesWarning(unmet: readonly string[], labels: readonly string[]): string | undefined {
  if (unmet.length === 0) return undefined
  const codes = [...new Set(labels.map(codeOf))].sort(compareCodes)
  const present = codes.length > 0 ? `The sites have ${codes.join(', ')}.` : 'There are no sites at all.'
  return `no row has a call of ${unmet.join(' or ')}, which ${optionName('codes', '--mod-codes')} names. ${present}`
}

/** `labels` are those that have sites, none of which was summed. */
function unsummedWarning(labels: readonly string[], { regions, minCoverage }: RegionStatsOptions): string | undefined {
  if (labels.length === 0) return undefined
  const causes = [regions && 'outside the regions', minCoverage && `below ${optionName('minCoverage')}`].filter(Boolean)
  return `no row has a call of ${labels.join(' or ')}: all such sites are ${causes.join(' or ') || 'without valid calls'}.`
}

function uncountedRegionsWarning(regions: readonly BedInterval[], spans: readonly CountedSpan[]): string | undefined {
  const cut = spans.length > 0 ? regions.filter(region => isPartlyUncounted(region, spans)) : []
  if (cut.length === 0) return undefined
  const [{ contig, start, end }] = cut
  const part = libraryOrCommand("the pileup's region or shard", '--region')
  return `${part} leaves out some or all of ${counted(cut.length, 'region')}, first ${contig}:${start}-${end}. Only the sites inside it are summed.`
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
  const spans = new Set<CountedSpan>()
  const partitions = new Set<string | undefined>()
  const validCalls: number[] = []
  await visitSites(sites, (site, span) => {
    if (span) spans.add(span)
    if (site.partition !== undefined) refuseDoubleCounts(partitions.add(site.partition))
    const at = entryOf(places, site.label, () => (isWanted(site.label) ? 2 * places.size : -1))
    if (at < 0 || site.valid < minCoverage) return
    tiling.at(site, span, sums => {
      while (sums.length < at + 2) sums.push(0)
      sums[at] += site.modified
      sums[at + 1] += site.valid
      validCalls[at] = (validCalls[at] ?? 0) + site.valid
    })
  })
  const met = [...places.keys()].filter(isWanted)
  const unmet = new Set(asked?.filter(code => !met.some(label => preferredCode(codeOf(label)) === preferredCode(code))))
  const warnings = [
    unmetCodesWarning([...unmet], [...places.keys()]),
    unsummedWarning(
      met.filter(label => !validCalls[places.get(label) as number]),
      options,
    ),
    uncountedRegionsWarning(regions ?? [], [...spans]),
  ]
  for (const message of warnings) if (message) options.onNotice?.({ level: 'warning', message })
  const labels = [...met, ...unmet].sort((a, b) => compareCodes(codeOf(a), codeOf(b)) || (a < b ? -1 : 1))
  const order = labels.map(label => places.get(label) ?? Infinity)
  return { labels, regions: new RegionList(tiling, order) }
}
