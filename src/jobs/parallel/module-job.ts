import { badOption } from '../../core/errors.ts'
import { ReadStream } from '../../io/bam/stream.ts'
import { chunksOf, type ParallelJob } from './parallel-job.ts'

/** What the module that is given to `runInParallel` exports by default. Options and results must be plain data. */
export interface ReadsJob<Options = unknown, Result = unknown> {
  /** Does the work on some of the reads, in file order. It may yield text or bytes for the output, and return a result. */
  doPiece(reads: ReadStream, options: Options): Promise<Result> | AsyncGenerator<string | Uint8Array, Result>
  /** Joins the results of two neighbouring pieces. Without it, there is no result. */
  join?(earlier: Result, later: Result): Result
}

export interface ModuleSetup {
  url: string
  options: unknown
}

export async function importJob(url: string): Promise<ReadsJob> {
  const job: Partial<ReadsJob> | undefined = (await import(url)).default
  if (typeof job?.doPiece === 'function') return job as ReadsJob
  throw badOption(`${url} is not a job`, 'Its default export must be an object with the function doPiece.')
}

/** Runs a user's job, which each thread imports for itself. The caller gives it the user's `join`. */
export const RUN_MODULE: ParallelJob<ModuleSetup, unknown> = {
  name: 'module',
  async prepare({ url, options }) {
    const job = await importJob(url)
    return async function* (piece) {
      const work = job.doPiece(new ReadStream(() => piece.reads), options)
      if (!(Symbol.asyncIterator in work)) return await work
      let result: unknown
      async function* output(): AsyncIterable<string | Uint8Array> {
        result = yield* work as AsyncGenerator<string | Uint8Array, unknown>
      }
      yield* chunksOf(output())
      return result
    }
  },
  join: () => undefined,
}
