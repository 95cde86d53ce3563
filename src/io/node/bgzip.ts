import { promisify } from 'node:util'
import { gzip } from 'node:zlib'
import { ByteWriter } from '../../core/byte-writer.ts'
import { concat, viewOf } from '../../core/bytes.ts'
import { EOF_BLOCK, MAX_BLOCK_BYTES } from '../bgzf/block.ts'
import type { Sink } from './sink.ts'

export const DEFAULT_LEVEL = 6

/** As htslib's: even data that does not compress then fits in a block. */
const BLOCK_CONTENT = 0xff00
const GZIP_HEADER = 10
const BGZF_HEADER = 18
/** Blocks under way for each thread. */
const BLOCKS_AHEAD = 8

const gzipAside = promisify(gzip)

async function compressBlock(content: Uint8Array, level: number): Promise<Uint8Array> {
  const member = await gzipAside(content, { chunkSize: MAX_BLOCK_BYTES, level })
  const block = concat([EOF_BLOCK.subarray(0, BGZF_HEADER), member.subarray(GZIP_HEADER)])
  viewOf(block).setUint16(BGZF_HEADER - 2, block.length - 1, true)
  return block
}

/** Compresses to BGZF, which gzip, tabix and samtools all read. Its blocks do not depend on how the input was cut. */
export function bgzipped(sink: Sink, threads: number, level: number): Sink {
  const content = new ByteWriter()
  const pending: Promise<Uint8Array>[] = []
  async function endBlock(ahead: number): Promise<void> {
    if (content.length > 0) pending.push(compressBlock(content.take(), level))
    while (pending.length > ahead) await sink.write(await (pending.shift() as Promise<Uint8Array>))
  }
  return {
    async write(bytes) {
      for (let at = 0; at < bytes.length; ) {
        const piece = bytes.subarray(at, at + BLOCK_CONTENT - content.length)
        content.append(piece)
        at += piece.length
        if (content.length === BLOCK_CONTENT) await endBlock(threads > 1 ? BLOCKS_AHEAD * threads : 0)
      }
    },
    async end() {
      await endBlock(0)
      await sink.write(EOF_BLOCK)
      await sink.end()
    },
  }
}
