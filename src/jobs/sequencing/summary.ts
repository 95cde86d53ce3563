// Jobs about the sequencing run itself. This file writes dorado's sequencing summary table from BAM files,
// and runs.ts lists the runs that some files came from.

import { join } from 'node:path'
import { NO_BYTES } from '../../core/bytes.ts'
import { NameMap } from '../../core/name-map.ts'
import { countWithNoun } from '../../core/numbers.ts'
import {
  addOtherAlignments,
  finishLines,
  type OpenLine,
  type OtherAlignment,
  type OtherAlignments,
  otherAlignmentsIn,
  SummaryTable,
} from '../../dorado/summary.ts'
import { EVERYTHING } from '../../io/genome/span.ts'
import { temporaryFolderFor } from '../../io/node/output-files.ts'
import { type Sink, writeOutput } from '../../io/node/sink.ts'
import { closingAfter } from '../../io/source/open.ts'
import type { TextColumns } from '../../io/table/table.ts'
import { addRecordCounts, countRecord, nonPrimaryReason, noRecords, type RecordCounts } from '../../ops/reads/counts.ts'
import { JoinedBams } from '../bam/joined-bams.ts'
import { spoolBam } from '../bam/write-bam.ts'
import { type InputNames, Inputs, type JobListener } from '../inputs.ts'
import { runJob } from '../job.ts'
import { type Chunk, forEachChunk, type ParallelJob } from '../parallel/parallel-job.ts'
import { ParallelReads } from '../parallel/parallel-reads.ts'
import { threadsForLightWork } from '../selected-reads.ts'
import { createTextTable } from '../text-table.ts'

const COLUMN_TYPES: TextColumns = {
  integers:
    /^(batch_id|channel|mux|minknow_events|num_events_template|sequence_length_template)$|^poly_tail|^barcode_.*_(length|index)$|^alignment_(.*_start|.*_end|num_.*|score|bed_hits|mapping_quality)$/,
  decimals:
    /^(start_time|duration|template_start|template_duration|mean_qscore_template)$|^barcode_.*score$|^alignment_(identity|accuracy|coverage)$/,
  booleans: /^passes_filtering$/,
}

interface SummaryCounts {
  counts: RecordCounts
  withoutDoradoTags: number
  withoutNm: number
}

/** The first pass. The alignments travel as the labels of empty chunks. */
export const LIST_OTHER_ALIGNMENTS: ParallelJob<undefined, void, OtherAlignment[]> = {
  name: 'other-alignments',
  prepare: () =>
    async function* (piece) {
      for await (const batch of piece.reads) yield { bytes: NO_BYTES, label: otherAlignmentsIn(batch) }
    },
  join: () => undefined,
}

/** The second pass. The main thread finishes its lines, so that only that thread holds the counts of the first. */
export const MAKE_SUMMARY_ROWS: ParallelJob<undefined, SummaryCounts, OpenLine[]> = {
  name: 'sequencing-summary',
  prepare(_, { origin }) {
    const table = new SummaryTable(origin.header)
    return async function* (piece) {
      const counts = noRecords()
      let withoutDoradoTags = 0
      let withoutNm = 0
      for await (const batch of piece.reads) {
        const kept = batch.filter(read => countRecord(counts, nonPrimaryReason(read)))
        withoutDoradoTags += kept.filter(read => read.tag('qs') === undefined).length
        withoutNm += kept.filter(read => read.mapped && read.tag('NM') === undefined).length
        yield { bytes: NO_BYTES, label: table.openLines(kept) }
      }
      return { counts, withoutDoradoTags, withoutNm }
    }
  },
  join(earlier, later) {
    addRecordCounts(earlier.counts, later.counts)
    earlier.withoutDoradoTags += later.withoutDoradoTags
    earlier.withoutNm += later.withoutNm
    return earlier
  },
}

/**
 * Does a job on all the reads. Several files stay on the main thread: a line depends on the header of its read's own
 * file, and workers know only one header.
 */
async function* runPass<Result, Label>(
  job: ParallelJob<undefined, Result, Label>,
  joined: JoinedBams,
  inputs: Inputs,
  listener: JobListener,
): AsyncGenerator<Chunk<Label>, Result> {
  const [{ name }] = joined.members
  if (joined.members.length > 1) {
    const origin = { file: name, header: joined.header, region: EVERYTHING }
    const doPiece = await job.prepare(undefined, { origin, reference: undefined })
    return yield* doPiece({ reads: joined.batches(), window: EVERYTHING, isFirst: true, ownsUnmapped: true })
  }
  const bam = await inputs.bam(name, true, listener.onProgress)
  const isLight = job.name === LIST_OTHER_ALIGNMENTS.name
  const threads = isLight ? threadsForLightWork(bam, inputs.names.threads) : inputs.names.threads
  const reads = new ParallelReads([bam], { inputs: { ...inputs.names, threads }, needsQualities: false, listener })
  try {
    return yield* reads.run(job, undefined)
  } finally {
    await reads.close()
    await inputs.release(name)
  }
}

async function writeTable(
  joined: JoinedBams,
  inputs: Inputs,
  sink: Sink,
  listener: JobListener,
): Promise<RecordCounts> {
  const others: OtherAlignments = new NameMap()
  if (joined.header.contigs.length > 0) {
    const alignments = runPass(LIST_OTHER_ALIGNMENTS, joined, inputs, listener)
    await forEachChunk(alignments, ({ label = [] }) => addOtherAlignments(others, label))
  }
  await writeOutput(sink, [new SummaryTable(joined.header).heading])
  const rows = runPass(MAKE_SUMMARY_ROWS, joined, inputs, listener)
  const { counts, withoutDoradoTags, withoutNm } = await forEachChunk(rows, ({ label = [] }) =>
    writeOutput(sink, [finishLines(label, others)]),
  )
  const warn = (message: string): void => listener.onNotice({ level: 'warning', message })
  if (withoutDoradoTags > 0) {
    warn(
      `dorado's tags (qs and others) are missing from ${countWithNoun(withoutDoradoTags, 'read')}, whose quality, times and channel show as 0.`,
    )
  }
  if (withoutNm > 0) {
    warn(
      `NM is missing from ${countWithNoun(withoutNm, 'alignment')}, whose identity and accuracy count no mismatches.`,
    )
  }
  return counts
}

/** Writes a line for each primary record, and returns the counts of the records that were used and skipped. */
export function runSequencingSummary(
  names: InputNames,
  output: string | undefined,
  listener: JobListener,
): Promise<RecordCounts> {
  return runJob(names, listener, async (inputs, files) => {
    const sink = createTextTable(files, output, COLUMN_TYPES)
    const joined = await JoinedBams.open(inputs, listener)
    if (joined.rereadable || joined.header.contigs.length === 0) return writeTable(joined, inputs, sink, listener)
    // A line gives the number of its read's alignments, which takes an extra pass. So a pipe is saved to a file first.
    const copy = join(files.scratchFolder(temporaryFolderFor(output)), 'reads.bam')
    await spoolBam(copy, joined.header, joined.batches(), names.threads, 1)
    const copyInputs = await Inputs.open({ bams: [copy], threads: names.threads })
    return closingAfter(copyInputs, async () =>
      writeTable(await JoinedBams.open(copyInputs, listener), copyInputs, sink, listener),
    )
  })
}
