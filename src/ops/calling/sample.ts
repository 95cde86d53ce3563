// Chooses the reads that a threshold is estimated from. The choice rests on the input alone, never on the threads.

import { MB } from '../../core/limits.ts'
import type { Read } from '../../io/bam/read.ts'
import { ReadCursor } from '../../io/bam/read-cursor.ts'
import { type ReadBatches, type ReadHints, type ReadSource, resumeBatches, type Slice } from '../../io/bam/stream.ts'
import type { ThresholdReport } from './report.ts'

export type SampleKind = NonNullable<ThresholdReport['estimate']>['sample']

/** A slice of the input, and how many of its records have been offered already. */
export interface OpenSlice {
  slice: Slice
  skip: number
}

/** Takes reads until it is full. */
export interface Sampler {
  /** How many more reads with calls it wants. */
  readonly room: number
  /** Takes at most `count` records, and returns how many of them had calls, and so took up room. */
  offer(batches: ReadBatches, count: number): Promise<number>
  /** Does the work of `sampleRound` on several threads. Returns undefined if it cannot, for these slices. */
  sampleRoundInParallel?(slices: readonly OpenSlice[]): Promise<OpenSlice[] | undefined>
}

/** The most that is held of a stream while its head is sampled: some 200 million bases. */
const MAX_HELD_BYTES = 128 * MB
/** What a held read costs beside its bytes. */
const READ_OVERHEAD_BYTES = 400

/** Slices of a URL that are requested before their turn. Browsers and workers allow six connections. */
const REMOTE_LOOKAHEAD = 5

/** The share of the sampler's room that falls to the next of `sliceCount` slices. */
export function quotaOf(room: number, sliceCount: number): number {
  return Math.round(room / sliceCount)
}

/** Offers records until `quota` of them had calls, or there are no more. Returns how many had calls. */
export async function fillQuota(cursor: ReadCursor, sampler: Pick<Sampler, 'offer'>, quota: number): Promise<number> {
  let used = 0
  // Every record might have calls, so no more are offered at a time than are still wanted.
  while (used < quota && !(await cursor.isAtEnd())) used += await sampler.offer(cursor.take(quota - used), quota - used)
  return used
}

/** Takes an equal share of what the sampler still wants from each slice, and returns the slices that have more. */
async function sampleRound(slices: readonly OpenSlice[], sampler: Sampler, lookahead: number): Promise<OpenSlice[]> {
  const unfinished: OpenSlice[] = []
  const cursors: ReadCursor[] = []
  try {
    for (const [i, { slice, skip }] of slices.entries()) {
      while (cursors.length <= lookahead && i + cursors.length < slices.length) {
        const next = slices[i + cursors.length]
        const cursor = new ReadCursor(next.slice.open(next.skip + quotaOf(sampler.room, slices.length - i)))
        cursor.prefetch()
        cursors.push(cursor)
      }
      const [cursor] = cursors
      await cursor.skip(skip)
      await fillQuota(cursor, sampler, quotaOf(sampler.room, slices.length - i))
      const { position } = cursor
      if (!(await cursor.isAtEnd())) unfinished.push(slice.remainder?.(position) ?? { slice, skip: position })
      await cursor.close()
      cursors.shift()
    }
  } finally {
    // These are not awaited, since a request that is under way would have to finish first.
    for (const cursor of cursors) cursor.close().catch(() => {})
  }
  return unfinished
}

/**
 * Samples an input that can be read again, from the start of each of its slices. What some slices lack, the others
 * make up in further rounds, so an input with few enough reads is always sampled whole.
 */
export async function sampleSlices(source: ReadSource, hints: ReadHints, sampler: Sampler): Promise<SampleKind> {
  const slices = await source.slices(hints, sampler.room)
  const lookahead = source.remote ? REMOTE_LOOKAHEAD : 0
  let open = slices.map((slice): OpenSlice => ({ slice, skip: 0 }))
  while (open.length > 0 && sampler.room > 0) {
    open = (await sampler.sampleRoundInParallel?.(open)) ?? (await sampleRound(open, sampler, lookahead))
  }
  if (open.length === 0) return 'all'
  return slices.length > 1 ? 'spread' : 'head'
}

/** Samples the head of a stream, and returns the stream with that head put back. */
export async function sampleHead(
  stream: ReadBatches,
  sampler: Sampler,
  withQualities: boolean,
): Promise<{ kind: SampleKind; batches: ReadBatches }> {
  const iterator = stream[Symbol.asyncIterator]()
  const held: Read[][] = []
  let isOverLimit = false

  /** The reads that fit in memory. Their batches are kept, as copies that free the inflated chunks. */
  async function* holdHead(): ReadBatches {
    let heldBytes = 0
    while (!isOverLimit) {
      const next = await iterator.next()
      if (next.done) return
      const batch = next.value.map(read => read.copy(withQualities))
      held.push(batch)
      let fitting = 0
      while (fitting < batch.length && heldBytes <= MAX_HELD_BYTES) {
        heldBytes += batch[fitting].bytes.length + READ_OVERHEAD_BYTES
        fitting++
      }
      isOverLimit = fitting < batch.length
      yield batch.slice(0, fitting)
    }
  }

  async function* replay(): ReadBatches {
    try {
      held.reverse()
      for (let batch = held.pop(); batch; batch = held.pop()) yield batch
      yield* resumeBatches(iterator.next(), iterator)
    } finally {
      await iterator.return?.()
    }
  }

  try {
    const cursor = new ReadCursor(holdHead())
    await fillQuota(cursor, sampler, sampler.room)
    const isWhole = (await cursor.isAtEnd()) && !isOverLimit
    return { kind: isWhole ? 'all' : 'head', batches: replay() }
  } catch (error) {
    await iterator.return?.()
    throw error
  }
}
