import { concat, viewOf } from '../../core/bytes.ts'
import { EOF_BLOCK } from './block.ts'

/** The content of one block, as in htslib. Even data that does not compress then fits. */
export const BLOCK_CONTENT_BYTES = 0xff00
/** The compression level for BAM, as in samtools. */
export const DEFAULT_LEVEL = 6
export const GZIP_HEADER_BYTES = 10
const BGZF_HEADER_BYTES = 18

/** Compresses at most `BLOCK_CONTENT_BYTES` to one block, at a level from 0 to 9. Each runtime has its own way. */
export type DeflateBlock = (content: Uint8Array, level: number) => Promise<Uint8Array>

/** Replaces the header of a gzip member with BGZF's, which ends with the block's size less 1. */
export function asBlock(member: Uint8Array): Uint8Array {
  const block = concat([EOF_BLOCK.subarray(0, BGZF_HEADER_BYTES), member.subarray(GZIP_HEADER_BYTES)])
  viewOf(block).setUint16(BGZF_HEADER_BYTES - 2, block.length - 1, true)
  return block
}
