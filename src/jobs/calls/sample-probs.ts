import { type Output, writeOutput } from '../../io/node/sink.ts'
import type { SampleData } from '../../ops/calling/estimate.ts'
import { Scope } from '../../ops/calling/scope.ts'
import { ConfidenceCounter } from '../../ops/stats/confidence-counter.ts'
import {
  type ParallelSampling,
  type SampledProbs,
  type SampleProbsOptions,
  sampleProbsOf,
  sampleProbsSettings,
} from '../../ops/stats/sample-probs.ts'
import type { JobListener } from '../inputs.ts'
import { forEachChunk, type ParallelJob, withoutOutput } from '../parallel/parallel-job.ts'
import { plainOptions } from '../plain-options.ts'
import { ParallelSampler } from '../thresholds.ts'
import { type CallsJob, type OpenedCalls, runOnCalls } from './opened.ts'

export interface SampleProbsJob extends CallsJob<SampleProbsOptions> {
  print(sampled: SampledProbs): Output
  /** Further files, each with what is printed to it. */
  otherOutputs?: readonly { path: string; print(sampled: SampledProbs): Output }[]
}

export const COUNT_CONFIDENCES: ParallelJob<SampleProbsOptions, SampleData[]> = {
  name: 'confidences',
  prepare(options, { origin, reference }) {
    const scope = new Scope(origin, sampleProbsSettings({ ...options, reference }))
    const counter = new ConfidenceCounter(scope, options)
    return withoutOutput(async piece => [await counter.count(piece.reads)])
  },
  join: (earlier, later) => earlier.concat(later),
}

function parallelSampling({ reads, scope, options }: OpenedCalls<SampleProbsOptions>): ParallelSampling {
  return {
    samplerFor: estimator => new ParallelSampler(reads, estimator, scope.settings),
    count(limited) {
      const { intervalsOn } = scope.wholeReadFocus
      const output = reads.run(COUNT_CONFIDENCES, plainOptions(options), { intervalsOn, reads: limited })
      return forEachChunk(output, () => {})
    },
  }
}

/** Samples the confidences of the calls, and writes what the job prints of them. */
export function runSampleProbs(job: SampleProbsJob, listener: JobListener): Promise<SampledProbs> {
  const needs = { settingsOf: sampleProbsSettings, needsQualities: false }
  return runOnCalls(job, listener, needs, async opened => {
    const { reads, scope, options, files } = opened
    const others = (job.otherOutputs ?? []).map(({ path, print }) => ({ sink: files.create(path), print }))
    // Workers sample the slices of a file out of order, and `strict` must name the same read for any thread count.
    const usesWorkers = !options.strict && (await reads.usesWorkers(scope.origin.region, scope.intervalsOn))
    const sampled = await sampleProbsOf(
      reads.passes,
      scope,
      options,
      usesWorkers ? parallelSampling(opened) : undefined,
    )
    await writeOutput(opened.sink, job.print(sampled))
    for (const { sink, print } of others) await writeOutput(sink, print(sampled))
    return sampled
  })
}
