// The compressed blocks of a bigWig, which wait in a store until the file can be written.

/** Compresses bytes in the zlib format. Each runtime has its own way. */
export type DeflateZlib = (content: Uint8Array) => Promise<Uint8Array>

/** Keeps blocks until they are asked for again. */
export interface BlockStore {
  /** Keeps a block, and returns the key by which `get` finds it. */
  put(block: Uint8Array): number
  get(key: number, size: number): Uint8Array
  close(): void
}

/** The store for a runtime that has no files. */
export function memoryStore(): BlockStore {
  const blocks: Uint8Array[] = []
  return {
    put: block => blocks.push(block) - 1,
    get: key => blocks[key],
    close() {
      blocks.length = 0
    },
  }
}

/** The most values, or zoom records, in a block. */
export const ITEMS_PER_BLOCK = 1024

/** From where to where a block reaches. Contigs are given by their numbers in the file. */
export interface Extent {
  firstContig: number
  start: number
  lastContig: number
  end: number
}

/** A compressed block in the store. */
export interface StoredBlock extends Extent {
  key: number
  size: number
}

/** How many blocks may be under way at once, where the runtime compresses them on other threads. */
const MAX_BLOCKS_AHEAD = 32

/** Compresses blocks, and puts them into the store in order. */
export class BlockQueue {
  /** The size of the largest block before compression, which readers need for their buffer. */
  largestBlock = 0
  private readonly deflate: DeflateZlib
  private readonly store: BlockStore
  private readonly pending: { compressed: Promise<Uint8Array>; extent: Extent; list: StoredBlock[] }[] = []

  constructor(deflate: DeflateZlib, store: BlockStore) {
    this.deflate = deflate
    this.store = store
  }

  /** Starts to compress a block. It is added to `list` once it has been stored. */
  add(content: Uint8Array, extent: Extent, list: StoredBlock[]): void {
    this.largestBlock = Math.max(this.largestBlock, content.length)
    const compressed = this.deflate(content)
    // A failure is thrown when the block's turn comes.
    compressed.catch(() => {})
    this.pending.push({ compressed, extent, list })
  }

  /** Stores blocks until no more than `count` are under way. */
  async storeAllBut(count = MAX_BLOCKS_AHEAD): Promise<void> {
    const oldest = this.pending.splice(0, Math.max(0, this.pending.length - count))
    for (const { compressed, extent, list } of oldest) {
      const block = await compressed
      const { firstContig, start, lastContig, end } = extent
      list.push({ firstContig, start, lastContig, end, key: this.store.put(block), size: block.length })
    }
  }
}
