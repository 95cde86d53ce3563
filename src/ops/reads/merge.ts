import { badOption, ModstreamError } from '../../core/errors.ts'
import { checkSameContigs, contigIdsIn } from '../../io/bam/merge-headers.ts'
import { compareReads } from '../../io/bam/order.ts'
import type { Origin, Read } from '../../io/bam/read.ts'
import { passesToReorder, renumberedSource } from '../../io/bam/renumber.ts'
import { type ReadBatches, type ReadSource, ReadStream } from '../../io/bam/stream.ts'
import type { Locus, Span } from '../../io/genome/span.ts'

/** The position in one of the streams being merged. Its next read is `batch[index]`. */
interface Cursor {
  batches: AsyncIterator<Read[]>
  batch: Read[]
  index: number
  /** Among equal reads, the earlier stream's come first. */
  rank: number
}

function precedes(a: Cursor, b: Cursor): boolean {
  const order = compareReads(a.batch[a.index], b.batch[b.index])
  return (order || a.rank - b.rank) < 0
}

/** Moves a cursor down a binary heap until it precedes its children, so that the root has the earliest read. */
function siftDown(heap: Cursor[], start: number): void {
  let parent = start
  while (true) {
    let child = 2 * parent + 1
    if (child >= heap.length) return
    if (child + 1 < heap.length && precedes(heap[child + 1], heap[child])) child++
    const cursor = heap[parent]
    if (!precedes(heap[child], cursor)) return
    heap[parent] = heap[child]
    heap[child] = cursor
    parent = child
  }
}

/** Loads the cursor's next batch that has reads. Returns false at the end of its stream. */
async function refill(cursor: Cursor): Promise<boolean> {
  while (true) {
    const next = await cursor.batches.next()
    if (next.done) return false
    cursor.batch = next.value
    cursor.index = 0
    if (cursor.batch.length > 0) return true
  }
}

/** Merges sorted streams. One that is not sorted leaves the result unsorted, for the next op to notice. */
export async function* mergeSorted(streams: readonly ReadBatches[]): ReadBatches {
  const cursors = streams.map(
    (stream, rank): Cursor => ({ batches: stream[Symbol.asyncIterator](), batch: [], index: 0, rank }),
  )
  try {
    const heap: Cursor[] = []
    for (const cursor of cursors) {
      if (await refill(cursor)) heap.push(cursor)
    }
    for (let parent = heap.length >> 1; parent >= 0; parent--) siftDown(heap, parent)
    let merged: Read[] = []
    while (heap.length > 0) {
      const earliest = heap[0]
      merged.push(earliest.batch[earliest.index])
      earliest.index++
      if (earliest.index >= earliest.batch.length) {
        yield merged
        merged = []
        const hasMore = await refill(earliest)
        if (!hasMore) {
          heap[0] = heap[heap.length - 1]
          heap.pop()
        }
      }
      siftDown(heap, 0)
    }
  } finally {
    await Promise.all(cursors.map(cursor => cursor.batches.return?.()))
  }
}

const isSameLocus = (a: Locus, b: Locus): boolean => a.contig === b.contig && a.position === b.position

/** Whether two spans start and end at the same places. */
export const isSameRegion = (a: Span, b: Span): boolean => isSameLocus(a.from, b.from) && isSameLocus(a.to, b.to)

/** Throws unless two sources number their contigs alike, and were opened on the same region. */
export function checkJoinable(origin: Origin, first: Origin): void {
  if (origin.header !== first.header) checkSameContigs(origin, first)
  if (isSameRegion(origin.region, first.region)) return
  throw badOption(
    'reads that were asked for by different regions cannot be counted together',
    'Count each region by itself, or give the regions as includeBed.',
  )
}

/** Past this, sorting the files into one is quicker than reading one of them again and again. */
const MAX_PASSES = 64

/** A file's reads under the first file's contig numbers, and in its order. */
function inOrderOf(first: Origin, readSource: ReadSource): ReadSource {
  const ids = contigIdsIn(readSource.origin, first)
  if (!ids) return readSource
  if (passesToReorder(ids) <= (readSource.rereadable ? MAX_PASSES : 1)) {
    return renumberedSource(readSource, first.header, ids)
  }
  const obstacle = readSource.rereadable ? 'too different to follow' : 'and a pipe cannot be read out of order'
  throw new ModstreamError('header-mismatch', `its contigs are in another order than in ${first.file}, ${obstacle}`, {
    file: readSource.origin.file,
    remedy: 'Join the files with modstream sort.',
  })
}

/**
 * The reads of several sorted files as one sorted stream, in the first file's order of contigs. The others may have
 * fewer contigs, or have them in another order.
 *
 * @example
 * const reads = mergeReads([firstBam.reads(), secondBam.reads()])
 */
export function mergeReads(streams: readonly ReadStream[]): ReadStream {
  if (!Array.isArray(streams)) throw badOption('mergeReads takes one array of streams')
  if (streams.length === 1) return ReadStream.from(streams[0])
  const originalSources = streams.map(stream => ReadStream.from(stream).readSource)
  if (originalSources.length === 0 || !originalSources.every(readSource => readSource !== undefined)) {
    throw badOption('mergeReads takes streams from bam.reads(), filtered by filterReads or not at all')
  }
  const { origin } = originalSources[0]
  const readSources = originalSources.map(readSource => inOrderOf(origin, readSource))
  for (const readSource of readSources) checkJoinable(readSource.origin, origin)
  const merged: ReadSource = {
    origin: { ...origin, file: `${origin.file} and ${readSources.length - 1} more` },
    rereadable: readSources.every(readSource => readSource.rereadable),
    remote: readSources.some(readSource => readSource.remote),
    fetch: focus => mergeSorted(readSources.map(readSource => readSource.fetch(focus))),
    head: () => mergeSorted(readSources.map(readSource => readSource.head())),
    async slices(focus, wanted) {
      const wantedPerFile = wanted / readSources.length
      const slicesByFile = await Promise.all(readSources.map(readSource => readSource.slices(focus, wantedPerFile)))
      return slicesByFile.flat()
    },
  }
  return new ReadStream(merged)
}
