import { promisify } from 'node:util'
import { gzip } from 'node:zlib'
import { EOF_BLOCK, MAX_BLOCK } from '../bgzf/block.ts'
import { ByteWriter } from '../byte-writer.ts'
import { concat, viewOf } from '../bytes.ts'

/** As htslib's: even data that does not compress then fits in a block. */
const BLOCK_CONTENT = 0xff00
const GZIP_HEADER = 10
const BGZF_HEADER = 18

const gzipAside = promisify(gzip)

async function compressBlock(content: Uint8Array): Promise<Uint8Array> {
  const member = await gzipAside(content, { chunkSize: MAX_BLOCK })
  const block = concat([EOF_BLOCK.subarray(0, BGZF_HEADER), member.subarray(GZIP_HEADER)])
  viewOf(block).setUint16(BGZF_HEADER - 2, block.length - 1, true)
  return block
}

/** Compresses to BGZF, which gzip, tabix and samtools all read. Its blocks do not depend on how the input was cut. */
export class Bgzipper {
  private readonly content = new ByteWriter()
  private readonly pending: Promise<Uint8Array>[] = []
  private readonly ahead: number

  constructor(threads: number) {
    this.ahead = threads > 1 ? 4 * threads : 0
  }

  /** Returns the blocks that are due. */
  async push(bytes: Uint8Array): Promise<Uint8Array[]> {
    const blocks: Uint8Array[] = []
    for (let at = 0; at < bytes.length; ) {
      const piece = bytes.subarray(at, at + BLOCK_CONTENT - this.content.length)
      this.content.append(piece)
      at += piece.length
      if (this.content.length === BLOCK_CONTENT) this.pending.push(compressBlock(this.content.take()))
      if (this.pending.length > this.ahead) blocks.push(await (this.pending.shift() as Promise<Uint8Array>))
    }
    return blocks
  }

  async finish(): Promise<Uint8Array[]> {
    if (this.content.length > 0) this.pending.push(compressBlock(this.content.take()))
    return [...(await Promise.all(this.pending.splice(0))), EOF_BLOCK]
  }
}
