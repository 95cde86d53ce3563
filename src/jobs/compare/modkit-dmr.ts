// The jobs of `modkit dmr pair` and `modkit dmr multi`.

import { dirname } from 'node:path'
import type { BedInterval } from '../../io/bed.ts'
import { isStdout, type OutputFiles } from '../../io/node/output-files.ts'
import { nodeRuntime } from '../../io/node/runtime.ts'
import { type Sink, writeOutput } from '../../io/node/sink.ts'
import type { JoinOptions, SampleReport } from '../../ops/compare/join.ts'
import {
  type RegionTableOptions,
  type RegionTableReport,
  regionLines,
  sumRegions,
} from '../../ops/compare/modkit/regions.ts'
import {
  checkSiteTableOptions,
  type SiteTableOptions,
  type SiteTableReport,
  type SiteTableText,
  siteTables,
} from '../../ops/compare/modkit/sites.ts'
import type { InputNames, Inputs, JobListener } from '../inputs.ts'
import { runJob } from '../job.ts'
import { openBedMethyls, withBedMethyls } from './open-bedmethyls.ts'

export interface DmrSitesJob {
  /** Its `bams` are the bedMethyl files. */
  inputs: InputNames
  /** The side that each file is on. */
  groups: readonly ('a' | 'b')[]
  options: SiteTableOptions
  output?: string
  /** Where the segments go, if the options ask for them. */
  segmentOutput?: string
}

export interface DmrRegionsJob {
  /** Its `bams` are the bedMethyl files. */
  inputs: InputNames
  /** The name of each file's group. */
  groups: readonly string[]
  /** A BED file. */
  regions: string
  options: Omit<RegionTableOptions, 'regions'>
  tables: readonly { pair: [a: string, b: string]; output?: string }[]
}

/** Opens an output, and makes its folder if that is missing, as modkit does. */
function createWithFolder(files: OutputFiles, name: string | undefined): Sink {
  if (!isStdout(name)) files.makeFolder(dirname(name))
  return files.create(name)
}

/** The options of the join that come from the job's inputs. The samples' reports are put into `samples`. */
async function joinOptionsOf(inputs: Inputs, { onNotice }: JobListener, samples: SampleReport[]): Promise<JoinOptions> {
  return { reference: await inputs.reference(), onNotice, onReport: reports => samples.push(...reports) }
}

/** Compares two sides at each site. */
export function runDmrSites(
  job: DmrSitesJob,
  listener: JobListener,
): Promise<SiteTableReport & { samples: SampleReport[] }> {
  checkSiteTableOptions(job.options)
  return runJob(withBedMethyls(job.inputs), listener, async (inputs, files) => {
    const siteSink = createWithFolder(files, job.output)
    const segmentSink = job.options.segments && createWithFolder(files, job.segmentOutput)
    const opened = await openBedMethyls(inputs, job.groups, job.inputs.bams, listener.onNotice)
    const a = opened.filter(({ group }) => group === 'a')
    const b = opened.filter(({ group }) => group === 'b')
    const samples: SampleReport[] = []
    const options = { ...job.options, ...(await joinOptionsOf(inputs, listener, samples)) }
    let report: SiteTableReport | undefined
    async function* texts(): AsyncIterable<SiteTableText> {
      report = yield* siteTables(nodeRuntime, a, b, options)
    }
    for await (const { sites, segments } of texts()) {
      await writeOutput(siteSink, [sites])
      if (segmentSink) await writeOutput(segmentSink, [segments])
    }
    return { ...(report as SiteTableReport), samples }
  })
}

/** Compares pairs of groups over regions. Each file is read once, however many pairs it is in. */
export function runDmrRegions(
  job: DmrRegionsJob,
  listener: JobListener,
): Promise<{ tables: RegionTableReport[]; samples: SampleReport[] }> {
  return runJob(withBedMethyls(job.inputs, job.regions), listener, async (inputs, files) => {
    const sinks = job.tables.map(({ output }) => createWithFolder(files, output))
    const regions = (await inputs.bed(job.regions)) as BedInterval[]
    const opened = await openBedMethyls(inputs, job.groups, job.inputs.bams, listener.onNotice, false)
    const samples: SampleReport[] = []
    const options = { ...job.options, ...(await joinOptionsOf(inputs, listener, samples)), regions }
    const sums = await sumRegions(nodeRuntime, opened, options)
    const tables: RegionTableReport[] = []
    for (const [index, { pair }] of job.tables.entries()) {
      const report = { rows: 0, emptyRegions: 0 }
      await writeOutput(sinks[index], regionLines(sums, pair, options, report))
      if (report.rows === 0) {
        listener.onNotice({ level: 'warning', message: `no region has calls in both ${pair[0]} and ${pair[1]}.` })
      }
      tables.push(report)
    }
    return { tables, samples }
  })
}
