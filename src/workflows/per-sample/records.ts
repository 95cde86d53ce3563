import { anything, count, list, object, optional, words } from '../../core/schema.ts'
import { TASK_ID } from '../../executors/records.ts'

// What a run that gives each sample a folder stores in its work folder, under that folder's FORMAT.

/** In an attempt's folder: what goes to the sample's. */
export const RESULTS = 'results'
export const ALIGNED = 'aligned.bam'

const FILES = list(object({ name: words, size: count }))

export const SAMPLE_RESULT = object({
  /** By their paths in the sample's folder. */
  files: FILES,
  /** Files that are there already stay if their names start with this. */
  keeps: optional(words),
  /** The workflow's own. */
  findings: anything,
})
export type SampleResult = ReturnType<typeof SAMPLE_RESULT>

/** What is in a sample's folder now. Without `task`, its files were being replaced. */
export const PUBLISHED = object({ task: optional(TASK_ID), files: FILES })
