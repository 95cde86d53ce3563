import { type Chunks, concat, NO_BYTES } from '../../core/bytes.ts'
import { DAMAGED_FILE_REMEDY, ModstreamError } from '../../core/errors.ts'
import { KB, MB } from '../../core/limits.ts'
import { blockSize, inflatedSize, MAX_BLOCK_BYTES, NEED_MORE, NOT_A_BLOCK } from './block.ts'

/** Consecutive complete blocks, which are inflated in one call. */
export interface BlockRun {
  blocks: Uint8Array
  /** The file offset of the first block. */
  offset: number
  /** The number of bytes that the blocks claim to inflate to. */
  size: number
}

export interface FrameOptions {
  /** The file offset of the first chunk. */
  offset?: number
  /** The offset of the last block wanted. Without it the data must run to an end-of-file block. */
  lastBlock?: number
  /** How many bytes to collect before making a run. With 0, every chunk is handled as it arrives. */
  gather?: number
}

/** A run ends once it inflates to this many bytes. */
const MAX_RUN_BYTES = 1.5 * MB
/** A pipe gives 64 KiB at a time, which is too little to be worth sending to another thread. */
const MIN_CHUNK_BYTES = 256 * KB

/** The error for a file that ends too early, at byte `offset`. */
export function truncated(problem: string, offset: number): ModstreamError {
  return new ModstreamError('truncated', `${problem}, so it was cut short`, {
    place: `byte ${offset}`,
    remedy: 'Copy or make it again.',
  })
}

export const NO_EOF_BLOCK = 'the file has no end-of-file block'

/** Splits bytes into runs of blocks. An incomplete block is kept until the next chunk completes it. */
class Framer {
  /** The file offset of `pending`. */
  offset: number
  /** The bytes that are not yet part of a run. */
  pending = NO_BYTES
  endsInEmptyBlock = false
  private readonly lastBlock: number

  constructor(offset: number, lastBlock: number) {
    this.offset = offset
    this.lastBlock = lastBlock
  }

  get done(): boolean {
    return this.offset > this.lastBlock
  }

  /** Copying the chunks onto the incomplete block costs less than inflating that block in a call of its own. */
  *push(chunks: readonly Uint8Array[]): Generator<BlockRun> {
    this.pending = concat(this.pending.length > 0 ? [this.pending, ...chunks] : chunks)
    while (!this.done) {
      const run = this.nextRun()
      if (!run) return
      yield run
    }
  }

  private nextRun(): BlockRun | undefined {
    const { pending, offset } = this
    let runBytes = 0
    let size = 0
    while (size < MAX_RUN_BYTES && offset + runBytes <= this.lastBlock) {
      const blockBytes = blockSize(pending, runBytes)
      if (blockBytes === NEED_MORE || runBytes + blockBytes > pending.length) break
      const inflatedBytes = blockBytes === NOT_A_BLOCK ? Infinity : inflatedSize(pending, runBytes + blockBytes)
      if (inflatedBytes > MAX_BLOCK_BYTES) {
        // The good blocks before a bad one are given first. The next call then throws.
        if (runBytes > 0) break
        throw new ModstreamError('corrupt', 'no valid BGZF block starts here', {
          place: `byte ${offset}`,
          remedy: `${DAMAGED_FILE_REMEDY} Log text that got into the same file does this too.`,
        })
      }
      this.endsInEmptyBlock = inflatedBytes === 0
      runBytes += blockBytes
      size += inflatedBytes
    }
    this.pending = pending.subarray(runBytes)
    this.offset += runBytes
    return runBytes > 0 ? { blocks: pending.subarray(0, runBytes), offset, size } : undefined
  }
}

/** Finds the blocks of a BGZF stream without inflating them. If the stream was cut short, it throws after the last complete block. */
export async function* frameRuns(chunks: Chunks, options: FrameOptions = {}): AsyncIterable<BlockRun> {
  const { offset = 0, lastBlock = Infinity, gather = MIN_CHUNK_BYTES } = options
  const framer = new Framer(offset, lastBlock)
  let gathered: Uint8Array[] = []
  let gatheredBytes = 0
  for await (const chunk of chunks) {
    gathered.push(chunk)
    gatheredBytes += chunk.length
    if (gatheredBytes < gather) continue
    for (const run of framer.push(gathered)) yield run
    if (framer.done) return
    gathered = []
    gatheredBytes = 0
  }
  for (const run of framer.push(gathered)) yield run
  if (framer.done) return
  if (framer.pending.length > 0) throw truncated('the file ends inside a compressed block', framer.offset)
  if (lastBlock !== Infinity) throw truncated('the file ends before the data that its index lists', framer.offset)
  if (!framer.endsInEmptyBlock) throw truncated(NO_EOF_BLOCK, framer.offset)
}
