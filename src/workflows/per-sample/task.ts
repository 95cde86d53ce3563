import { join, relative } from 'node:path'
import { type ErrorCode, ModstreamError } from '../../core/errors.ts'
import type { TaskContext } from '../../executors/attempt.ts'
import { filesUnder, makeFolder } from '../../io/node/folders.ts'
import { statOf } from '../../io/node/output-files.ts'
import type { JobListener } from '../../jobs/inputs.ts'
import { RESULTS, type SampleResult } from './records.ts'

/** Another attempt, or another machine, might fare better. */
const MAY_PASS: readonly ErrorCode[] = ['io', 'http', 'not-found', 'program-failed', 'no-program', 'interrupted']

/** A sample's task: `fill` writes its files into a folder. A fault of its inputs is not tried again. */
export async function sampleTask(
  { folder: attempt, signal, onNotice }: TaskContext,
  name: string,
  fill: (folder: string, listener: JobListener) => Promise<Partial<SampleResult>>,
): Promise<SampleResult> {
  const folder = join(attempt, RESULTS)
  const shortened = (text: string): string => text.replaceAll(`${folder}/`, '')
  makeFolder(folder)
  try {
    const { keeps, findings } = await fill(folder, {
      onProgress: () => signal.throwIfAborted(),
      onNotice: ({ level, message }) => onNotice({ level, message: `${name}: ${shortened(message)}` }),
    })
    const files = filesUnder(folder, () => true).map(path => ({
      name: relative(folder, path),
      size: statOf(path)?.size ?? 0,
    }))
    return { files, keeps, findings }
  } catch (error) {
    if (!(error instanceof ModstreamError) || MAY_PASS.includes(error.code)) throw error
    // There is no such flag here: a part of a file would give results that look whole.
    const remedy = error.remedy?.includes('--allow-truncated') ? 'Copy or make the file again.' : error.remedy
    throw new ModstreamError('bad-input', error.problem, {
      ...error,
      file: error.file && shortened(error.file),
      remedy,
    })
  }
}
