import { type Output, writeOutput } from '../../io/node/sink.ts'
import type { Thresholds } from '../../modbam/thresholds.ts'
import { Scope } from '../../ops/calling/scope.ts'
import { finishSummary, type Summary, type SummaryOptions, summarySettings } from '../../ops/stats/summary.ts'
import { addSummaryCounts, SummaryCounter, type SummaryCounts } from '../../ops/stats/summary-counter.ts'
import type { JobListener } from '../inputs.ts'
import { forEachChunk, type ParallelJob, type PieceHandler, withoutOutput } from '../parallel/parallel-job.ts'
import { plainOptions } from '../plain-options.ts'
import { findThresholdsInParallel } from '../thresholds.ts'
import { type CallsJob, runOnCalls } from './opened.ts'

export interface SummaryJob extends CallsJob<SummaryOptions> {
  print(summary: Summary): Output
}

interface SummarySetup {
  options: SummaryOptions
  thresholds: Thresholds
}

function countCalls(scope: Scope, thresholds: Thresholds): PieceHandler<SummaryCounts, undefined> {
  const counter = new SummaryCounter(scope, thresholds)
  return withoutOutput(async piece => {
    await counter.add(piece.reads)
    return counter.takeCounts()
  })
}

export const COUNT_CALLS: ParallelJob<SummarySetup, SummaryCounts> = {
  name: 'summary',
  prepare: ({ options, thresholds }, { origin, reference }) =>
    countCalls(new Scope(origin, summarySettings({ ...options, reference })), thresholds),
  join: addSummaryCounts,
}

/** Counts the calls of each code, and writes what the job prints of that. */
export function runSummary(job: SummaryJob, listener: JobListener): Promise<Summary> {
  const needs = { settingsOf: summarySettings, needsQualities: false }
  return runOnCalls(job, listener, needs, async ({ reads, scope, options, sink }) => {
    const thresholds = await findThresholdsInParallel(reads, scope)
    const setup = { options: plainOptions(options), thresholds }
    const output = reads.run(COUNT_CALLS, setup, {
      intervalsOn: scope.intervalsOn,
      prepared: countCalls(scope, thresholds),
    })
    const summary = finishSummary(scope, await forEachChunk(output, () => {}), thresholds)
    await writeOutput(sink, job.print(summary))
    return summary
  })
}
