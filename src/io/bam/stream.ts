import { describeValue, type ItemKind } from '../../core/item-kind.ts'
import { checkedBatches, filterBatches, type Items, Stream } from '../../core/stream.ts'
import type { VirtualRange } from '../bgzf/range.ts'
import type { Intervals } from '../genome/intervals.ts'
import type { Span } from '../genome/span.ts'
import { type Origin, Read } from './read.ts'

/** Reads in batches, which avoids an await for each read. */
export type ReadBatches = AsyncIterable<Read[]>

/** @internal How to recognise a read, and what to say if a stream holds something else. */
export const READS: ItemKind = {
  name: 'reads',
  faultOf: value => (value instanceof Read ? undefined : describeValue(value)),
  remedy:
    'Give it bam.reads(). An op of your own must yield the reads that it was given, not copies or batches of them. To change one, use withChangedTags or withModifications.',
}

/** What an op will look at. A `ReadSource` may use it to read less, but may also give reads outside it. */
export interface ReadHints {
  /** The op needs only the reads that overlap this span. */
  span?: Span
  /** The op needs only the reads that overlap these intervals, and none on a contig that has no intervals. */
  intervalsOn?: (contig: number) => Intervals | undefined
  /** The op also needs the reads within this many bases of the span, even outside the region that was asked for. */
  margin?: number
  /** For `slices` only: `span` takes the place of the region that was asked for, and may lie outside it. */
  replacesRegion?: boolean
}

/** A part of a local BAM, as plain data, so that another thread can read it. */
export interface FileRanges {
  path: string
  ranges: readonly VirtualRange[]
  /** Reads that do not overlap this are dropped. */
  span: Span
}

/** One of the parts of a file that a sample is spread over. */
export interface Slice {
  /** Starts reading it. Knowing about how many reads will be taken saves inflating others. */
  open(expectedReads?: number): ReadBatches
  /** Where its reads are, if they come unchanged from a local file. */
  ranges?: FileRanges
  /** A shorter slice that starts near where reading stopped, and how many of the `readsTaken` are still in it. */
  remainder?(readsTaken: number): { slice: Slice; skip: number }
}

/** The file behind a stream of reads, which lets an op at the far end of a pipe seek and sample. */
export interface ReadSource {
  readonly origin: Origin
  /** Whether the reads can be fetched more than once, which those from a pipe cannot. */
  readonly rereadable: boolean
  /** Whether a slice is slow to open, as it is over the network. A sample then opens several ahead of their turn. */
  readonly remote: boolean
  /** The reads, in file order. */
  fetch(hints: ReadHints): ReadBatches
  /** The file's reads from its start, whatever the region and the filters. It needs a rereadable source. */
  head(): ReadBatches
  /**
   * The same reads as `fetch` gives, in slices of about equal size, from which to sample `sampleSize` reads.
   * There is a single slice if there is no index, or if the reads are few.
   */
  slices(hints: ReadHints, sampleSize: number): Promise<Slice[]>
}

/** Puts a stream together again after its first batch has been taken, or asked for. */
export async function* resumeBatches(
  first: Promise<IteratorResult<Read[]>> | IteratorResult<Read[]>,
  remaining: AsyncIterator<Read[]>,
): ReadBatches {
  try {
    let next = await first
    while (!next.done) {
      yield next.value
      next = await remaining.next()
    }
  } finally {
    await remaining.return?.()
  }
}

/** A stream of reads. Iterate it for one read at a time, or call `batches()` for arrays of reads. */
export class ReadStream extends Stream<Read> {
  /** @internal The file behind the reads. Undefined once they have passed through a user's own op. */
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

  /** Says what the stream is, without reading it. */
  override toJSON(): { stream: string; file?: string } {
    return { stream: 'reads', ...(this.readSource && { file: this.readSource.origin.file }) }
  }

  /** @internal The reads for which `keep` is true. It may see a read more than once, so it must not keep state. */
  filter(keep: (read: Read) => boolean): ReadStream {
    const { readSource } = this
    if (!readSource) return new ReadStream(() => filterBatches(this.batches(), keep))
    return new ReadStream({
      ...readSource,
      fetch: hints => filterBatches(readSource.fetch(hints), keep),
      async slices(hints, sampleSize) {
        const slices = await readSource.slices(hints, sampleSize)
        return slices.map(slice => ({ open: expectedReads => filterBatches(slice.open(expectedReads), keep) }))
      },
    })
  }
}
