// Cuts any stream of reads into pieces: a pipe, a URL, SAM, a file without an index, or several files merged.
// Node's thread pool inflates the stream, and the main thread only finds the records and passes them on.

import type { Read } from '../../io/bam/read.ts'
import { ReadCursor } from '../../io/bam/read-cursor.ts'
import type { ReadBatches } from '../../io/bam/stream.ts'
import type { Locus, Span } from '../../io/genome/span.ts'
import type { Cut, Cutter } from './cutters.ts'
import { packedSize, packReads } from './packed-reads.ts'
import type { Chunk } from './parallel-job.ts'
import type { PieceTask } from './piece-task.ts'

/** There is always at least one piece. Each piece's input must be read to its end before the next piece is asked for. */
export async function* streamPieces(
  batches: ReadBatches,
  window: Span,
  cutter: Cutter,
  withQualities: boolean,
): AsyncIterable<PieceTask> {
  const cursor = new ReadCursor(batches)
  /** The cut that the latest piece ended at, and the read after it, which the cutter has already seen. */
  let pending: { cut: Cut; read: Read } | undefined

  /** Yields the reads of one piece, and returns where its window ends if that is not the end of `window`. */
  async function* inputOf(task: PieceTask, firstReads: Read[]): AsyncGenerator<Chunk, Locus | undefined> {
    if (firstReads.length > 0) yield packReads(firstReads, withQualities)
    while (!pending && !(await cursor.isAtEnd())) {
      const reads: Read[] = []
      for (let read = cursor.nextInBatch(); read; read = cursor.nextInBatch()) {
        const cut = cutter.cutBefore(read, task.inputBytes)
        if (cut) {
          pending = { cut, read }
          break
        }
        reads.push(read)
        task.inputBytes += packedSize(read, withQualities)
      }
      if (reads.length > 0) yield packReads(reads, withQualities)
    }
    return pending?.cut.locus
  }

  try {
    do {
      const before = pending
      pending = undefined
      const from = before?.cut.locus ?? window.from
      const description = { isFirst: !before, window: { from, to: window.to } }
      const task: PieceTask = { description, inputBytes: before ? packedSize(before.read, withQualities) : 0 }
      task.input = inputOf(task, before ? [...before.cut.repeated, before.read] : [])
      yield task
    } while (pending)
  } finally {
    await cursor.close()
  }
}
