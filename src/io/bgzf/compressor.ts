import { BLOCK_CONTENT_BYTES, type DeflateBlock } from './make-block.ts'

/** How many blocks may be under way at once, where the runtime compresses them on other threads. */
const MAX_BLOCKS_AHEAD = 16

/** Cuts bytes into BGZF blocks, for the caller to pull. The blocks do not depend on how the bytes were handed in. */
export class BlockCompressor {
  private readonly deflate: DeflateBlock
  private readonly level: number
  private readonly pending: Promise<Uint8Array>[] = []
  private content = new Uint8Array(BLOCK_CONTENT_BYTES)
  private filled = 0

  constructor(deflate: DeflateBlock, level: number) {
    this.deflate = deflate
    this.level = level
  }

  /** Takes in the pieces, and yields earlier blocks whenever too many are under way. */
  async *add(pieces: Iterable<Uint8Array>): AsyncIterable<Uint8Array> {
    for (const piece of pieces) {
      let copied = 0
      while (copied < piece.length) {
        const part = piece.subarray(copied, copied + BLOCK_CONTENT_BYTES - this.filled)
        this.content.set(part, this.filled)
        copied += part.length
        this.filled += part.length
        if (this.filled < BLOCK_CONTENT_BYTES) continue
        this.startBlock()
        yield* this.allBut(MAX_BLOCKS_AHEAD)
      }
    }
  }

  /** Ends the current block, and yields all that are left. */
  flush(): AsyncIterable<Uint8Array> {
    if (this.filled > 0) this.startBlock()
    return this.allBut(0)
  }

  private startBlock(): void {
    const block = this.deflate(this.content.subarray(0, this.filled), this.level)
    // A failure is thrown when the block's turn comes.
    block.catch(() => {})
    this.pending.push(block)
    this.content = new Uint8Array(BLOCK_CONTENT_BYTES)
    this.filled = 0
  }

  private async *allBut(count: number): AsyncIterable<Uint8Array> {
    while (this.pending.length > count) yield await (this.pending.shift() as Promise<Uint8Array>)
  }
}
