import { badOption, hasCode, quote } from '../core/errors.ts'
import { fractionOf, shortestFloat } from '../core/numbers.ts'
import { hasAnyOption } from '../core/schema.ts'
import { filterBatches, Stream } from '../core/stream.ts'
import type { BedInterval } from '../io/bed.ts'
import { bedMethylSites, emptyBedMethylError } from '../io/bedmethyl.ts'
import type { SiteCounts } from '../io/bedmethyl-row.ts'
import type { FastaFile } from '../io/fasta/file.ts'
import { nodeRuntime } from '../io/node/runtime.ts'
import { writeOutput } from '../io/node/sink.ts'
import { closingAfter } from '../io/source/open.ts'
import type { TextColumns } from '../io/table/table.ts'
import { spreadsheetText } from '../io/text/spreadsheet.ts'
import { checkBedContigs } from '../ops/calling/scope.ts'
import type { PileupOptions } from '../ops/pileup/options.ts'
import type { PileupReport } from '../ops/pileup/report.ts'
import type { ReadFilter } from '../ops/reads/filter.ts'
import {
  checkStatsOptions,
  finishRegionStats,
  type RegionStats,
  type RegionStatsOptions,
  regionStats,
} from '../ops/stats/region-stats.ts'
import { statsByCode } from '../ops/stats/stats-by-code.ts'
import type { InputNames, Inputs, JobListener } from './inputs.ts'
import { openScope, runJob } from './job.ts'
import { OpenedPileup } from './pileup/opened.ts'
import { sumSites } from './stats/sum-sites.ts'
import { openBedMethylRegions } from './tabix/regions.ts'
import { createTextTable, isParquet } from './text-table.ts'

export interface StatsJob {
  /** Its `bams` may instead be one bedMethyl file. */
  inputs: InputNames
  /** A BED file. */
  regions?: string
  stats: Omit<RegionStatsOptions, 'regions'>
  output?: string
  noHeader?: boolean
  /** Write modkit's table: columns by code alone, 0 in place of NA, and no rows for contigs that a bedMethyl lacks. */
  modkitLayout?: boolean
  /** These three are for a BAM. */
  region?: string
  filter: ReadFilter
  options: PileupOptions
}

export interface StatsReport {
  regions: number
  /** Present if the sites were counted from reads. */
  pileup: PileupReport | undefined
  sites: number
}

const COLUMN_TYPES: TextColumns = { integers: /^(start|end)$|^count_/, decimals: /^percent_/ }

function* linesOf(
  { noHeader, modkitLayout, output }: StatsJob,
  { labels, regions }: RegionStats,
  lengthOf: (contig: string) => number | undefined,
  report: StatsReport,
): Generator<string> {
  const countColumns = labels.flatMap(label => [`count_${label}`, `count_valid_${label}`, `percent_${label}`])
  if (!noHeader || isParquet(output))
    yield `${['chrom', 'start', 'end', 'name', 'strand', ...countColumns].join('\t')}\n`
  // No calls is not 0% modified, though scripts that were written for modkit expect a number.
  const noPercent = modkitLayout ? '0' : 'NA'
  for (const { contig, start, end, name = '.', strand = '.', counts } of regions) {
    const cells = counts.flatMap(({ modified, valid }) => [
      modified,
      valid,
      valid > 0 ? shortestFloat(100 * fractionOf(modified, valid)) : noPercent,
    ])
    yield `${[contig, start, Math.min(end, lengthOf(contig) ?? end), name, strand, ...cells].join('\t')}\n`
    report.regions++
  }
}

/** The table is read by programs too, so its names stay as they are, and the user is told of the risk. */
function warnOfUnsafeNames(regions: readonly BedInterval[], { onNotice }: JobListener): void {
  const unsafe = regions.find(({ name }) => name !== undefined && name.length > 1 && spreadsheetText(name) !== name)
  if (!unsafe?.name) return
  const problem = 'which a spreadsheet would take for a formula or a quotation'
  onNotice({
    level: 'warning',
    message: `a region is named ${quote(unsafe.name)}, ${problem}. Import the table as text.`,
  })
}

const ONE_FILE = 'only one bedMethyl file can be given'

