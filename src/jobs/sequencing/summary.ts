// Jobs about the sequencing run itself. This file writes dorado's sequencing summary table from BAM files,
// and runs.ts lists the runs that some files came from.

import { join } from 'node:path'
import { NameMap } from '../../core/name-map.ts'
import { countWithNoun } from '../../core/numbers.ts'
import { countOtherAlignments, SummaryTable } from '../../dorado/summary.ts'
import type { ReadBatches } from '../../io/bam/stream.ts'
import { temporaryFolderFor } from '../../io/node/output-files.ts'
import { type Sink, writeOutput } from '../../io/node/sink.ts'
import { closingAfter } from '../../io/source/open.ts'
import { countRecord, nonPrimaryReason, noRecords, type RecordCounts } from '../../ops/reads/counts.ts'
import { JoinedBams } from '../bam/joined-bams.ts'
import { spoolBam } from '../bam/write-bam.ts'
import { type InputNames, Inputs, type JobListener } from '../inputs.ts'
import { runJob } from '../job.ts'

async function writeTable(joined: JoinedBams, sink: Sink, { onNotice }: JobListener): Promise<RecordCounts> {
  const table = new SummaryTable(joined.header)
  const otherAlignments =
    joined.header.contigs.length > 0 ? await countOtherAlignments(joined.batches()) : new NameMap<never>()
  const counts = noRecords()
  let withoutDoradoTags = 0
  let withoutNm = 0
  async function* lines(reads: ReadBatches): AsyncIterable<string> {
    yield table.heading
    for await (const batch of reads) {
      const kept = batch.filter(read => countRecord(counts, nonPrimaryReason(read)))
      withoutDoradoTags += kept.filter(read => read.tag('qs') === undefined).length
      withoutNm += kept.filter(read => read.mapped && read.tag('NM') === undefined).length
      yield table.lines(kept, otherAlignments)
    }
  }
  await writeOutput(sink, lines(joined.batches()))
  const warn = (message: string): void => onNotice({ level: 'warning', message })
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
    const sink = files.create(output)
    const joined = await JoinedBams.open(inputs, listener)
    if (joined.rereadable || joined.header.contigs.length === 0) return writeTable(joined, sink, listener)
    // A line gives the number of its read's alignments, which takes an extra pass. So a pipe is saved to a file first.
    const copy = join(files.scratchFolder(temporaryFolderFor(output)), 'reads.bam')
    await spoolBam(copy, joined.header, joined.batches(), names.threads, 1)
    const copyInputs = await Inputs.open({ bams: [copy], threads: names.threads })
    return closingAfter(copyInputs, async () => writeTable(await JoinedBams.open(copyInputs, listener), sink, listener))
  })
}
