import { firstIndex } from '../../core/arrays.ts'
import { type Chunks, collect, concat, NO_BYTES } from '../../core/bytes.ts'
import type { Runtime } from '../runtime.ts'
import type { InputOptions } from '../source/options.ts'
import type { PeekableSource } from '../source/peekable.ts'
import { decodeContent, type FileEncoding } from '../text/encoding.ts'
import { BgzippedFile } from './bgzipped.ts'

/**
 * Reads bytes [start, end) of a file's content (uncompressed, and as UTF-8), or fewer at its end. Only one call may be
 * under way at a time.
 */
export type ContentReader = (start: number, end: number) => Promise<Uint8Array>

function bgzfReader(source: PeekableSource, runtime: Runtime, options: InputOptions): ContentReader {
  let file: BgzippedFile | undefined
  return async (start, end) => {
    file ??= await BgzippedFile.open(source, runtime, options)
    return file.read(start, end)
  }
}

/** After this many restarts the reads are evidently out of order, and keeping all content in memory is cheaper. */
const MAX_RESTARTS = 2

/**
 * A reader for content that can only be read from its start, such as plain gzip. To go back, it calls `open` and starts
 * again. It keeps only the last range in memory, unless `keepAll` is set.
 */
function forwardReader(open: () => Chunks, keepAll: boolean): ContentReader {
  let chunks: AsyncIterator<Uint8Array> | undefined
  let kept: { offset: number; bytes: Uint8Array }[] = []
  let bytesRead = 0
  let restarts = 0
  return async (start, end) => {
    const firstAvailable = kept[0]?.offset ?? bytesRead
    if (!chunks || start < firstAvailable) {
      if (chunks) restarts++
      await chunks?.return?.()
      chunks = open()[Symbol.asyncIterator]()
      kept = []
      bytesRead = 0
    }
    const dropsOldChunks = !keepAll && restarts <= MAX_RESTARTS
    while (bytesRead < end) {
      if (dropsOldChunks) kept = kept.filter(({ offset, bytes }) => offset + bytes.length > start)
      const next = await chunks.next()
      if (next.done) break
      kept.push({ offset: bytesRead, bytes: next.value })
      bytesRead += next.value.length
    }
    const firstChunk = firstIndex(kept.length, i => kept[i].offset + kept[i].bytes.length > start)
    const endChunk = firstIndex(kept.length, i => kept[i].offset >= end)
    const parts = kept
      .slice(firstChunk, endChunk)
      .map(({ offset, bytes }) => bytes.subarray(Math.max(0, start - offset), end - offset))
    return concat([NO_BYTES, ...parts])
  }
}

/** Chooses the cheapest way to read parts of this file. */
export function contentReader(
  source: PeekableSource,
  wrapping: FileEncoding,
  runtime: Runtime,
  options: InputOptions,
): ContentReader {
  const { compression, encoding, mark: bomBytes } = wrapping
  if (source.access !== 'random' || compression === 'gzip' || encoding !== 'utf-8') {
    return forwardReader(() => decodeContent(source.read(0), wrapping, runtime), source.access === 'once')
  }
  const readWithBom: ContentReader =
    compression === 'bgzf' ? bgzfReader(source, runtime, options) : (start, end) => collect(source.read(start, end))
  return (start, end) => readWithBom(start + bomBytes, end + bomBytes)
}
