import { anything, count, list, object, optional, textValue } from '../../core/schema.ts'
import { TASK_ID } from '../../executors/records.ts'

// The records that every per-sample workflow stores in its work folder. Their keys are part of that folder's FORMAT.

/** The subfolder of a task's folder whose files are moved to the sample's folder. */
export const RESULTS = 'results'
export const ALIGNED = 'aligned.bam'

const FILES = list(object({ name: textValue, size: count }))

export const SAMPLE_RESULT = object({
  /** The files that the task wrote, named by their paths in the sample's folder. */
  files: FILES,
  /** Files that are there already stay if their names start with this. */
  keeps: optional(textValue),
  /** A summary of the results, whose form each workflow defines. */
  findings: anything,
})
export type SampleResult = ReturnType<typeof SAMPLE_RESULT>

/** What is in a sample's folder now. Without `task`, its files were being replaced. */
export const PUBLISHED = object({ task: optional(TASK_ID), files: FILES })
