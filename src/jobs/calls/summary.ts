import type { Origin } from '../../io/bam/read.ts'
import { type Output, writeOutput } from '../../io/node/sink.ts'
import type { Thresholds } from '../../modbam/thresholds.ts'
import { limitedReads } from '../../ops/calling/limited-reads.ts'
import { Scope } from '../../ops/calling/scope.ts'
import {
  finishSummary,
  type Summary,
  type SummaryOptions,
  summaryFocus,
  summarySettings,
} from '../../ops/stats/summary.ts'
import { addSummaryCounts, SummaryCounter, type SummaryCounts } from '../../ops/stats/summary-counter.ts'
import type { JobListener } from '../inputs.ts'
import { forEachChunk, type ParallelJob, type PieceHandler, withoutOutput } from '../parallel/parallel-job.ts'
import { plainOptions } from '../plain-options.ts'
import { type CallsJob, runOnCalls } from './opened.ts'
import { type FilteringJob, thresholdsOf } from './thresholds.ts'

export interface SummaryJob extends CallsJob<SummaryOptions>, FilteringJob {
  print(summary: Summary, origin: Origin): Output
}

interface SummarySetup {
  options: SummaryOptions
  thresholds: Thresholds
}

function countCalls(scope: Scope, { options, thresholds }: SummarySetup): PieceHandler<SummaryCounts, undefined> {
  const counter = new SummaryCounter(scope, thresholds, options)
  return withoutOutput(async piece => {
    await counter.add(piece.reads)
    return counter.takeCounts()
  })
}

export const COUNT_CALLS: ParallelJob<SummarySetup, SummaryCounts> = {
  name: 'summary',
  prepare: (setup, { origin, reference }) =>
    countCalls(new Scope(origin, summarySettings({ ...setup.options, reference })), setup),
  join: addSummaryCounts,
}

/** Counts the calls of each code, and writes what the job prints of that. */
export function runSummary(job: SummaryJob, listener: JobListener): Promise<Summary> {
  const needs = { settingsOf: summarySettings, needsQualities: false }
  return runOnCalls(job, listener, needs, async ({ reads, scope, options, sink }) => {
    const thresholds = await thresholdsOf(job, reads, scope, options.matchedOnly)
    const setup = { options: plainOptions(options), thresholds }
    const output = reads.run(COUNT_CALLS, setup, {
      intervalsOn: summaryFocus(scope, options).intervalsOn,
      reads: options.maxReads ? limitedReads(reads.passes, scope, options.maxReads) : undefined,
      prepared: countCalls(scope, setup),
    })
    const summary = finishSummary(scope, await forEachChunk(output, () => {}), thresholds)
    await writeOutput(sink, job.print(summary, scope.origin))
    return summary
  })
}
