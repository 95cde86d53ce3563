import { join, relative } from 'node:path'
import { type ErrorCode, ModstreamError } from '../../core/errors.ts'
import type { TaskContext } from '../../executors/attempt.ts'
import { filesUnder, makeFolder } from '../../io/node/folders.ts'
import { statOf } from '../../io/node/output-files.ts'
import type { JobListener } from '../../jobs/inputs.ts'
import { RESULTS, type SampleResult } from './records.ts'

/** Errors that may not happen in another attempt, or on another machine. */
const RETRYABLE_CODES: readonly ErrorCode[] = ['io', 'http', 'not-found', 'program-failed', 'no-program', 'interrupted']

/** Runs `writeResults` for one sample, and lists the files that it wrote. An error in the inputs is marked as final. */
export async function runSampleTask(
  { folder: attempt, signal, onNotice }: TaskContext,
  name: string,
  writeResults: (folder: string, listener: JobListener) => Promise<Partial<SampleResult>>,
): Promise<SampleResult> {
  const folder = join(attempt, RESULTS)
  const withoutFolder = (text: string): string => text.replaceAll(`${folder}/`, '')
  makeFolder(folder)
  try {
    const { keeps, findings } = await writeResults(folder, {
      onProgress: () => signal.throwIfAborted(),
      onNotice: ({ level, message }) => onNotice({ level, message: `${name}: ${withoutFolder(message)}` }),
    })
    const files = filesUnder(folder, () => true).map(path => ({
      name: relative(folder, path),
      size: statOf(path)?.size ?? 0,
    }))
    return { files, keeps, findings }
  } catch (error) {
    if (!(error instanceof ModstreamError) || RETRYABLE_CODES.includes(error.code)) throw error
    // Workflows have no --allow-truncated, because part of a file would give results that look complete.
    const remedy = error.remedy?.includes('--allow-truncated') ? 'Copy or make the file again.' : error.remedy
    throw new ModstreamError('bad-input', error.problem, {
      ...error,
      file: error.file && withoutFolder(error.file),
      remedy,
    })
  }
}
