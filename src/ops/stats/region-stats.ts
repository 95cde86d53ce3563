import { compareText } from '../../core/compare-text.ts'
import { badOption } from '../../core/errors.ts'
import { INSPECT, shortList } from '../../core/inspect.ts'
import { countWithNoun } from '../../core/numbers.ts'
import { libraryOrCommand, optionName } from '../../core/option-spelling.ts'
import { checkArrays, checkOptionNames, checkWholeNumbers, type KnownOptions } from '../../core/schema.ts'
import { checkedBatches, type Items } from '../../core/stream.ts'
import type { BedInterval } from '../../io/bed.ts'
import type { SiteCounts } from '../../io/bedmethyl-row.ts'
import { compareCodes, parseCode, preferredCode } from '../../modbam/codes.ts'
import { type CountedSpan, SpanMark } from '../pileup/sites/counted-span.ts'
import { SiteStream } from '../pileup/sites/site.ts'
import { sitesWith } from '../pileup/sites/site-kind.ts'
import { codeOf, type RegionStatsOptions, SiteSums } from './site-sums.ts'
import { isPartlyUncounted, type Tiling } from './tilings.ts'

export type { RegionStatsOptions }

/** One result of `regionStats`. */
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
  const sums = new SiteSums(options)
  if (sites instanceof SiteStream) {
    for await (const batch of sites.batches()) sums.addBatch(batch, batch.counted)
  } else {
    for await (const batch of checkedBatches(sites, SITES)) {
      for (const site of batch) sums.addSite(site, SpanMark.get(site))
    }
  }
  return finishRegionStats(sums, options)
}

/** Sends the warnings about finished sums, and returns them as a result. */
export function finishRegionStats(sums: SiteSums, options: RegionStatsOptions): RegionStats {
  const { tiling, offsetByLabel, hasValidCalls, spans, requestedCodes } = sums
  const { regions } = options
  const seenLabels = [...offsetByLabel].filter(([, offset]) => offset >= 0).map(([label]) => label)
  const absentCodes = new Set(
    requestedCodes?.filter(code => !seenLabels.some(label => preferredCode(codeOf(label)) === preferredCode(code))),
  )
  const warnings = [
    absentCodesWarning([...absentCodes], [...offsetByLabel.keys()]),
    unsummedWarning(
      seenLabels.filter(label => !hasValidCalls[offsetByLabel.get(label) as number]),
      options,
    ),
    uncountedRegionsWarning(regions ?? [], [...spans]),
  ]
  for (const message of warnings) {
    if (message) options.onNotice?.({ level: 'warning', message })
  }
  const labels = [...seenLabels, ...absentCodes].sort((a, b) => compareCodes(codeOf(a), codeOf(b)) || compareText(a, b))
  // A code that was never seen has no sums. An index past their end makes its counts 0.
  const offsets = labels.map(label => offsetByLabel.get(label) ?? Infinity)
  return { labels, regions: new RegionList(tiling, offsets) }
}
