import { ModstreamError } from '../core/errors.ts'
import { bedMethylSites, emptyBedMethylError } from '../io/bedmethyl.ts'
import { nodeRuntime } from '../io/node/runtime.ts'
import { writeOutput } from '../io/node/sink.ts'
import { checkBedContigs } from '../ops/calling/scope.ts'
import { formatTable, type TableFormat } from '../ops/format-table.ts'
import { type LocalizeOptions, Localizer, localizeFields } from '../ops/stats/localize.ts'
import type { InputNames, Inputs, JobListener } from './inputs.ts'
import { runJob } from './job.ts'
import { collectingWarnings, shortName } from './report/warnings.ts'
import { openBedMethylRegions } from './tabix/regions.ts'

/** `localize`, from a bedMethyl file to a table and a chart. */
export interface LocalizeJob {
  /** Its `bams` is the one bedMethyl file. */
  inputs: InputNames
  /** A BED file. */
  regions: string
  options: Omit<LocalizeOptions, 'regions' | 'onNotice'>
  output?: string
  format: TableFormat
  /** An HTML file, and its title. */
  chart?: string
  title?: string
}

export interface LocalizeReport {
  sites: number
  summedSites: number
  regions: number
  regionsWithSites: number
  rows: number
}

async function addSites(localizer: Localizer, inputs: Inputs, path: string, listener: JobListener): Promise<void> {
  const source = await inputs.source(path)
  if (await inputs.holdsReads(path)) {
    throw new ModstreamError('wrong-format', 'this file has reads, and localize takes bedMethyl', {
      file: source.name,
      remedy: 'Count them first: modstream pileup reads.bam | modstream localize --regions regions.bed -',
    })
  }
  const part = await openBedMethylRegions(inputs, path, localizer.windows, listener)
  for (const contig of part.contigs ?? []) localizer.contigs.add(contig)
  for await (const batch of bedMethylSites(part.source, nodeRuntime).batches()) {
    for (const site of batch) localizer.add(site)
  }
  if (localizer.sites === 0) throw emptyBedMethylError(source.name)
}

export function runLocalize(job: LocalizeJob, jobListener: JobListener): Promise<LocalizeReport> {
  const [path] = job.inputs.bams
  const listener = collectingWarnings(jobListener, () => [path, job.regions])
  return runJob({ ...job.inputs, others: [job.regions] }, listener, async (inputs, files) => {
    const sink = files.create(job.output)
    const chartSink = job.chart === undefined ? undefined : files.create(job.chart)
    const regions = (await inputs.bed(job.regions)) ?? []
    const localizer = new Localizer({ ...job.options, regions, onNotice: listener.onNotice })
    await addSites(localizer, inputs, path, listener)
    const wantedContigs = new Set(regions.map(region => region.contig))
    const { name: file } = await inputs.source(path)
    checkBedContigs([...wantedContigs], [...localizer.contigs], file, listener.onNotice)

    const rows = localizer.finish()
    await writeOutput(sink, formatTable({ format: job.format, fields: localizeFields() })(rows))
    const { sites, summedSites, regionsWithSites, window } = localizer
    if (chartSink) {
      // Observable Plot takes a while to load, so only a run with a chart does so.
      const { localizePage } = await import('../figures/localize-page.ts')
      const page = localizePage({
        title: job.title ?? `Modifications around ${shortName(job.regions)}`,
        facts: [
          ['Sites', shortName(path)],
          ['Regions', shortName(job.regions)],
        ],
        remarks: listener.warnings,
        rows,
        window,
        isOriented: job.options.orient === true,
        regions: regions.length,
        regionsWithSites,
      })
      await writeOutput(chartSink, [page])
    }
    return { sites, summedSites, regions: regions.length, regionsWithSites, rows: rows.length }
  })
}
