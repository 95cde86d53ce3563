// Reads parts of a sorted BAM, given as ranges of virtual offsets. Ranges and spans are plain data, so one thread
// can look them up in the index and another can read them, without loading the index or the header again.

import { locate } from '../../core/errors.ts'
import { MB } from '../../core/limits.ts'
import { blockOf, compressedSize, inflateRange, offsetBeforeEnd, type VirtualRange } from '../bgzf/range.ts'
import { EVERYTHING, intersect, isEverything, overlaps, precedes, type Span, widen } from '../genome/span.ts'
import type { Runtime } from '../runtime.ts'
import type { ByteSource } from '../source/source.ts'
import { type IndexedBam, splitRanges } from './indexed.ts'
import type { Progress } from './options.ts'
import type { Origin, Read } from './read.ts'
import { RecordSplitter } from './records.ts'
import type { ReadBatches, ReadHints } from './stream.ts'

/** A sample of reads is spread over at most this many slices of a file. */
export const MAX_SLICES = 32
/** The smallest slice, in compressed bytes. */
export const MIN_SLICE_BYTES = MB / 4

/** The inflated bytes for each read in the latest slice of a file, from which the needs of the next are estimated. */
const bytesPerRead = new WeakMap<Origin, number>()

/** A place from which reading can start again. */
export interface Bookmark {
  /** How many reads were given before it. */
  readsBefore: number
  /** The ranges that are left. */
  ranges: VirtualRange[]
}

export interface ReadRangesOptions {
  /** Only reads that overlap this span are given, and reading stops once they start past it. The default is all. */
  span?: Span
  /** How many threads decompress. The default is 1. */
  threads?: number
  /** About how many reads the caller will take, if not all. Little is then inflated in vain. */
  expectedReads?: number
  onProgress?: (progress: Progress) => void
  /** Called about once for each batch, after the batch has been taken. */
  onBookmark?: (bookmark: Bookmark) => void
}

/** The span to read: the part of the origin's region that an op asks for, with the op's margin on each side. */
export function spanToRead({ region }: Origin, { span = EVERYTHING, margin = 0 }: ReadHints): Span {
  const wanted = intersect(region, span)
  return isEverything(wanted) ? wanted : widen(wanted, margin)
}

/**
 * The ranges that hold the reads of a span, split into slices of about equal size, from which to sample
 * `sampleSize` reads. There is a single slice if the index says that the span has no more reads than that.
 */
export function sliceRanges(
  indexed: IndexedBam,
  span: Span,
  sampleSize: number,
  intervalsOn?: ReadHints['intervalsOn'],
): VirtualRange[][] {
  const ranges = indexed.ranges(span, intervalsOn)
  if (indexed.index.holdsAtMost(sampleSize, span)) return [ranges]
  const sliceBytes = Math.max(MIN_SLICE_BYTES, indexed.sizeOf(ranges) / MAX_SLICES)
  return splitRanges(ranges, indexed.cuts(span, ranges, sliceBytes))
}

/** The reads in some ranges of a BAM. The ranges must be in file order, and each must start and end between records. */
export async function* readRanges(
  source: Pick<ByteSource, 'read' | 'size'>,
  ranges: readonly VirtualRange[],
  origin: Origin,
  runtime: Runtime,
  { span = EVERYTHING, threads = 1, expectedReads, onProgress, onBookmark }: ReadRangesOptions = {},
): ReadBatches {
  const totalBytes = compressedSize(ranges, source.size)
  let bytesRead = 0
  let readsGiven = 0
  let inflatedBytes = 0

  /** The bytes that the expected reads still need. If the caller goes on beyond them, it grows again. */
  function lookahead(): number {
    const readsLeft = (expectedReads ?? 0) - readsGiven
    const readsAhead = readsLeft > 0 ? readsLeft : -readsLeft / 2
    if (readsGiven > 0) bytesPerRead.set(origin, inflatedBytes / readsGiven)
    const readBytes = bytesPerRead.get(origin)
    return readBytes ? readsAhead * readBytes : 0
  }

  for (const [rangeIndex, range] of ranges.entries()) {
    const splitter = new RecordSplitter(origin)
    try {
      const runs = inflateRange(source, range, runtime, threads, expectedReads === undefined ? undefined : lookahead)
      for await (const { bytes, run } of runs) {
        inflatedBytes += bytes.length
        bytesRead += run.blocks.length
        onProgress?.({ bytes: Math.min(bytesRead, totalBytes), totalBytes })
        const reads = splitter.push(bytes)
        for (const batch of batchOverlapping(span, reads)) {
          readsGiven += batch.length
          yield batch
        }
        const lastRead = reads.at(-1)
        if (lastRead && !precedes(lastRead.sortContig, lastRead.start, span.to)) return
        // The last run of a range may hold bytes beyond the range's end, so it gets no bookmark.
        const isLastRun = range.end !== undefined && run.offset + run.blocks.length >= blockOf(range.end)
        if (!onBookmark || !lastRead || isLastRun) continue
        const start = offsetBeforeEnd(run, splitter.pendingBytes)
        onBookmark({ readsBefore: readsGiven, ranges: [{ ...range, start }, ...ranges.slice(rangeIndex + 1)] })
      }
      splitter.finish()
    } catch (error) {
      throw locate(error, { file: origin.file, place: splitter.place })
    }
  }
}

/** The reads that overlap a span, as a list of one batch, or an empty list if none does. */
export function batchOverlapping(span: Span, reads: Read[]): Read[][] {
  const kept = isEverything(span)
    ? reads
    : reads.filter(read => overlaps(span, read.sortContig, read.start, read.indexEnd))
  return kept.length > 0 ? [kept] : []
}
