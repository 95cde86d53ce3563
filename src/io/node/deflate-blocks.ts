import { promisify } from 'node:util'
import { gzip, gzipSync } from 'node:zlib'
import { concat, viewOf } from '../../core/bytes.ts'
import { EOF_BLOCK, MAX_BLOCK_BYTES } from '../bgzf/block.ts'

/** The content of one block, as in htslib. Even data that does not compress then fits. */
export const BLOCK_CONTENT_BYTES = 0xff00
const GZIP_HEADER_BYTES = 10
const BGZF_HEADER_BYTES = 18

const gzipPromise = promisify(gzip)

/** Replaces the header of a gzip member with BGZF's, which ends with the block's size less 1. */
function asBlock(member: Uint8Array): Uint8Array {
  const block = concat([EOF_BLOCK.subarray(0, BGZF_HEADER_BYTES), member.subarray(GZIP_HEADER_BYTES)])
  viewOf(block).setUint16(BGZF_HEADER_BYTES - 2, block.length - 1, true)
  return block
}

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
