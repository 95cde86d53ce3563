import { readContigSizes } from '../../io/genome/sizes.ts'
import { nodeRuntime } from '../../io/node/runtime.ts'
import { writeOutput } from '../../io/node/sink.ts'
import { checkMergeOptions, type MergeOptions, type MergeReport, mergeSamples } from '../../ops/compare/merge.ts'
import { encodeBatches } from '../../ops/format-table.ts'
import { type SiteEncoder, siteEncoder } from '../../ops/pileup/format/format-sites.ts'
import type { SiteBatch } from '../../ops/pileup/sites/site.ts'
import type { InputNames, JobListener } from '../inputs.ts'
import { runJob } from '../job.ts'
import { type ModkitLayoutOptions, modkitLayout } from '../pileup/modkit-layout.ts'
import { openBedMethyls, withBedMethyls } from './open-bedmethyls.ts'

export interface MergeJob {
  /** Its `bams` are the bedMethyl files. */
  inputs: InputNames
  /** A sizes file or a .fai, which gives the order of the contigs. */
  genomeSizes?: string
  options: Pick<MergeOptions, 'minSamples' | 'minSampleCoverage'>
  output?: string
  layout: Pick<ModkitLayoutOptions, 'header' | 'mixedDelimiters'>
}

/** Sums bedMethyl files into one. */
export function runMerge(job: MergeJob, listener: JobListener): Promise<MergeReport> {
  checkMergeOptions(job.inputs.bams.length, job.options)
  return runJob(withBedMethyls(job.inputs, job.genomeSizes), listener, async (inputs, files) => {
    const sink = files.create(job.output)
    const sizes =
      job.genomeSizes === undefined
        ? undefined
        : await readContigSizes(await inputs.source(job.genomeSizes, true), nodeRuntime)
    const oneGroup = job.inputs.bams.map(() => 'merged')
    const samples = await openBedMethyls(inputs, oneGroup, job.inputs.bams, listener.onNotice)
    const options = { ...job.options, contigs: sizes?.map(({ name }) => name), onNotice: listener.onNotice }
    let report: MergeReport | undefined
    async function* batches(): AsyncIterable<SiteBatch> {
      report = yield* mergeSamples(nodeRuntime, samples, options)
    }
    const lines = siteEncoder({})
    const layout = modkitLayout(job.layout)
    const encoder: SiteEncoder = {
      start: () => layout.start(),
      push: batch => lines.push(batch).flatMap(chunk => [...layout.push(chunk)]),
      finish: () => [],
    }
    await writeOutput(sink, encodeBatches(batches(), encoder))
    return report as MergeReport
  })
}
