// This folder runs the commands on single calls, from a file to a table. Start here: `runOnCalls` opens what they all
// need. extract.ts, summary.ts and sample-probs.ts each do one command's work on all the threads.

import type { OutputFiles } from '../../io/node/output-files.ts'
import type { Sink } from '../../io/node/sink.ts'
import { closingAfter } from '../../io/source/open.ts'
import type { CallingSettings, PositionOptions, ScopeOptions } from '../../ops/calling/options.ts'
import { Scope } from '../../ops/calling/scope.ts'
import { readTest } from '../../ops/reads/filter.ts'
import type { JobListener } from '../inputs.ts'
import { openOneBam, openScope, type ReadsJob, runJob } from '../job.ts'
import { ParallelReads } from '../parallel/parallel-reads.ts'
import { createTextTable } from '../text-table.ts'

/** A job on the calls of one BAM. The reference, the BED intervals and the read filter are added to its options. */
export interface CallsJob<Options> extends ReadsJob {
  options: Options
  /** The folder of the outputs, which is made if it is not there. */
  folder?: string
}

/** The open input and output of such a job. */
export interface OpenedCalls<Options> {
  reads: ParallelReads
  scope: Scope
  /** The job's options, with what was opened for them. */
  options: Options
  sink: Sink
  /** For any further outputs. */
  files: OutputFiles
}

/** What a command needs of its options and its reads. */
export interface CallsNeeds<Options> {
  settingsOf(options: Options): CallingSettings
  needsQualities: boolean
}

/** Opens a job's files, checks them against its options, and does `work`. The output is kept only if that succeeds. */
export function runOnCalls<Options extends ScopeOptions & PositionOptions, Result>(
  job: CallsJob<Options>,
  listener: JobListener,
  { settingsOf, needsQualities }: CallsNeeds<Options>,
  work: (opened: OpenedCalls<Options>) => Promise<Result>,
): Promise<Result> {
  // A bad filter is refused before any file is touched.
  readTest(job.filter)
  return runJob(job.inputs, listener, async (inputs, files) => {
    const bam = await openOneBam(inputs)
    if (job.folder !== undefined) files.makeFolder(job.folder)
    const sink = createTextTable(files, job.output, job.columnTypes, job.level)
    const options = { ...job.options, ...(await openScope(inputs, job.filter, listener)) }
    const settings = settingsOf(options)
    const reads = new ParallelReads([bam], {
      inputs: inputs.names,
      region: job.region,
      reference: options.reference,
      needsQualities,
      listener,
    })
    return closingAfter(reads, () => {
      const scope = new Scope(reads.origin, settings)
      scope.check()
      return work({ reads, scope, options, sink, files })
    })
  })
}
