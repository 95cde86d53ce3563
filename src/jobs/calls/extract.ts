import { TSV } from '../../io/table/text.ts'
import type { Thresholds } from '../../modbam/thresholds.ts'
import { finishCalling } from '../../ops/calling/finish.ts'
import { limitedReads } from '../../ops/calling/limited-reads.ts'
import { addCallingCounts, type CallingCounts, type CallingReport } from '../../ops/calling/report.ts'
import { Scope } from '../../ops/calling/scope.ts'
import { CALLS_TABLE, type ExtractCallsOptions, type ExtractTable, FULL_TABLE } from '../../ops/extract/extract.ts'
import { Extractor } from '../../ops/extract/extractor.ts'
import type { TableFormat } from '../../ops/format-table.ts'
import type { JobListener } from '../inputs.ts'
import { forEachChunk, type ParallelJob, type PieceHandler } from '../parallel/parallel-job.ts'
import { plainOptions } from '../plain-options.ts'
import { TableWriter, tableChunks } from '../table-output.ts'
import { type CallsJob, runOnCalls } from './opened.ts'
import { type FilteringJob, thresholdsOf } from './thresholds.ts'

const TABLES: Record<'full' | 'calls', ExtractTable<unknown>> = { full: FULL_TABLE, calls: CALLS_TABLE }

export interface ExtractJob extends CallsJob<ExtractCallsOptions>, FilteringJob {
  table: keyof typeof TABLES
  format: TableFormat
  /** Leave out the header line of `tsv`. */
  noHeader?: boolean
}

interface ExtractSetup extends Pick<ExtractJob, 'table' | 'format' | 'options'> {
  thresholds: Thresholds
}

function extractAndPrint(scope: Scope, setup: ExtractSetup): PieceHandler<CallingCounts, undefined> {
  const { table, format, options, thresholds } = setup
  const { fieldsOf, rowMaker } = TABLES[table]
  const fields = fieldsOf(options)
  const extractor = new Extractor(scope, rowMaker(thresholds, options), options)
  return async function* (piece) {
    yield* tableChunks(format, fields, extractor.rows(piece.reads))
    return extractor.takeCounts()
  }
}

export const EXTRACT_ROWS: ParallelJob<ExtractSetup, CallingCounts> = {
  name: 'extract',
  prepare(setup, { origin, reference }) {
    const settings = TABLES[setup.table].settingsOf({ ...setup.options, reference })
    return extractAndPrint(new Scope(origin, settings), setup)
  },
  join: addCallingCounts,
}

/** Writes the table of `extract full` or `extract calls`. */
export function runExtract(job: ExtractJob, listener: JobListener): Promise<CallingReport> {
  const { table, format } = job
  const { fieldsOf, settingsOf } = TABLES[table]
  return runOnCalls(job, listener, { settingsOf, needsQualities: true }, async ({ reads, scope, options, sink }) => {
    const thresholds = await thresholdsOf(job, reads, scope)
    const setup = { table, format, options: plainOptions(options), thresholds }
    const output = reads.run(EXTRACT_ROWS, setup, {
      intervalsOn: scope.wholeReadFocus.intervalsOn,
      reads: options.maxReads ? limitedReads(reads.passes, scope, options.maxReads) : undefined,
      prepared: extractAndPrint(scope, setup),
    })
    const syntax = job.noHeader ? { ...TSV, header: () => '' } : TSV
    const writer = new TableWriter(sink, format, fieldsOf(options), syntax)
    const counts = await forEachChunk(output, chunk => writer.write(chunk))
    const report = finishCalling(scope, counts, thresholds)
    await writer.finish()
    return report
  })
}
