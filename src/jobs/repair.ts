// The job of `modstream repair`. The two inputs must be walked in step, so the main thread pairs their records by name.
// It passes them on as one stream, in which each read follows its donors, and the workers move the calls.

import { ByteWriter } from '../core/byte-writer.ts'
import { countWithNoun } from '../core/numbers.ts'
import { encodeBamHeader } from '../io/bam/header.ts'
import { type Origin, Read } from '../io/bam/read.ts'
import type { ReadBatches } from '../io/bam/stream.ts'
import { type Contig, Header } from '../io/genome/header.ts'
import { closingAfter } from '../io/source/open.ts'
import { type ReadWithDonors, withDonors } from '../ops/repair/donors.ts'
import { addRepairs, Repairer, type RepairReport } from '../ops/repair/repairer.ts'
import type { InputNames, JobListener } from './inputs.ts'
import { openOneBam, runJob } from './job.ts'
import { forEachChunk, type ParallelJob } from './parallel/parallel-job.ts'
import { ParallelReads } from './parallel/parallel-reads.ts'
import { ChunkWriter, linesAfter } from './table-output.ts'

export interface RepairJob {
  /** Its one BAM has the reads to repair. */
  inputs: InputNames
  /** The path or URL of the untrimmed reads. */
  donor: string
  output?: string
  level: number
}

/** What a message about a damaged donor needs. */
interface RepairSetup {
  donorFile: string
  donorContigs: readonly Contig[]
}

/** Marks a donor in the paired stream, in place of its file's name. The name would not do, since both inputs may be one file. */
const DONOR_MARK = ''

const isDonor = (read: Read): boolean => read.origin.file === DONOR_MARK

const withOrigin = ({ bytes, view, recordAt }: Read, origin: Origin): Read => new Read(origin, bytes, view, recordAt)

/** Gives each read after its donors. */
async function* pairedStream(batches: AsyncIterable<ReadWithDonors[]>, origin: Origin): ReadBatches {
  const markedOrigin = { ...origin, file: DONOR_MARK }
  for await (const batch of batches) {
    yield batch.flatMap(({ read, donors }) => [...donors.map(donor => withOrigin(donor, markedOrigin)), read])
  }
}

/** Takes the paired stream, and yields records without a header. It does not compress them. */
export const REPAIR_READS: ParallelJob<RepairSetup, RepairReport> = {
  name: 'repair',
  prepare({ donorFile, donorContigs }, { origin }) {
    const donorOrigin = { ...origin, file: donorFile, header: new Header(donorContigs, () => '') }
    const repairer = new Repairer()
    const records = new ByteWriter()
    return async function* (piece) {
      let donors: Read[] = []
      for await (const batch of piece.reads) {
        records.length = 0
        for (const read of batch) {
          if (isDonor(read)) {
            donors.push(withOrigin(read, donorOrigin))
          } else {
            records.append(repairer.repair(read, donors).record)
            donors = []
          }
        }
        yield { bytes: records.bytes.subarray(0, records.length) }
      }
      return repairer.takeReport()
    }
  },
  join: addRepairs,
}

function warnOfFailures({ records, repaired }: RepairReport, donorFile: string, listener: JobListener): void {
  if (repaired === records) return
  const advice = repaired === 0 ? ` Check that ${donorFile} has the same reads, untrimmed.` : ''
  const message = `${countWithNoun(records - repaired, 'record')} of ${records} could not be repaired, and the output has no calls there.`
  listener.onNotice({ level: 'warning', message: message + advice })
}

/** Writes every record, repaired if it can be, and returns the counts. */
export function runRepair(job: RepairJob, listener: JobListener): Promise<RepairReport> {
  return runJob({ ...job.inputs, others: [job.donor] }, listener, async (inputs, files) => {
    const bam = await openOneBam(inputs)
    // The progress shown is that of the reads to repair.
    const donor = await inputs.bam(job.donor, true, () => {})
    const writer = new ChunkWriter(files.create(job.output, job.level), linesAfter(encodeBamHeader(bam.header)))
    const reads = new ParallelReads([bam], { inputs: inputs.names, needsQualities: true, listener })
    const setup = { donorFile: donor.name, donorContigs: donor.header.contigs }
    const output = reads.run(REPAIR_READS, setup, {
      reads: pairedStream(withDonors(reads.passes.read({}), donor.reads().batches()), reads.origin),
      canCutAfter: read => !isDonor(read),
    })
    const report = await closingAfter(reads, () => forEachChunk(output, chunk => writer.write(chunk)))
    await writer.finish()
    warnOfFailures(report, donor.name, listener)
    return report
  })
}
