// BGZF blocks from our own compressor for tables. Only a large output loads this file.

import * as zlib from 'node:zlib'
import { ByteWriter } from '../../core/byte-writer.ts'
import { crc32 as portableCrc32 } from '../bgzf/crc32.ts'
import { asBlock, BLOCK_CONTENT_BYTES, GZIP_HEADER_BYTES } from '../bgzf/make-block.ts'
import { deflateTable } from '../deflate/deflate.ts'

/** Our compressor is used if its block is at most this much larger than zlib's. */
const MAX_SIZE_RATIO = 1.01

/** Node has this function from 20.15 on. */
const crc32: (bytes: Uint8Array) => number = zlib.crc32 ?? portableCrc32

const member = new ByteWriter()

/** Compresses content of any length to BGZF blocks, on this thread. */
export function deflateTableBlocks(content: Uint8Array): Uint8Array {
  const blocks = new ByteWriter(content.length >> 2)
  for (let start = 0; start < content.length; start += BLOCK_CONTENT_BYTES) {
    const part = content.subarray(start, start + BLOCK_CONTENT_BYTES)
    const deflated = deflateTable(part)
    member.length = 0
    member.advance(GZIP_HEADER_BYTES)
    // Content that does not compress would outgrow a block, unless zlib stores it as it is.
    member.append(deflated.length < part.length ? deflated : zlib.deflateRawSync(part, { level: 0 }))
    member.int32(crc32(part))
    member.int32(part.length)
    blocks.append(asBlock(member.bytes.subarray(0, member.length)))
  }
  return blocks.take()
}

/** Whether our compressor does as well as zlib at a level, on the first block of some content. */
export function compressesAsWell(content: Uint8Array, level: number): boolean {
  const part = content.subarray(0, BLOCK_CONTENT_BYTES)
  return deflateTable(part).length <= MAX_SIZE_RATIO * zlib.deflateRawSync(part, { level }).length
}
