import { badOption, ModstreamError } from '../../core/errors.ts'
import { checkSameContigs, contigIdsIn } from '../../io/bam/merge-headers.ts'
import { compareReads } from '../../io/bam/order.ts'
import type { Origin, Read } from '../../io/bam/read.ts'
import { passesToReorder, renumberedSource } from '../../io/bam/renumber.ts'
import { type ReadBatches, type ReadSource, ReadStream } from '../../io/bam/stream.ts'
import type { Locus } from '../../io/genome/span.ts'

interface Cursor {
  rest: AsyncIterator<Read[]>
  batch: Read[]
  at: number
  /** Among equal reads, the earlier stream's come first. */
  rank: number
}

const precedes = (a: Cursor, b: Cursor): boolean => (compareReads(a.batch[a.at], b.batch[b.at]) || a.rank - b.rank) < 0

function siftDown(heap: Cursor[], from: number): void {
  for (let at = from, child = 2 * at + 1; child < heap.length; at = child, child = 2 * at + 1) {
    if (child + 1 < heap.length && precedes(heap[child + 1], heap[child])) child++
    if (!precedes(heap[child], heap[at])) return
    ;[heap[at], heap[child]] = [heap[child], heap[at]]
  }
}

/** Returns whether the cursor has a read again. */
async function refill(cursor: Cursor): Promise<boolean> {
  for (let next = await cursor.rest.next(); !next.done; next = await cursor.rest.next()) {
    cursor.batch = next.value
    cursor.at = 0
    if (next.value.length > 0) return true
  }
  return false
}

/** Merges sorted streams. One that is not sorted leaves the result unsorted, for the next op to notice. */
export async function* mergeSorted(streams: readonly ReadBatches[]): ReadBatches {
  const cursors = streams.map(
    (stream, rank): Cursor => ({ rest: stream[Symbol.asyncIterator](), batch: [], at: 0, rank }),
  )
  try {
    const heap: Cursor[] = []
    for (const cursor of cursors) if (await refill(cursor)) heap.push(cursor)
    for (let at = heap.length >> 1; at >= 0; at--) siftDown(heap, at)
    for (let merged: Read[] = []; heap.length > 0; siftDown(heap, 0)) {
      const [first] = heap
      merged.push(first.batch[first.at++])
      if (first.at < first.batch.length) continue
      yield merged
      merged = []
      if (await refill(first)) continue
      heap[0] = heap[heap.length - 1]
      heap.pop()
    }
  } finally {
    await Promise.all(cursors.map(cursor => cursor.rest.return?.()))
  }
}

/** Reads can be counted together only if a contig's number means the same for all, and all are there in one region. */
export function checkJoinable(origin: Origin, first: Origin): void {
  const isAt = (a: Locus, b: Locus): boolean => a.contig === b.contig && a.position === b.position
  if (origin.header !== first.header) checkSameContigs(origin, first)
  if (isAt(origin.region.from, first.region.from) && isAt(origin.region.to, first.region.to)) return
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
  if (passesToReorder(ids) <= (readSource.rereadable ? MAX_PASSES : 1))
    return renumberedSource(readSource, first.header, ids)
  const obstacle = readSource.rereadable ? 'too different to follow' : 'and a pipe cannot be read out of order'
  throw new ModstreamError('header-mismatch', `its contigs are in another order than in ${first.file}, ${obstacle}`, {
    file: readSource.origin.file,
    remedy: 'Join the files with modstream sort.',
  })
}

/**
 * The reads of several sorted files as one sorted stream, in the first file's order of contigs. The others may have
 * fewer contigs, or have them in another order.
 */
export function mergeReads(streams: readonly ReadStream[]): ReadStream {
  if (!Array.isArray(streams)) throw badOption('mergeReads takes one array of streams')
  if (streams.length === 1) return ReadStream.from(streams[0])
  const given = streams.map(stream => ReadStream.from(stream).readSource)
  if (given.length === 0 || !given.every(readSource => readSource !== undefined)) {
    throw badOption('mergeReads takes streams from bam.reads(), filtered by filterReads or not at all')
  }
  const [{ origin }] = given
  const readSources = given.map(readSource => inOrderOf(origin, readSource))
  for (const readSource of readSources) checkJoinable(readSource.origin, origin)
  const merged: ReadSource = {
    origin: { ...origin, file: `${origin.file} and ${readSources.length - 1} more` },
    rereadable: readSources.every(readSource => readSource.rereadable),
    remote: readSources.some(readSource => readSource.remote),
    fetch: focus => mergeSorted(readSources.map(readSource => readSource.fetch(focus))),
    head: () => mergeSorted(readSources.map(readSource => readSource.head())),
    slices: async (focus, wanted) =>
      (await Promise.all(readSources.map(readSource => readSource.slices(focus, wanted / readSources.length)))).flat(),
  }
  return new ReadStream(merged)
}