async function fromBedMethyl(
  job: StatsJob,
  { regions }: RegionStatsOptions,
  inputs: Inputs,
  listener: JobListener,
  contigs: Set<string>,
  report: StatsReport,
): Promise<Stream<SiteCounts>> {
  const { bams, includeBed, excludeBed, readIdList } = inputs.names
  const source = await inputs.source(bams[0])
  if (bams.length > 1) throw badOption(`${source.name} is not a BAM, and ${ONE_FILE}`)
  if (
    hasAnyOption(job.options) ||
    hasAnyOption(job.filter) ||
    hasAnyOption({ includeBed, excludeBed, readIdList, region: job.region })
  ) {
    throw badOption(
      `${source.name} is not a BAM, so the options that say how to count reads do not apply`,
      'With a bedMethyl file, give only --regions or --window, --mod-codes, --min-coverage and -o.',
    )
  }
  const part = await openBedMethylRegions(inputs, bams[0], regions, listener)
  for (const contig of part.contigs ?? []) contigs.add(contig)
  const note = ({ contig }: SiteCounts): boolean => contigs.add(contig) && ++report.sites > 0
  return new Stream(() => filterBatches(bedMethylSites(part.source, nodeRuntime).batches(), note))
}

/** The sums of either kind of input, and the reference if one was given. */
interface Summed {
  stats: RegionStats
  reference: FastaFile | undefined
  /** The contigs that a bedMethyl file has sites on. */
  contigs?: ReadonlySet<string>
}

const contigsOf = ({ regions }: RegionStatsOptions): string[] => [...new Set(regions?.map(region => region.contig))]

async function sumReads(
  job: StatsJob,
  options: RegionStatsOptions,
  inputs: Inputs,
  listener: JobListener,
  report: StatsReport,
): Promise<Summed> {
  const pileup = await OpenedPileup.open(job, inputs, listener)
  return closingAfter(pileup, async () => {
    const [{ header, name: file }] = pileup.bams
    const contigs = header.contigs.map(({ name }) => name)
    checkBedContigs(contigsOf(options), contigs, file, listener.onNotice)
    const summed = await sumSites(pileup, options)
    report.pileup = summed.report
    report.sites = summed.report.sites
    return { stats: finishRegionStats(summed.sums, options), reference: pileup.scope.settings.options.reference }
  })
}

async function sumBedMethyl(
  job: StatsJob,
  options: RegionStatsOptions,
  inputs: Inputs,
  listener: JobListener,
  report: StatsReport,
): Promise<Summed> {
  const { reference } = await openScope(inputs, job.filter, listener).catch(error => {
    throw job.inputs.referenceOrBam && hasCode(error, 'wrong-format') ? badOption(ONE_FILE) : error
  })
  const contigs = new Set<string>()
  const { name: file } = await inputs.source(inputs.names.bams[0])
  const stats = await regionStats(await fromBedMethyl(job, options, inputs, listener, contigs, report), options)
  if (contigs.size === 0) throw emptyBedMethylError(file)
  checkBedContigs(contigsOf(options), [...contigs], file, listener.onNotice)
  return { stats, reference, contigs }
}

export function runStats(job: StatsJob, listener: JobListener): Promise<StatsReport> {
  checkStatsOptions({ ...job.stats, regions: job.regions === undefined ? undefined : [] })
  return runJob({ ...job.inputs, others: [job.regions] }, listener, async (inputs, files) => {
    const sink = createTextTable(files, job.output, COLUMN_TYPES)
    const regions = await inputs.bed(job.regions)
    warnOfUnsafeNames(regions ?? [], listener)
    const report: StatsReport = { regions: 0, pileup: undefined, sites: 0 }
    const options = { ...job.stats, regions, onNotice: listener.onNotice }
    const sum = (await inputs.holdsReads(inputs.names.bams[0])) ? sumReads : sumBedMethyl
    const { stats, reference, contigs } = await sum(job, options, inputs, listener, report)
    const keepsEmptyCodes = job.stats.codes !== undefined
    const table = job.modkitLayout ? statsByCode(stats, { contigs, keepsEmptyCodes }) : stats
    // A bedMethyl file does not say where its contigs end, so only a reference can cut their last windows.
    const lengthOf = (contig: string): number | undefined => (regions ? undefined : reference?.lengthOf(contig))
    await writeOutput(sink, linesOf(job, table, lengthOf, report))
    return report
  })
}
