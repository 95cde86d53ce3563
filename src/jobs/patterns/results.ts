import type { Chunk } from '../parallel/parallel-job.ts'

/** Yields the chunks that `print` makes of a counter's rows, and returns what the counter returns. */
export async function* printResults<Rows, Result, Label>(
  counting: AsyncGenerator<Rows, Result>,
  print: (rows: AsyncIterable<Rows>) => AsyncIterable<Chunk<Label>>,
): AsyncGenerator<Chunk<Label>, Result> {
  let result: Result | undefined
  async function* rows(): AsyncIterable<Rows> {
    result = yield* counting
  }
  yield* print(rows())
  return result as Result
}
