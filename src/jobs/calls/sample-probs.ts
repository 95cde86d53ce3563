import { type Output, writeOutput } from '../../io/node/sink.ts'
import {
  type SampledProbs,
  type SampleProbsOptions,
  sampleProbsOf,
  sampleProbsSettings,
} from '../../ops/stats/sample-probs.ts'
import type { JobListener } from '../inputs.ts'
import { ParallelSampler } from '../thresholds.ts'
import { type CallsJob, runOnCalls } from './opened.ts'

export interface SampleProbsJob extends CallsJob<SampleProbsOptions> {
  print(sampled: SampledProbs): Output
}

/** Samples the confidences of the calls, and writes what the job prints of them. */
export function runSampleProbs(job: SampleProbsJob, listener: JobListener): Promise<SampledProbs> {
  const needs = { settingsOf: sampleProbsSettings, needsQualities: false }
  return runOnCalls(job, listener, needs, async ({ reads, scope, options, sink }) => {
    // Workers sample the slices of a file out of order, and `strict` must name the same read for any thread count.
    const usesWorkers = !options.strict && (await reads.usesWorkers(scope.origin.region, scope.intervalsOn))
    const sampled = await sampleProbsOf(reads.passes, scope, options, estimator =>
      usesWorkers ? new ParallelSampler(reads, estimator, scope.settings) : estimator,
    )
    await writeOutput(sink, job.print(sampled))
    return sampled
  })
}
