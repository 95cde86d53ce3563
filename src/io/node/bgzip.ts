import { MB } from '../../core/limits.ts'
import { EOF_BLOCK } from '../bgzf/block.ts'
import { BLOCK_CONTENT_BYTES } from '../bgzf/make-block.ts'
import { type DeflateMethod, deflateBlockAsync } from './deflate-blocks.ts'
import type { Sink } from './sink.ts'

export { DEFAULT_LEVEL } from '../bgzf/make-block.ts'

/** The level for BAM whose tags are being edited, where compressing is most of the work. The file is up to an eighth larger. */
export const DEFAULT_EDITING_LEVEL = 1
/** The level for text. Tables of numbers take a third of the time of level 6, and come out about a sixth larger. */
export const DEFAULT_TEXT_LEVEL = 4

/** How many blocks may be under way for each thread of Node's pool. */
const BLOCKS_AHEAD = 8
/** An output of this size is worth starting workers for, and worth trying our own compressor on. */
const LARGE_OUTPUT_BYTES = 8 * MB
/** With fewer threads, Node's pool runs zlib as fast as workers do. */
const MIN_THREADS_FOR_ZLIB_WORKERS = 4
/** A worker gets this many blocks at a time, and each has one more such run waiting. */
const BLOCKS_PER_RUN = 16
const RUNS_AHEAD = 2

/** Compresses to BGZF, which gzip, tabix and samtools all read. The bytes depend on neither the writes nor `threads`. */
export function bgzipped(sink: Sink, threads: number, level: number): Sink {
  const pending: Promise<Uint8Array>[] = []
  let content: Buffer | undefined
  let filled = 0
  let compressedSoFar = 0

  /** What compresses the output from `LARGE_OUTPUT_BYTES` on. Undefined until then. */
  let method: DeflateMethod | undefined

  function usesWorkers(): boolean {
    return method !== undefined && threads >= (method === 'table' ? 2 : MIN_THREADS_FOR_ZLIB_WORKERS)
  }

  async function chooseMethod(bytes: Uint8Array): Promise<DeflateMethod> {
    if (level !== DEFAULT_TEXT_LEVEL) return level
    const { compressesAsWell } = await import('./deflate-table-blocks.ts')
    return compressesAsWell(bytes, level) ? 'table' : level
  }

  async function compress(bytes: Uint8Array, chosen: DeflateMethod, onWorker: boolean): Promise<Uint8Array> {
    if (onWorker) {
      const { deflateOnWorker } = await import('./threads/deflaters.ts')
      // With few threads, one of them is the main thread, which has work of its own.
      return deflateOnWorker(bytes, chosen, threads < MIN_THREADS_FOR_ZLIB_WORKERS ? threads - 1 : threads)
    }
    if (chosen !== 'table') return deflateBlockAsync(bytes, chosen)
    const { deflateTableBlocks } = await import('./deflate-table-blocks.ts')
    return deflateTableBlocks(bytes)
  }

  function startCompressing(): void {
    if (!content) return
    const blocks = compress(content.subarray(0, filled), method ?? level, usesWorkers())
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
        const lastBlock = content
        startCompressing()
        if (compressedSoFar >= LARGE_OUTPUT_BYTES) method ??= await chooseMethod(lastBlock)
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
