import { join } from 'node:path'
import { NameMap } from '../../core/name-map.ts'
import { counted } from '../../core/numbers.ts'
import { countOtherAlignments, SummaryTable } from '../../dorado/summary.ts'
import type { ReadBatches } from '../../io/bam/stream.ts'
import { roomBeside } from '../../io/node/output-files.ts'
import { type Sink, writeOutput } from '../../io/node/sink.ts'
import { closingAfter } from '../../io/source/open.ts'
import { admit, nonPrimaryReason, noRecords, type RecordCounts } from '../../ops/reads/counts.ts'
import { JoinedBams } from '../bam/joined-bams.ts'
import { spoolBam } from '../bam/write-bam.ts'
import { type InputNames, Inputs, type JobListener } from '../inputs.ts'
import { runJob } from '../job.ts'

async function writeTable(joined: JoinedBams, sink: Sink, { onNotice }: JobListener): Promise<RecordCounts> {
  const table = new SummaryTable(joined.header)
  const others = joined.header.contigs.length > 0 ? await countOtherAlignments(joined.batches()) : new NameMap<never>()
  const counts = noRecords()
  let [foreign, unscored] = [0, 0]
  async function* lines(reads: ReadBatches): AsyncIterable<string> {
    yield table.heading
    for await (const batch of reads) {
      const kept = batch.filter(read => admit(counts, nonPrimaryReason(read)))
      foreign += kept.filter(read => read.tag('qs') === undefined).length
      unscored += kept.filter(read => read.mapped && read.tag('NM') === undefined).length
      yield table.lines(kept, others)
    }
  }
  await writeOutput(sink, lines(joined.batches()))
  const warnings = [
    foreign > 0 &&
      `dorado's tags (qs and others) are missing from ${counted(foreign, 'read')}, whose quality, times and channel show as 0.`,
    unscored > 0 &&
      `NM is missing from ${counted(unscored, 'alignment')}, whose identity and accuracy count no mismatches.`,
  ]
  for (const message of warnings) if (message) onNotice({ level: 'warning', message })
  return counts
}

export function runSequencingSummary(
  names: InputNames,
  output: string | undefined,
  listener: JobListener,
): Promise<RecordCounts> {
  return runJob(names, listener, async (inputs, files) => {
    const sink = files.create(output)
    const joined = await JoinedBams.open(inputs, listener)
    if (joined.rereadable || joined.header.contigs.length === 0) return writeTable(joined, sink, listener)
    // A row tells how many alignments its read has, which takes a pass of its own.
    const copy = join(files.scratchFolder(roomBeside(output)), 'reads.bam')
    await spoolBam(copy, joined.header, joined.batches(), names.threads, 1)
    const again = await Inputs.open({ bams: [copy], threads: names.threads })
    return closingAfter(again, async () => writeTable(await JoinedBams.open(again, listener), sink, listener))
  })
}
