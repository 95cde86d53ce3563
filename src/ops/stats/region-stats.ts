import { badOption } from '../../core/errors.ts'
import { INSPECT, shortList } from '../../core/inspect.ts'
import type { Notice } from '../../core/notices.ts'
import { countWithNoun } from '../../core/numbers.ts'
import { libraryOrCommand, optionName } from '../../core/option-spelling.ts'
import { checkArrays, checkOptionNames, checkWholeNumbers, type KnownOptions } from '../../core/schema.ts'
import { checkedBatches, type Items } from '../../core/stream.ts'
import type { BedInterval } from '../../io/bed.ts'
import type { SiteCounts } from '../../io/bedmethyl.ts'
import { compareCodes, parseCode, preferredCode } from '../../modbam/codes.ts'
import { type CountedSpan, SpanMark } from '../pileup/sites/counted-span.ts'
import { SiteStream } from '../pileup/sites/site.ts'
import { sitesWith } from '../pileup/sites/site-kind.ts'
import { getOrCreate, isPartlyUncounted, regionTiling, type Tiling, windowTiling } from './tilings.ts'

/** The result of `regionStats`. */
export interface RegionStatsOptions {
  /**
   * The regions to sum over. Each gets a result, in this order, and they may overlap. A region with a strand counts the
   * sites on that strand, and sites whose strands are combined.
   */
  regions?: readonly BedInterval[]
  /**
   * Sum over windows of this many bases. Only windows with a site get a result. They start at multiples of this size,
   * and are clipped where the pileup's region, its shard or the contig starts or ends.
   */
  window?: number
  /** Only these codes. */
  codes?: readonly string[]
  /** Leave out the sites with fewer valid calls. */
  minCoverage?: number
  /** Called with warnings about codes that no result has a call of, and about regions that the pileup did not cover. */
  onNotice?: (notice: Notice) => void
}

export interface RegionStat extends BedInterval {
  /** In the order of `labels`: the modified and the valid calls, summed over the region's sites. */
  counts: { modified: number; valid: number }[]
}

export interface RegionStats {
  /** The codes that were seen or asked for, in the order of a pileup's rows. */
  labels: string[]
  regions: Iterable<RegionStat>
}

