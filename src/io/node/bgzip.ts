import { MB } from '../../core/limits.ts'
import { EOF_BLOCK } from '../bgzf/block.ts'
import { BLOCK_CONTENT_BYTES } from '../bgzf/make-block.ts'
import { deflateBlockAsync } from './deflate-blocks.ts'
import type { Sink } from './sink.ts'

export { DEFAULT_LEVEL } from '../bgzf/make-block.ts'

/** The level for BAM whose tags are being edited, where compressing is most of the work. The file is up to an eighth larger. */
export const DEFAULT_EDITING_LEVEL = 1
/** The level for text. Tables of numbers take a third of the time of level 6, and come out about a sixth larger. */
export const DEFAULT_TEXT_LEVEL = 4

/** How many blocks may be under way for each thread of Node's pool. */
const BLOCKS_AHEAD = 8
/** Workers pay for their start only with this many threads, and once an output has grown to this size. */
const MIN_THREADS_FOR_WORKERS = 4
const MIN_BYTES_FOR_WORKERS = 8 * MB
/** A worker gets this many blocks at a time, and each has one more such run waiting. */
const BLOCKS_PER_RUN = 16
const RUNS_AHEAD = 2

/** Compresses to BGZF, which gzip, tabix and samtools all read. The bytes depend on neither the writes nor `threads`. */
export function bgzipped(sink: Sink, threads: number, level: number): Sink {
  const pending: Promise<Uint8Array>[] = []
  let content: Buffer | undefined
  let filled = 0
  let compressedSoFar = 0

  const usesWorkers = (): boolean => threads >= MIN_THREADS_FOR_WORKERS && compressedSoFar >= MIN_BYTES_FOR_WORKERS

  async function compress(bytes: Uint8Array, onWorker: boolean): Promise<Uint8Array> {
    if (!onWorker) return deflateBlockAsync(bytes, level)
    const { deflateOnWorker } = await import('./threads/deflaters.ts')
    return deflateOnWorker(bytes, level, threads)
  }

  function startCompressing(): void {
    if (!content) return
    const blocks = compress(content.subarray(0, filled), usesWorkers())
    // A failure is thrown when its turn comes to be written.
    blocks.catch(() => {})
    pending.push(blocks)
    compressedSoFar += filled
    content = undefined
    filled = 0
  }

  async function writeAllBut(count: number): Promise<void> {
    while (pending.length > count) await sink.write(await (pending.shift() as Promise<Uint8Array>))
  }

  return {
    async write(bytes) {
      // Buffer's `copy` is fast from shared memory too, where `set` goes byte by byte.
      const source = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)
      let copied = 0
      while (copied < source.length) {
        content ??= Buffer.allocUnsafeSlow(BLOCK_CONTENT_BYTES * (usesWorkers() ? BLOCKS_PER_RUN : 1))
        const count = source.copy(content, filled, copied)
        copied += count
        filled += count
        if (filled < content.length) break
        startCompressing()
        const aheadPerThread = usesWorkers() ? RUNS_AHEAD : BLOCKS_AHEAD
        await writeAllBut(threads === 1 ? 0 : threads * aheadPerThread)
      }
    },
    async end() {
      startCompressing()
      await writeAllBut(0)
      await sink.write(EOF_BLOCK)
      await sink.end()
    },
  }
}
