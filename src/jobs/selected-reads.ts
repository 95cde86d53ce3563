// What `view` and the per-read commands share: one BAM, whose records are filtered and counted piece by piece.

import { filterBatches } from '../core/stream.ts'
import type { BamFile } from '../io/bam/file.ts'
import type { Read } from '../io/bam/read.ts'
import { type ReadBatches, ReadStream } from '../io/bam/stream.ts'
import { addRecordCounts, countRecord, noRecords, type RecordCounts, type SkipReason } from '../ops/reads/counts.ts'
import { namedTests, type ReadFilter, readTest } from '../ops/reads/filter.ts'
import { addFoundIds, missingIdsWarning, noteFoundId } from '../ops/reads/missing-ids.ts'
import { addRefusals, noteRefusals, nothingLeftWarning, type Refusals } from '../ops/reads/nothing-left.ts'
import type { JobListener } from './inputs.ts'
import { isSearchable } from './parallel/search-pieces.ts'

/** How many records were used, and why the others were not. */
export interface SelectionReport {
  counts: RecordCounts
  /** Complete only if no record was used, which is when it is needed. */
  refusals: Refusals
  /** The name of each record that the filter lists. */
  foundIds: string[]
}

/** The reads of one piece that are to be used. The report fills as they go by. */
export interface Selection {
  reads: ReadStream
  report: SelectionReport
}

/** A function that selects the reads which pass a filter and have no other reason to be skipped. */
export function readSelector(
  filter: ReadFilter,
  skipReason: (read: Read) => SkipReason | undefined,
): (batches: ReadBatches) => Selection {
  const keeps = readTest(filter)
  const tests = namedTests(filter)
  return batches => {
    const counts = noRecords()
    const refusals: Refusals = {}
    const foundIds: string[] = []
    function isUsed(read: Read): boolean {
      noteFoundId(foundIds, tests, read)
      if (keeps(read)) return countRecord(counts, skipReason(read))
      if (counts.counted === 0) noteRefusals(refusals, tests, read)
      return countRecord(counts, 'filtered')
    }
    return { reads: new ReadStream(() => filterBatches(batches, isUsed)), report: { counts, refusals, foundIds } }
  }
}

/** Adds `later` to `earlier`, and returns `earlier`. */
export function joinSelectionReports(earlier: SelectionReport, later: SelectionReport): SelectionReport {
  addRecordCounts(earlier.counts, later.counts)
  addRefusals(earlier.refusals, later.refusals)
  addFoundIds(earlier.foundIds, later.foundIds)
  return earlier
}

/** Says which filter or rule took the records if none was left, and otherwise how many listed names were not found. */
export function warnAboutSelection(
  bam: BamFile,
  filter: ReadFilter,
  report: SelectionReport,
  listener: JobListener,
): void {
  const warning =
    nothingLeftWarning(report.counts, report.refusals) ?? missingIdsWarning(filter, report.foundIds, report.counts)
  if (warning) listener.onNotice({ level: 'warning', message: `${bam.name}: ${warning}` })
}

/**
 * The threads for a job that does less with a record than it takes to send the record to a worker. Workers help such
 * a job only if they can read the file by themselves.
 */
export function threadsForLightWork(bam: BamFile, threads: number): number {
  return isSearchable(bam) ? threads : 1
}
