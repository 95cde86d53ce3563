import { promisify } from 'node:util'
import { gzip, gzipSync } from 'node:zlib'
import { concat } from '../../core/bytes.ts'
import { MAX_BLOCK_BYTES } from '../bgzf/block.ts'
import { asBlock, BLOCK_CONTENT_BYTES } from '../bgzf/make-block.ts'

/** A level of zlib's, or our own compressor for tables. */
export type DeflateMethod = number | 'table'

const gzipPromise = promisify(gzip)

/** Compresses content of any length to BGZF blocks, on this thread. */
export function deflateBlocks(content: Uint8Array, level: number): Uint8Array {
  const blocks: Uint8Array[] = []
  for (let start = 0; start < content.length; start += BLOCK_CONTENT_BYTES) {
    const part = content.subarray(start, start + BLOCK_CONTENT_BYTES)
    blocks.push(asBlock(gzipSync(part, { chunkSize: MAX_BLOCK_BYTES, level })))
  }
  return concat(blocks)
}

/** Compresses the content of one block, on Node's thread pool. */
export async function deflateBlockAsync(content: Uint8Array, level: number): Promise<Uint8Array> {
  return asBlock(await gzipPromise(content, { chunkSize: MAX_BLOCK_BYTES, level }))
}
