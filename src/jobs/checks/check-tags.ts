// This folder runs `check-tags` (this file) and `validate` (validate.ts) on files, with all the threads.

import type { OutputFiles } from '../../io/node/output-files.ts'
import { closingAfter } from '../../io/source/open.ts'
import { finishTagCheck, type TagCheck } from '../../ops/checks/check-tags.ts'
import {
  addTagCheckCounts,
  type CheckTagsOptions,
  type TagCheckCounts,
  TagChecker,
} from '../../ops/checks/tag-checker.ts'
import { type ReadFilter, readTest } from '../../ops/reads/filter.ts'
import type { JobListener } from '../inputs.ts'
import { openOneBam, type ReadsJob, runJob } from '../job.ts'
import { forEachChunk, type ParallelJob, withoutOutput } from '../parallel/parallel-job.ts'
import { ParallelReads } from '../parallel/parallel-reads.ts'
import { warnAboutSelection } from '../selected-reads.ts'

export interface CheckTagsJob extends Pick<ReadsJob, 'inputs' | 'region' | 'filter'> {
  options: CheckTagsOptions
  /** Opens the outputs before the reading starts, and returns the function that fills them. */
  openOutputs(files: OutputFiles): (check: TagCheck) => Promise<void>
}

interface CheckTagsSetup {
  options: CheckTagsOptions
  filter: ReadFilter
}

export const CHECK_TAGS: ParallelJob<CheckTagsSetup, TagCheckCounts> = {
  name: 'check-tags',
  prepare({ options, filter }) {
    const checker = new TagChecker(options, filter)
    return withoutOutput(piece => checker.check(piece.reads))
  },
  join: addTagCheckCounts,
}

/** Checks the tags and writes the result. Invalid tags do not fail the job, so its outputs are kept. */
export function runCheckTags(job: CheckTagsJob, listener: JobListener): Promise<TagCheck> {
  const { options, region } = job
  // A bad filter is refused before any file is touched.
  readTest(job.filter)
  return runJob(job.inputs, listener, async (inputs, files) => {
    const bam = await openOneBam(inputs)
    const write = job.openOutputs(files)
    const filter = await inputs.readFilter(job.filter)
    // A piece cannot know how many records came before it, so the first records are checked as one piece.
    const names = options.head === undefined ? inputs.names : { ...inputs.names, threads: 1 }
    const reads = new ParallelReads([bam], { inputs: names, region, needsQualities: false, listener })
    const counts = await closingAfter(reads, () => forEachChunk(reads.run(CHECK_TAGS, { options, filter }), () => {}))
    warnAboutSelection(
      bam,
      filter,
      { counts: counts.records, refusals: counts.refusals, foundIds: counts.foundIds },
      listener,
    )
    if (counts.records.records === 0) {
      listener.onNotice({ level: 'warning', message: `${bam.name}: there are no records to check.` })
    }
    const check = finishTagCheck(counts)
    await write(check)
    return check
  })
}
