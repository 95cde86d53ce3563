// Runs `dmr` from files to files. Start here. sample-table.ts reads a table of samples, and parallel-sample.ts counts
// a BAM on worker threads. The comparison itself is in ops/dmr.

import { resolve } from 'node:path'
import { badOption, withoutSecrets } from '../../core/errors.ts'
import { type Notice, withoutRepeats } from '../../core/notices.ts'
import type { BamFile } from '../../io/bam/file.ts'
import { expandFolders } from '../../io/node/folders.ts'
import { nodeRuntime } from '../../io/node/runtime.ts'
import { writeOutput } from '../../io/node/sink.ts'
import { closingAfter } from '../../io/source/open.ts'
import type { ThresholdReport } from '../../ops/calling/report.ts'
import { compareSamples, type DmrResult, type OpenSample } from '../../ops/dmr/compare.ts'
import { checkSamples, type DmrSamples, openEach } from '../../ops/dmr/dmr.ts'
import { type DmrOptions, type DmrSettings, dmrSettings, pileupOptionsOf } from '../../ops/dmr/options.ts'
import type { DmrReport } from '../../ops/dmr/report.ts'
import { formatTable, type TableFormat } from '../../ops/format-table.ts'
import { pileupSettings } from '../../ops/pileup/options.ts'
import { PileupScope } from '../../ops/pileup/scope.ts'
import { Inputs, type JobListener } from '../inputs.ts'
import { openScope, type ReadsJob, runJob } from '../job.ts'
import { ParallelReads } from '../parallel/parallel-reads.ts'
import { pathShortener } from './page-names.ts'
import { parallelSample } from './parallel-sample.ts'
import { sharedProgress, withProgress } from './progress.ts'
import { type NamedFile, readSampleTable } from './sample-table.ts'

/** The samples are named by `samples`, and not by `inputs.bams`. */
export interface DmrJob extends ReadsJob {
  /** A folder stands for the BAMs in it, as one sample. */
  samples: DmrSamples<NamedFile> | { table: string; groups?: readonly string[] }
  /** A BED file. */
  regions?: string
  options: Omit<DmrOptions, 'regions' | 'reference' | 'includeBed' | 'excludeBed'>
  format?: TableFormat
  /** Where to write the page, and how it describes the thresholds. */
  page?: { path: string; describeThresholds(thresholds: ThresholdReport): string }
}

export interface DmrJobReport extends DmrReport {
  /** What a table of samples calls the groups. */
  groupNames: [a: string, b: string] | undefined
}

type Samples = DmrSamples<NamedFile>

const filesOf = (samples: Samples): NamedFile[] => ('byTag' in samples ? [samples.bam] : [...samples.a, ...samples.b])

async function namedSamples(
  job: DmrJob,
  listener: JobListener,
): Promise<{ samples: Samples; groupNames?: [a: string, b: string] }> {
  if (!('table' in job.samples)) return { samples: job.samples }
  const { table, groups } = job.samples
  const inputs = await Inputs.open(job.inputs, listener)
  const { a, b, groupNames } = await closingAfter(inputs, async () =>
    readSampleTable(await inputs.source(table), groups),
  )
  return { samples: { a, b }, groupNames }
}

/** A file that is given twice would pass for two replicates that agree perfectly. */
function refuseRepeats(samples: Samples): void {
  if ('byTag' in samples) return
  for (const group of [samples.a, samples.b]) {
    const paths = group.map(({ file }) => resolve(file))
    const repeated = group.find((_, i) => paths.indexOf(paths[i]) !== i)
    if (!repeated) continue
    throw badOption(
      `${withoutSecrets(repeated.file)} is given twice in one group`,
      'A replicate must be a sample of its own.',
    )
  }
}