const KNOWN_OPTIONS: KnownOptions<RegionStatsOptions> = {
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
  /** For each label, the index of its pair of numbers in `Sums`. */
  private readonly offsets: readonly number[]

  constructor(tiling: Tiling, offsets: readonly number[]) {
    this.tiling = tiling
    this.offsets = offsets
  }

  *[Symbol.iterator](): Iterator<RegionStat> {
    for (const [region, sums] of this.tiling.all()) {
      yield {
        ...region,
        counts: this.offsets.map(offset => ({ modified: sums[offset] ?? 0, valid: sums[offset + 1] ?? 0 })),
      }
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

/** The code in a label such as `m,CG,0`. */
const codeOf = (label: string): string => label.split(',', 1)[0]

/** Throws if an option of `regionStats` is unknown or invalid. */
export function checkStatsOptions(options: RegionStatsOptions): void {
  checkOptionNames(options, KNOWN_OPTIONS, 'regionStats')
  const { regions, window, minCoverage, codes = [] } = options
  if ((regions === undefined) === (window === undefined)) throw badOption('give either `regions` or `window`')
  checkArrays({ regions, codes })
  checkWholeNumbers({ window }, 1)
  checkWholeNumbers({ minCoverage })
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

/**
 * Throws if reads would be counted twice. A phased pileup's partition `combined` includes the reads of the other two.
 */
function refuseDoubleCounts(partitions: ReadonlySet<string | undefined>): void {
  if (!partitions.has('combined') || !(partitions.has('hp1') || partitions.has('hp2'))) return
  throw badOption(
    'the sites of a phased pileup cannot be summed together, since each haplotype is also in "combined"',
    'Pick one by site.partition first.',
  )
}

function absentCodesWarning(absentCodes: readonly string[], labels: readonly string[]): string | undefined {
  if (absentCodes.length === 0) return undefined
  const codes = [...new Set(labels.map(codeOf))].sort(compareCodes)
  const present = codes.length > 0 ? `The sites have ${codes.join(', ')}.` : 'There are no sites at all.'
  return `no row has a call of ${absentCodes.join(' or ')}, which ${optionName('codes', '--mod-codes')} names. ${present}`
}

/** The warning for labels that have sites, of which none was summed. */
function unsummedWarning(labels: readonly string[], { regions, minCoverage }: RegionStatsOptions): string | undefined {
  if (labels.length === 0) return undefined
  const causes: string[] = []
  if (regions) causes.push('outside the regions')
  if (minCoverage) causes.push(`below ${optionName('minCoverage')}`)
  return `no row has a call of ${labels.join(' or ')}: all such sites are ${causes.join(' or ') || 'without valid calls'}.`
}

function uncountedRegionsWarning(regions: readonly BedInterval[], spans: readonly CountedSpan[]): string | undefined {
  const incomplete = spans.length > 0 ? regions.filter(region => isPartlyUncounted(region, spans)) : []
  if (incomplete.length === 0) return undefined
  const [{ contig, start, end }] = incomplete
  const part = libraryOrCommand("the pileup's region or shard", '--region')
  return `${part} leaves out some or all of ${countWithNoun(incomplete.length, 'region')}, first ${contig}:${start}-${end}. Only the sites inside it are summed.`
}

/**
 * Sums the modified and valid calls of sites over regions or windows, as modkit's `stats` does. The sites may come from
 * a pileup or a bedMethyl file, in any order.
 *
 * @example
 * const bam = await openBam('reads.bam')
 * const { labels, regions } = await regionStats(pipe(bam.reads(), pileup()), { window: 1000 })
 * for (const { contig, start, counts } of regions) console.log(contig, start, labels[0], counts[0].modified)
 */
export async function regionStats(sites: Items<SiteCounts>, options: RegionStatsOptions): Promise<RegionStats> {
  checkStatsOptions(options)
  const { regions, window = 1, minCoverage = 0 } = options
  const requestedCodes = options.codes?.map(parseCode)
  const tiling = regions ? regionTiling(regions) : windowTiling(window)
  /** For each label, the index of its pair of numbers in `Sums`, or -1 if it is not wanted. */
  const offsetByLabel = new Map<string, number>()
  const isWanted = (label: string): boolean =>
    !requestedCodes || requestedCodes.some(code => preferredCode(code) === preferredCode(codeOf(label)))
  const spans = new Set<CountedSpan>()
  const partitions = new Set<string | undefined>()
  const validCalls: number[] = []
  await visitSites(sites, (site, span) => {
    if (span) spans.add(span)
    if (site.partition !== undefined) {
      partitions.add(site.partition)
      refuseDoubleCounts(partitions)
    }
    const offset = getOrCreate(offsetByLabel, site.label, () => (isWanted(site.label) ? 2 * offsetByLabel.size : -1))
    if (offset < 0 || site.valid < minCoverage) return
    tiling.forEachContaining(site, span, sums => {
      while (sums.length < offset + 2) sums.push(0)
      sums[offset] += site.modified
      sums[offset + 1] += site.valid
      validCalls[offset] = (validCalls[offset] ?? 0) + site.valid
    })
  })
  const seenLabels = [...offsetByLabel.keys()].filter(isWanted)
  const absentCodes = new Set(
    requestedCodes?.filter(code => !seenLabels.some(label => preferredCode(codeOf(label)) === preferredCode(code))),
  )
  const warnings = [
    absentCodesWarning([...absentCodes], [...offsetByLabel.keys()]),
    unsummedWarning(
      seenLabels.filter(label => !validCalls[offsetByLabel.get(label) as number]),
      options,
    ),
    uncountedRegionsWarning(regions ?? [], [...spans]),
  ]
  for (const message of warnings) {
    if (message) options.onNotice?.({ level: 'warning', message })
  }
  const labels = [...seenLabels, ...absentCodes].sort((a, b) => compareCodes(codeOf(a), codeOf(b)) || (a < b ? -1 : 1))
  // A code that was never seen has no sums. An index past their end makes its counts 0.
  const offsets = labels.map(label => offsetByLabel.get(label) ?? Infinity)
  return { labels, regions: new RegionList(tiling, offsets) }
}
