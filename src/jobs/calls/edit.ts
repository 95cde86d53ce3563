// The job of `adjust-mods`, `call-mods` and `update-tags`: it writes the records of a BAM with their calls edited.

import { type Program, withProgramLine } from '../../io/bam/program-line.ts'
import type { Thresholds } from '../../modbam/thresholds.ts'
import { type ThresholdReport, thresholdReport } from '../../ops/calling/report.ts'
import { addEditCounts, CallEditor, type EditCounts } from '../../ops/editing/editor.ts'
import { type Edit, type EditReport, editSettings } from '../../ops/editing/options.ts'
import { findEditThresholds, finishEdit } from '../../ops/editing/run.ts'
import { readEncoder } from '../../ops/reads/format.ts'
import type { JobListener } from '../inputs.ts'
import { forEachChunk, type ParallelJob } from '../parallel/parallel-job.ts'
import { plainOptions } from '../plain-options.ts'
import { ChunkWriter, linesAfter } from '../table-output.ts'
import { findThresholdsInParallel } from '../thresholds.ts'
import { type CallsJob, runOnCalls } from './opened.ts'

export interface EditJob extends CallsJob<Edit> {
  /** For BAM, `level` must be given too. */
  format: 'bam' | 'sam'
  /** The @PG line of the output, which can name the thresholds that were estimated. */
  program(thresholds: ThresholdReport): Program
}

interface EditSetup {
  edit: Edit
  thresholds: Thresholds
  format: EditJob['format']
}

/** Yields records without a header, and does not compress them. */
export const EDIT_CALLS: ParallelJob<EditSetup, EditCounts> = {
  name: 'edit',
  prepare({ edit, thresholds, format }) {
    const editor = new CallEditor(editSettings(edit), thresholds)
    const samEncoder = readEncoder('sam', undefined)
    return async function* (piece) {
      for await (const batch of piece.reads) {
        const parts = format === 'bam' ? [editor.editToRecords(batch)] : samEncoder.push(editor.editToReads(batch))
        for (const bytes of parts) yield { bytes }
      }
      return editor.takeCounts()
    }
  },
  join: addEditCounts,
}

/** Writes the edited records in their order, and returns the report. */
export function runEdit(job: EditJob, listener: JobListener): Promise<EditReport> {
  const { format } = job
  // Bad options are refused before any file is touched.
  editSettings(job.options)
  const needs = { settingsOf: editSettings, needsQualities: true }
  return runOnCalls(job, listener, needs, async ({ reads, scope, options, sink }) => {
    const settings = editSettings(options)
    const thresholds = await findEditThresholds(reads.passes, scope, settings, () =>
      findThresholdsInParallel(reads, scope),
    )
    const header = withProgramLine(reads.origin.header, job.program(thresholdReport(thresholds)))
    const writer = new ChunkWriter(sink, linesAfter(readEncoder(format, header).start()))
    const output = reads.run(EDIT_CALLS, { edit: plainOptions(options), thresholds, format })
    const counts = await forEachChunk(output, chunk => writer.write(chunk))
    await writer.finish()
    return finishEdit(scope, settings, counts, thresholds)
  })
}
