// The sort of `modstream sort`, as an op for programs in Node.

import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { badOption } from '../core/errors.ts'
import { checkOptionNames, checkWholeNumbers, type KnownOptions } from '../core/schema.ts'
import { filterBatches, type Items } from '../core/stream.ts'
import { checkSameContigs, HeaderMerger, sortedHeader } from '../io/bam/merge-headers.ts'
import { type Origin, Read } from '../io/bam/read.ts'
import { type ReadBatches, ReadStream, resumeBatches } from '../io/bam/stream.ts'
import type { Header } from '../io/genome/header.ts'
import { nodeRuntime } from '../io/node/runtime.ts'
import { withFileErrors } from '../io/node/system-error.ts'
import { sortReads as sortBatches } from '../jobs/bam/sort-reads.ts'
import type { Op } from '../ops/pipe.ts'
import { allBatches, derivedStream } from '../ops/reads/derived-stream.ts'
import { isSameRegion } from '../ops/reads/merge.ts'

/** The options of `sortReads`. */
export interface SortReadsOptions {
  /** Bytes of records to hold before they are spilled to disk. Default 768 MB. */
  memory?: number
  /** The folder for temporary files. The default is the system's. */
  tmpDir?: string
  /** Stops the sort, which then throws the signal's reason. */
  signal?: AbortSignal
}

const OPTIONS: KnownOptions<SortReadsOptions> = { memory: true, tmpDir: true, signal: true }

/** The sorted reads all get one origin, so they must agree in their contigs, and in the region that they cover. */
function checkSortableTogether(origin: Origin, first: Origin): void {
  checkSameContigs(origin, first)
  if (isSameRegion(origin.region, first.region)) return
  throw badOption(
    'reads that were asked for by different regions cannot be sorted together',
    'Read the whole file, and choose the reads with filterReads.',
  )
}

/** `onHeader` is given the header of the sorted reads, before the first of them. */
async function* sorted(
  reads: ReadBatches,
  { memory, tmpDir = tmpdir(), signal }: SortReadsOptions,
  onHeader?: (header: Header) => void,
): ReadBatches {
  // Filtering drops empty batches, so the first batch has a read.
  const iterator = filterBatches(reads, () => true)[Symbol.asyncIterator]()
  const firstBatch = await iterator.next()
  if (firstBatch.done) return
  const firstOrigin = firstBatch.value[0].origin
  const headers = new HeaderMerger()
  const knownOrigins = new WeakSet<Origin>()
  let folder: string | undefined

  async function* checkedCopies(): ReadBatches {
    for await (const batch of resumeBatches(firstBatch, iterator)) {
      signal?.throwIfAborted()
      for (const { origin } of batch) {
        if (knownOrigins.has(origin)) continue
        checkSortableTogether(origin, firstOrigin)
        headers.add(origin)
        knownOrigins.add(origin)
      }
      // A read that passed a filter would otherwise keep its dropped neighbours in memory, uncounted.
      yield batch.map(read => read.copy(true))
    }
  }

  function makeFolder(): string {
    folder = withFileErrors(tmpDir, () => mkdtempSync(join(tmpDir, 'modstream-')))
    return folder
  }

  try {
    const result = await sortBatches(checkedCopies(), firstOrigin.header, {
      memory,
      threads: nodeRuntime.cores(),
      makeFolder,
    })
    const origin: Origin = { ...firstOrigin, header: sortedHeader(headers.merged()) }
    onHeader?.(origin.header)
    for await (const batch of result.sorted) {
      signal?.throwIfAborted()
      yield batch.map(read => new Read(origin, read.bytes, read.view, read.recordAt))
    }
  } finally {
    if (folder !== undefined) rmSync(folder, { recursive: true, force: true })
  }
}

function sortedStream(reads: ReadStream, options: SortReadsOptions): ReadStream {
  if (!reads.readSource) return new ReadStream(() => sorted(reads.batches(), options))
  // The file's header stands until the reads have shown whether they come from further files, as after `mergeReads`.
  const headers = new HeaderMerger()
  headers.add(reads.readSource.origin)
  const origin = { ...reads.readSource.origin, header: sortedHeader(headers.merged()) }
  function setHeader(header: Header): void {
    origin.header = header
  }
  return derivedStream(reads, hints => sorted(allBatches(reads, hints), options, setHeader), origin)
}

/**
 * An op that sorts reads by position, as samtools does. What does not fit in memory goes through temporary files. The
 * reads' header then says that they are sorted.
 *
 * @example
 * await writeFile('sorted.bam', pipe(bam.reads(), sortReads(), formatReads()))
 */
export function sortReads(options: SortReadsOptions = {}): Op<Items<Read>, ReadStream> {
  checkOptionNames(options, OPTIONS, 'sortReads')
  checkWholeNumbers({ memory: options.memory }, 1)
  if (options.tmpDir !== undefined && typeof options.tmpDir !== 'string') throw badOption('`tmpDir` must be a path')
  return reads => sortedStream(ReadStream.from(reads), options)
}
