// This folder is the one way in which commands use many cores. Start here: a `ParallelJob` says how to do one piece
// of the reads, and how to join the results of two pieces. `ParallelReads` cuts the input into pieces, by its index
// (index-pieces.ts), by searching for records (search-pieces.ts) or as it streams by (stream-pieces.ts), and runs the
// job on worker threads (worker.ts).
// With one thread, or a small input, the whole input is one piece, done on the main thread by the same code.

import type { Origin } from '../../io/bam/read.ts'
import type { ReadBatches } from '../../io/bam/stream.ts'
import type { FastaFile } from '../../io/fasta/file.ts'
import type { Span } from '../../io/genome/span.ts'
import { type Output, outputBytes } from '../../io/node/sink.ts'
import type { Chunk } from '../../io/node/threads/messages.ts'

export type { Chunk }

/** A part of the input. Whatever a job gives out must not depend on where the input was cut. */
export interface Piece {
  /** In file order. If the input is cut by position, a read that crosses a cut is in the pieces on both sides. */
  readonly reads: ReadBatches
  readonly isFirst: boolean
  /**
   * If the input is cut by position: the positions that this piece must give results for. A stream is cut as it goes
   * by, so the window may end earlier once `reads` has ended, though never before the start of the last read.
   */
  readonly window: Span
  /** Whether unmapped records come only in this piece, wherever they claim to lie. */
  readonly ownsUnmapped: boolean
  /** What was given to `ParallelReads.runRanges` for this piece. */
  readonly argument?: unknown
}

/** What a job has on every thread, beside its setup. */
export interface JobContext {
  origin: Origin
  reference: FastaFile | undefined
}

/** Yields a piece's output, whose bytes may be overwritten at the next step, and returns its result as plain data. */
export type PieceHandler<Result, Label> = (piece: Piece) => AsyncGenerator<Chunk<Label>, Result>

/** Work on reads that can be shared among threads. `Setup`, `Result` and `Label` must be plain data. */
export interface ParallelJob<Setup, Result, Label = undefined> {
  /** Its key in job-table.ts. */
  readonly name: string
  /** Runs once on each thread. Warnings belong after the join, since a piece sees only some of the reads. */
  prepare(setup: Setup, context: JobContext): PieceHandler<Result, Label> | Promise<PieceHandler<Result, Label>>
  /** Joins the results of two neighbouring pieces. It may change and return `earlier`. */
  join(earlier: Result, later: Result): Result
}

/** A handler for a job that has a result and no output. */
export function withoutOutput<Result>(work: (piece: Piece) => Promise<Result>): PieceHandler<Result, undefined> {
  // biome-ignore lint/correctness/useYield: a handler is a generator, and this one has nothing to yield.
  return async function* (piece) {
    return await work(piece)
  }
}

/** Bytes or text as a handler's chunks. Use it as `yield* chunksOf(output)`. */
export async function* chunksOf(output: Output): AsyncGenerator<Chunk<undefined>, void> {
  for await (const bytes of outputBytes(output)) yield { bytes }
}

/** Passes each chunk of a job's output to `onChunk`, and returns the job's result. */
export async function forEachChunk<Result, Label>(
  output: AsyncGenerator<Chunk<Label>, Result>,
  onChunk: (chunk: Chunk<Label>) => void | Promise<void>,
): Promise<Result> {
  try {
    let next = await output.next()
    while (!next.done) {
      await onChunk(next.value)
      next = await output.next()
    }
    return next.value
  } finally {
    // If `onChunk` threw, this stops the workers and closes the input.
    await output.return(undefined as Result)
  }
}
