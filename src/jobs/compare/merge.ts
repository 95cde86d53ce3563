import { readContigSizes } from '../../io/genome/sizes.ts'
import { nodeRuntime } from '../../io/node/runtime.ts'
import { checkMergeOptions, type MergeOptions, type MergeReport, mergeSamples } from '../../ops/compare/merge.ts'
import type { SiteBatch } from '../../ops/pileup/sites/site.ts'
import type { InputNames, JobListener } from '../inputs.ts'
import { runJob } from '../job.ts'
import { checkDestination, Destination, loadOpeners } from '../pileup/destination.ts'
import { type ModkitLayoutOptions, modkitLayout } from '../pileup/modkit-layout.ts'
import type { FileLayout } from '../table-output.ts'
import { openBedMethyls, withBedMethyls } from './open-bedmethyls.ts'

export interface MergeJob {
  /** Its `bams` are the bedMethyl files. */
  inputs: InputNames
  /** A sizes file or a .fai, which gives the order of the contigs. */
  genomeSizes?: string
  options: Pick<MergeOptions, 'minSamples' | 'minSampleCoverage'>
  output?: string
  /** Default `bedmethyl`, which is the only format that `layout` is for. */
  format?: 'bedmethyl' | 'parquet'
  /** Write a tabix index beside the output. */
  writeIndex?: boolean
  layout: Pick<ModkitLayoutOptions, 'header' | 'mixedDelimiters'>
}

/** Sums bedMethyl files into one. */
export async function runMerge(job: MergeJob, listener: JobListener): Promise<MergeReport> {
  checkMergeOptions(job.inputs.bams.length, job.options)
  const { output, format, writeIndex } = job
  const outputOptions = { output, format, writeIndex }
  await checkDestination(outputOptions)
  return runJob(withBedMethyls(job.inputs, job.genomeSizes), listener, async (inputs, files) => {
    const sizes =
      job.genomeSizes === undefined
        ? undefined
        : await readContigSizes(await inputs.source(job.genomeSizes, true), nodeRuntime)
    const newLayout = format === 'parquet' ? undefined : (): FileLayout => modkitLayout(job.layout)
    const openers = await loadOpeners(outputOptions, files, sizes ?? [], listener.onNotice)
    const destination = new Destination(outputOptions, files, false, newLayout, openers)
    const oneGroup = job.inputs.bams.map(() => 'merged')
    const samples = await openBedMethyls(inputs, oneGroup, job.inputs.bams, listener.onNotice)
    const options = { ...job.options, contigs: sizes?.map(({ name }) => name), onNotice: listener.onNotice }
    let report: MergeReport | undefined
    async function* batches(): AsyncIterable<SiteBatch> {
      report = yield* mergeSamples(nodeRuntime, samples, options)
    }
    for await (const batch of batches()) if (batch.length > 0) await destination.writeSites(batch)
    await destination.finish()
    return report as MergeReport
  })
}
