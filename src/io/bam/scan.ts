import { type Chunks, sliceChunks } from '../../core/bytes.ts'
import { locate } from '../../core/errors.ts'
import type { Span } from '../genome/span.ts'
import type { Runtime } from '../runtime.ts'
import { SamSplitter } from '../sam/reader.ts'
import { decodeContent } from '../text/encoding.ts'
import type { Opened } from './opened.ts'
import type { Progress } from './options.ts'
import { batchOverlapping } from './ranges.ts'
import type { Origin } from './read.ts'
import { RecordSplitter } from './records.ts'
import type { ReadBatches } from './stream.ts'
import type { TruncationCheck } from './truncation.ts'

export interface ScanOptions {
  /** Only reads that overlap this span are given. */
  span: Span
  /** How many threads decompress. */
  threads: number
  truncation: TruncationCheck
  onProgress: (progress: Progress) => void
}

/**
 * The reads of a BAM or SAM file, without an index. The file is read to its end even for a small span, because only
 * the data can tell whether it is sorted.
 */
export async function* scanReads(opened: Opened, origin: Origin, runtime: Runtime, options: ScanOptions): ReadBatches {
  const { source, wrapping, format, size: headerSize } = opened
  const { span, threads, truncation, onProgress } = options

  async function* storedChunks(chunks: Chunks): Chunks {
    let bytes = 0
    for await (const chunk of chunks) {
      bytes += chunk.length
      onProgress({ bytes, totalBytes: source.size })
      yield chunk
    }
  }

  const content = decodeContent(storedChunks(source.read(0)), wrapping, runtime, { threads })
  // The SAM splitter skips the header by itself.
  const chunks = format === 'bam' ? sliceChunks(content, headerSize) : content
  const splitter = format === 'bam' ? new RecordSplitter(origin) : new SamSplitter(origin, headerSize, source)
  try {
    for await (const chunk of chunks) {
      yield* batchOverlapping(span, splitter.push(chunk))
    }
    yield* batchOverlapping(span, splitter.finish())
  } catch (error) {
    truncation.warnOrThrow(locate(error, { file: source.name, place: splitter.place }))
  }
}