/** Opens the samples, compares them, and closes them again. */
async function compareFiles(
  job: DmrJob,
  samples: Samples,
  settings: DmrSettings,
  inputs: Inputs,
  listener: JobListener,
): Promise<DmrResult> {
  const toClose: Pick<Inputs, 'close'>[] = []
  const newProgress = sharedProgress(listener)
  // The samples are counted side by side. Each keeps two threads, since with one it would count on the main thread.
  const share = Math.ceil(job.inputs.threads / filesOf(samples).length)
  const threads = Math.min(job.inputs.threads, Math.max(2, share))
  let hasReads = false
  const openedFiles = new Set<string>()

  /** A file that is on both sides is opened twice, so that neither side closes it for the other. */
  async function inputsFor(file: string): Promise<Inputs> {
    const isOpen = openedFiles.has(file)
    openedFiles.add(file)
    if (!isOpen) return inputs
    const second = await Inputs.open(inputs.names, listener)
    toClose.push(second)
    return second
  }

  async function open({ file, name }: NamedFile, tag?: string): Promise<OpenSample> {
    const own = await inputsFor(file)
    const paths = expandFolders([file], 'bam')
    const [first] = paths
    const ownListener = { onNotice: listener.onNotice, onProgress: newProgress() }
    if (!(await own.holdsReads(first))) return { bedMethyl: withProgress(await own.source(first), ownListener), name }
    hasReads = true
    const bams: BamFile[] = []
    for (const path of paths) bams.push(await own.bam(path, false, ownListener.onProgress, threads))
    // Merged reads follow the first header, which must therefore have the contigs of all the others.
    bams.sort((one, other) => other.header.contigs.length - one.header.contigs.length)
    const counting = pileupSettings(pileupOptionsOf(settings, tag))
    const reads = new ParallelReads(bams, {
      inputs: { ...own.names, bams: paths, threads },
      region: job.region,
      reference: counting.options.reference,
      margin: counting.margin,
      needsQualities: false,
      listener: ownListener,
    })
    toClose.unshift(reads)
    const bam = await parallelSample(reads, new PileupScope(reads.origin, counting))
    return { bam, name: name ?? (first === file ? undefined : file) }
  }

  try {
    const opened = await openEach(samples, open)
    if (job.region !== undefined && !hasReads) {
      throw badOption('--region is for BAMs, and no sample is one', 'Give the part to compare as --include-bed.')
    }
    return await compareSamples(nodeRuntime, opened, settings)
  } finally {
    for (const each of toClose) await each.close()
  }
}

export async function runDmr(job: DmrJob, outerListener: JobListener): Promise<DmrJobReport> {
  const warnings: string[] = []
  const onNotice = withoutRepeats((notice: Notice) => {
    if (notice.level === 'warning') warnings.push(notice.message)
    outerListener.onNotice(notice)
  })
  const listener = { onProgress: outerListener.onProgress, onNotice }
  // Bad options are refused before any file is touched.
  dmrSettings({ ...job.options, regions: job.regions === undefined ? undefined : [] })
  const { samples, groupNames } = await namedSamples(job, listener)
  checkSamples(samples)
  refuseRepeats(samples)
  const bams = [...new Set(filesOf(samples).map(({ file }) => file))]
  const others = [job.regions, 'table' in job.samples ? job.samples.table : undefined]

  return runJob({ ...job.inputs, bams, others }, listener, async (inputs, files) => {
    const tableSink = files.create(job.output)
    const pageSink = job.page && files.create(job.page.path)
    const regions = await inputs.bed(job.regions)
    const settings = dmrSettings({ ...job.options, ...(await openScope(inputs, job.filter, listener)), regions })
    const { table, report, tested } = await compareFiles(job, samples, settings, inputs, listener)
    await writeOutput(tableSink, formatTable({ format: job.format })(table))
    if (job.page && pageSink) {
      const { dmrPage } = await import('../../figures/dmr-page.ts')
      const { overviewOf } = await import('../../ops/dmr/overview.ts')
      const facts = [['Calls', report.thresholds ? job.page.describeThresholds(report.thresholds) : '']] as const
      const shorten = pathShortener([
        ...bams,
        ...inputs.names.bams,
        job.inputs.reference,
        job.inputs.includeBed,
        job.inputs.excludeBed,
        ...others,
      ])
      const named = report.samples.map(sample => ({ ...sample, name: shorten(sample.name) }))
      const page = { report: { ...report, samples: named }, overview: overviewOf(tested), groupNames, facts }
      await writeOutput(pageSink, [dmrPage({ ...page, remarks: warnings.map(shorten) })])
    }
    return { ...report, groupNames }
  })
}
