import type { Origin } from '../../io/bam/read.ts'
import { type ReadBatches, type ReadHints, ReadStream } from '../../io/bam/stream.ts'

/**
 * The output of an op that changes or reorders reads. Later ops still learn the file's header and region from it, even
 * if there are no reads. They may read it only once, so that the op's work is not repeated, and it gives one report.
 * `origin` is for an op that changes the header.
 */
export function derivedStream(
  input: ReadStream,
  fetch: (hints: ReadHints) => ReadBatches,
  origin?: Origin,
): ReadStream {
  const { readSource } = input
  if (!readSource) return new ReadStream(() => fetch({}))
  return new ReadStream({
    ...readSource,
    origin: origin ?? readSource.origin,
    rereadable: false,
    fetch,
    slices: async hints => [{ open: () => fetch(hints) }],
  })
}

/** All the reads of a stream that need not be sorted. Of the hints, only the margin applies, since it asks for more. */
export function allBatches(reads: ReadStream, { margin }: ReadHints): ReadBatches {
  return reads.readSource?.fetch({ margin }) ?? reads.batches()
}
