import { basename, dirname, join, resolve, sep } from 'node:path'
import { WORK_FOLDER } from '../../executors/work-folder.ts'
import { statOf } from '../../io/node/output-files.ts'
import { ALIGNED } from './records.ts'

/** Whether a workflow wrote this BAM file. A search for inputs must skip it, or its reads would count twice. */
export function isWorkflowOutput(bam: string): boolean {
  const path = resolve(bam)
  if (path.includes(`${sep}${WORK_FOLDER}${sep}`)) return true
  const sampleFolder = dirname(path)
  const record = join(dirname(sampleFolder), WORK_FOLDER, 'published', `${basename(sampleFolder)}.json`)
  return basename(path) === ALIGNED && statOf(record) !== undefined
}
