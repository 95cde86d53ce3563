import type { Syntax } from '../../io/table/text.ts'
import { addCallingCounts, type CallingCounts, type CallingReport } from '../../ops/calling/report.ts'
import { Scope } from '../../ops/calling/scope.ts'
import {
  type ExtractReadStatsOptions,
  finishReadStats,
  ReadStatsCounter,
  readStatsColumns,
  readStatsSettings,
} from '../../ops/extract/read-stats.ts'
import type { TableFormat } from '../../ops/format-table.ts'
import type { JobListener } from '../inputs.ts'
import { forEachChunk, type ParallelJob, type PieceHandler } from '../parallel/parallel-job.ts'
import { plainOptions } from '../plain-options.ts'
import { TableWriter, tableChunks } from '../table-output.ts'
import { type CallsJob, runOnCalls } from './opened.ts'

export interface ReadStatsJob extends CallsJob<ExtractReadStatsOptions> {
  format: TableFormat | 'csv'
}

type ReadStatsSetup = Pick<ReadStatsJob, 'format' | 'options'>

/** The name of a read or a contig may hold a comma or a quote, and is then quoted as RFC 4180 says. */
const CSV: Syntax = {
  header: names => `${names.join(',')}\n`,
  lead: (_, index) => (index === 0 ? '' : ','),
  text: value => (value && /[",]/.test(value) ? `"${value.replaceAll('"', '""')}"` : (value ?? '')),
  quote: '',
  end: '\n',
}

function layoutOf(format: ReadStatsJob['format']): { format: TableFormat; syntax?: Syntax } {
  return format === 'csv' ? { format: 'tsv', syntax: CSV } : { format }
}

function countAndPrint(scope: Scope, setup: ReadStatsSetup): PieceHandler<CallingCounts, undefined> {
  const { format, syntax } = layoutOf(setup.format)
  const columns = readStatsColumns(setup.options)
  const counter = new ReadStatsCounter(scope, columns)
  return async function* (piece) {
    yield* tableChunks(format, columns.fields, counter.rows(piece.reads), syntax)
    return counter.takeCounts()
  }
}

export const COUNT_CALLS_BY_READ: ParallelJob<ReadStatsSetup, CallingCounts> = {
  name: 'extract-read-stats',
  prepare: (setup, { origin, reference }) =>
    countAndPrint(new Scope(origin, readStatsSettings({ ...setup.options, reference })), setup),
  join: addCallingCounts,
}

/** Writes the table of `extract read-stats`. */
export function runExtractReadStats(job: ReadStatsJob, listener: JobListener): Promise<CallingReport> {
  const columns = readStatsColumns(job.options)
  const { format, syntax } = layoutOf(job.format)
  const needs = { settingsOf: readStatsSettings, needsQualities: false }
  return runOnCalls(job, listener, needs, async ({ reads, scope, options, sink }) => {
    const setup = { format: job.format, options: plainOptions(options) }
    const output = reads.run(COUNT_CALLS_BY_READ, setup, {
      intervalsOn: scope.wholeReadFocus.intervalsOn,
      prepared: countAndPrint(scope, setup),
    })
    const writer = new TableWriter(sink, format, columns.fields, syntax)
    const counts = await forEachChunk(output, chunk => writer.write(chunk))
    const report = finishReadStats(scope, columns, counts)
    await writer.finish()
    return report
  })
}
