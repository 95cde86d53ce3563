// The job of `modstream repair`. It walks two inputs in step, so it cannot be cut into pieces for workers. Inflating
// and compressing still use all threads.

import { countWithNoun } from '../core/numbers.ts'
import { type RepairReport, repairTags } from '../ops/repair/repair.ts'
import { writeBam } from './bam/write-bam.ts'
import type { InputNames, JobListener } from './inputs.ts'
import { openOneBam, runJob } from './job.ts'

export interface RepairJob {
  /** Its one BAM has the reads to repair. */
  inputs: InputNames
  /** The path or URL of the untrimmed reads. */
  donor: string
  output?: string
  level: number
}

/** Writes every record, repaired if it can be, and returns the counts. */
export function runRepair(job: RepairJob, listener: JobListener): Promise<RepairReport> {
  return runJob({ ...job.inputs, others: [job.donor] }, listener, async (inputs, files) => {
    const bam = await openOneBam(inputs)
    // The progress shown is that of the reads to repair.
    const donor = await inputs.bam(job.donor, true, () => {})
    let report: RepairReport = { records: 0, repaired: 0, failed: {} }
    const repair = repairTags({
      donor: donor.reads(),
      onReport(finalReport) {
        report = finalReport
      },
    })
    await writeBam(files.create(job.output, job.level), bam.header, repair(bam.reads()).batches())
    const failures = report.records - report.repaired
    if (failures > 0) {
      const advice = report.repaired === 0 ? ` Check that ${donor.name} has the same reads, untrimmed.` : ''
      const message = `${countWithNoun(failures, 'record')} of ${report.records} could not be repaired, and the output has no calls there.`
      listener.onNotice({ level: 'warning', message: message + advice })
    }
    return report
  })
}
