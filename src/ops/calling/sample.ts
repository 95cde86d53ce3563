import { MB } from '../../core/limits.ts'
import type { Read } from '../../io/bam/read.ts'
import { type ReadBatches, type ReadHints, type ReadSource, resumeBatches } from '../../io/bam/stream.ts'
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

/** Slices of a URL that are requested before their turn. Browsers and workers allow six connections. */
const REMOTE_LOOKAHEAD = 5

/** Asks for the first batch now, so that the wait for it overlaps other work. */
function started(batches: ReadBatches): { batches: ReadBatches; drop(): Promise<unknown> } {
  const rest = batches[Symbol.asyncIterator]()
  const first = rest.next()
  first.catch(() => {}) // Thrown in its turn, if that comes.
  return { batches: resumeBatches(first, rest), drop: async () => rest.return?.().catch(() => {}) }
}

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

interface Slice {
  open(): ReadBatches
  /** Reads that have been offered already. */
  skip: number
}

/** Takes an equal share of what the sampler still wants from each slice, and returns those that have more. */
async function sampleRound(slices: readonly Slice[], sampler: Sampler, lookahead: number): Promise<Slice[]> {
  const unfinished: Slice[] = []
  const coming: ReturnType<typeof started>[] = []
  try {
    for (const [i, { open, skip }] of slices.entries()) {
      while (coming.length <= lookahead && i + coming.length < slices.length)
        coming.push(started(slices[i + coming.length].open()))
      const { batches } = coming.shift() as ReturnType<typeof started>
      const reached = await offerSome(batches, sampler, skip, Math.round(sampler.room / (slices.length - i)))
      if (reached !== undefined) unfinished.push({ open, skip: reached })
    }
  } finally {
    for (const slice of coming) void slice.drop()
  }
  return unfinished
}

/**
 * Samples an input that can be read again, from the start of each of its slices. What some slices lack, the others
 * make up in further rounds, so an input with few enough reads is always sampled whole.
 */
export async function sampleSlices(readSource: ReadSource, focus: ReadHints, sampler: Sampler): Promise<SampleKind> {
  const slices = await readSource.slices(focus, sampler.room)
  let open = slices.map((slice): Slice => ({ open: slice, skip: 0 }))
  while (open.length > 0 && sampler.room > 0)
    open = await sampleRound(open, sampler, readSource.remote ? REMOTE_LOOKAHEAD : 0)
  if (open.length === 0) return 'all'
  return slices.length > 1 ? 'spread' : 'head'
}

/** Samples the head of a stream, and returns the stream with that head put back. */
export async function sampleHead(
  stream: ReadBatches,
  sampler: Sampler,
  withQualities: boolean,
): Promise<{ kind: SampleKind; batches: ReadBatches }> {
  const rest = stream[Symbol.asyncIterator]()
  const held: Read[][] = []
  let bytes = 0
  let kind: SampleKind = 'all'
  try {
    while (kind === 'all') {
      const next = await rest.next()
      if (next.done) break
      const batch = next.value.map(read => read.copy(withQualities))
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
      yield* resumeBatches(rest.next(), rest)
    } finally {
      await rest.return?.()
    }
  }
  return { kind, batches: replay() }
}
