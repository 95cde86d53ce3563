import { describeValue, type ItemKind } from '../../core/item-kind.ts'
import { checkedBatches, type Items, keeping, Stream } from '../../core/stream.ts'
import type { Intervals } from '../genome/intervals.ts'
import type { Span } from '../genome/span.ts'
import { type Origin, Read } from './read.ts'

export type ReadBatches = AsyncIterable<Read[]>

/** @internal */
export const READS: ItemKind = {
  name: 'reads',
  faultOf: value => (value instanceof Read ? undefined : describeValue(value)),
  remedy:
    'Give it bam.reads(). An op of your own must yield the reads that it was given, not copies or batches of them.',
}

/** What an op will look at. A `ReadSource` may use it to read less, but may also give reads outside it. */
export interface ReadHints {
  span?: Span
  intervalsOn?: (contig: number) => Intervals | undefined
  /** The op also needs the reads within this many bases of the span, even outside the region that was asked for. */
  margin?: number
}

/** The file behind a stream of reads, which lets an op at the far end of a pipe seek and sample. */
export interface ReadSource {
  readonly origin: Origin
  readonly rereadable: boolean
  readonly remote: boolean
  fetch(focus: ReadHints): ReadBatches
  /** The file's reads from its start, whatever the region and the filters. Only if it is rereadable. */
  head(): ReadBatches
  /** The same reads as parts of about equal size, to sample `wanted` of; one part without an index, or if they are few. */
  slices(focus: ReadHints, wanted: number): Promise<(() => ReadBatches)[]>
}

/** The rest of a stream whose next batch has been asked for already. */
export async function* resumed(
  first: Promise<IteratorResult<Read[]>> | IteratorResult<Read[]>,
  rest: AsyncIterator<Read[]>,
): ReadBatches {
  try {
    for (let next = await first; !next.done; next = await rest.next()) yield next.value
  } finally {
    await rest.return?.()
  }
}

/** Reads, one at a time or in batches. */
export class ReadStream extends Stream<Read> {
  /** @internal Absent once the reads have passed through an op that is not ours. */
  readonly readSource: ReadSource | undefined

  /** @internal */
  constructor(from: ReadSource | (() => ReadBatches)) {
    super(typeof from === 'function' ? from : () => from.fetch({}))
    this.readSource = typeof from === 'function' ? undefined : from
  }

  /** @internal Every op takes its reads through this, so that anything else among them is an error. */
  static from(reads: Items<Read>): ReadStream {
    return reads instanceof ReadStream ? reads : new ReadStream(() => checkedBatches(reads, READS))
  }

  override toJSON(): { stream: string; file?: string } {
    return { stream: 'reads', ...(this.readSource && { file: this.readSource.origin.file }) }
  }

  /** @internal `keep` may see a read more than once, so it must not keep state. */
  filter(keep: (read: Read) => boolean): ReadStream {
    const { readSource } = this
    if (!readSource) return new ReadStream(() => keeping(this.batches(), keep))
    return new ReadStream({
      ...readSource,
      fetch: focus => keeping(readSource.fetch(focus), keep),
      slices: async (focus, wanted) =>
        (await readSource.slices(focus, wanted)).map(open => () => keeping(open(), keep)),
    })
  }
}
