import { basename, dirname, join, resolve, sep } from 'node:path'
import { WORK_FOLDER } from '../../executors/work-folder.ts'
import { statOf } from '../../io/node/output-files.ts'
import { ALIGNED } from './records.ts'

/** Whether a run wrote this BAM. A search that came upon it would count its reads a second time. */
export function isOwnBam(given: string): boolean {
  const path = resolve(given)
  const record = join(path, '../..', WORK_FOLDER, 'published', `${basename(dirname(path))}.json`)
  return path.includes(`${sep}${WORK_FOLDER}${sep}`) || (basename(path) === ALIGNED && statOf(record) !== undefined)
}
