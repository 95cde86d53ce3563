// The job of `modstream view`: it prints or counts the records that pass the read filters.

import { NO_BYTES } from '../core/bytes.ts'
import type { BamFile } from '../io/bam/file.ts'
import { writeOutput } from '../io/node/sink.ts'
import { closingAfter } from '../io/source/open.ts'
import { noRecords, type RecordCounts } from '../ops/reads/counts.ts'
import { type ReadFilter, readTest } from '../ops/reads/filter.ts'
import { type ReadFormat, readEncoder, reasonNotWritable } from '../ops/reads/format.ts'
import type { JobListener } from './inputs.ts'
import { openOneBam, type ReadsJob, runJob } from './job.ts'
import { forEachChunk, type ParallelJob } from './parallel/parallel-job.ts'
import { ParallelReads } from './parallel/parallel-reads.ts'
import {
  joinSelectionReports,
  readSelector,
  type SelectionReport,
  threadsForLightWork,
  warnAboutSelection,
} from './selected-reads.ts'
import { ChunkWriter, linesAfter } from './table-output.ts'

export interface ViewJob extends ReadsJob {
  format: ReadFormat
  /** Writes only the number of records that the format would have. */
  count?: boolean
  noHeader?: boolean
  headerOnly?: boolean
}

type ViewSetup = Pick<ViewJob, 'format' | 'count'> & { filter: ReadFilter }

export const VIEW_READS: ParallelJob<ViewSetup, SelectionReport> = {
  name: 'view',
  prepare({ filter, format, count }) {
    const select = readSelector(filter, read => reasonNotWritable(format, read))
    const encoder = readEncoder(format, undefined)
    return async function* (piece) {
      const { reads, report } = select(piece.reads)
      for await (const batch of reads.batches()) {
        if (count) continue
        for (const bytes of encoder.push(batch)) yield { bytes }
      }
      return report
    }
  },
  join: joinSelectionReports,
}

/** Whether records are printed whole, which is the only case that needs their qualities. */
const printsBases = ({ format, count }: ViewJob): boolean => !count && format !== 'bed'

function threadsFor(job: ViewJob, bam: BamFile): number {
  const { threads } = job.inputs
  if (!printsBases(job)) return threadsForLightWork(bam, threads)
  // BAM records only pass through, and Node's thread pool already does the inflating and the compressing.
  return job.format === 'bam' ? 1 : threads
}

/** Writes the records, and returns the counts of those that were used and skipped. */
export function runView(job: ViewJob, listener: JobListener): Promise<RecordCounts> {
  const { format, count, region } = job
  // Bad options are refused before any file is touched.
  readTest(job.filter)
  return runJob(job.inputs, listener, async (inputs, files) => {
    const bam = await openOneBam(inputs)
    const sink = files.create(job.output, job.level)
    const header = readEncoder(format, job.noHeader ? undefined : bam.header).start()
    if (job.headerOnly) {
      await writeOutput(sink, [header])
      return noRecords()
    }
    const filter = await inputs.readFilter(job.filter)
    const names = { ...inputs.names, threads: threadsFor(job, bam) }
    const reads = new ParallelReads([bam], { inputs: names, region, needsQualities: printsBases(job), listener })
    const writer = new ChunkWriter(sink, linesAfter(count ? NO_BYTES : header))
    const output = reads.run(VIEW_READS, { filter, format, count })
    const report = await closingAfter(reads, () => forEachChunk(output, chunk => writer.write(chunk)))
    await writer.finish()
    if (count) await writeOutput(sink, [`${report.counts.counted}\n`])
    warnAboutSelection(bam, filter, report, listener)
    return report.counts
  })
}
