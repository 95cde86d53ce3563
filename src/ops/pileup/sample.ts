import type { Read } from '../../io/bam/read.ts'
import type { ReadBatches, Supply } from '../../io/bam/stream.ts'
import { MB } from '../../io/limits.ts'
import type { ThresholdReport } from './report.ts'

export type SampleKind = NonNullable<ThresholdReport['estimate']>['sample']

/** Takes reads until it is full. */
export interface Sampler {
  /** How many more it wants. */
  readonly room: number
  /** Returns whether the read was of use, and so took up room. */
  offer(read: Read): boolean
}

/** The most that is held of a stream while its head is sampled: some 200 million bases. */
const MAX_HELD = 128 * MB
/** What a held read costs beside its bytes. */
const READ_OVERHEAD = 400

/** Offers the reads after the first `skip` until `quota` were of use. Returns how far it got, or undefined at the end. */
async function offerSome(
  batches: ReadBatches,
  sampler: Sampler,
  skip: number,
  quota: number,
): Promise<number | undefined> {
  let seen = 0
  let left = quota
  for await (const batch of batches) {
    for (const read of batch) {
      if (left === 0 && seen >= skip) return seen
      if (seen++ >= skip && sampler.offer(read)) left--
    }
  }
  return undefined
}

/**
 * Samples an input that can be read again: an equal share from the start of each slice. What some slices lack, the
 * others make up in further rounds, so an input with few enough reads is always sampled whole.
 */
export async function sampleSlices(
  slices: Awaited<ReturnType<Supply['slices']>>,
  sampler: Sampler,
): Promise<SampleKind> {
  let open = slices.map(batches => ({ batches, skip: 0 }))
  while (open.length > 0 && sampler.room > 0) {
    const unfinished: typeof open = []
    for (const [i, { batches, skip }] of open.entries()) {
      const quota = Math.round(sampler.room / (open.length - i))
      const reached = quota === 0 ? skip : await offerSome(batches(), sampler, skip, quota)
      if (reached !== undefined) unfinished.push({ batches, skip: reached })
    }
    open = unfinished
  }
  if (open.length === 0) return 'all'
  return slices.length > 1 ? 'spread' : 'head'
}

/** Samples the head of a stream, and returns the stream with that head put back. */
export async function sampleHead(
  stream: ReadBatches,
  sampler: Sampler,
): Promise<{ kind: SampleKind; batches: ReadBatches }> {
  const rest = stream[Symbol.asyncIterator]()
  const held: Read[][] = []
  let bytes = 0
  let kind: SampleKind = 'all'
  try {
    while (kind === 'all') {
      const next = await rest.next()
      if (next.done) break
      const batch = next.value.map(read => read.withoutQualities())
      held.push(batch)
      for (const read of batch) {
        if (sampler.room === 0 || bytes > MAX_HELD) kind = 'head'
        else sampler.offer(read)
        bytes += read.bytes.length + READ_OVERHEAD
      }
    }
  } catch (error) {
    await rest.return?.()
    throw error
  }
  async function* replay(): ReadBatches {
    try {
      held.reverse()
      for (let batch = held.pop(); batch; batch = held.pop()) yield batch
      for (let next = await rest.next(); !next.done; next = await rest.next()) yield next.value
    } finally {
      await rest.return?.()
    }
  }
  return { kind, batches: replay() }
}
