import { type Chunks, concat, NO_BYTES } from '../../core/bytes.ts'
import { DAMAGED, ModstreamError } from '../../core/errors.ts'
import { KB, MB } from '../../core/limits.ts'
import { blockSize, inflatedSize, MAX_BLOCK, NEED_MORE, NOT_A_BLOCK } from './block.ts'

/** Whole blocks in a row, which one call inflates. */
export interface BlockRun {
  blocks: Uint8Array
  /** Of the first block, in the file. */
  offset: number
  /** What the blocks claim to inflate to. */
  size: number
}

export interface FrameOptions {
  /** The file offset of the first chunk. */
  offset?: number
  /** The offset of the last block wanted. Without it the data must run to an end-of-file block. */
  lastBlock?: number
  /** Bytes to gather before making a run; 0 answers every chunk at once. */
  gather?: number
}

const MAX_RUN = MB
/** A pipe gives 64 KiB at a time, too little to be worth a trip to another thread. */
const GATHER = 256 * KB

export function truncated(problem: string, offset: number): ModstreamError {
  return new ModstreamError('truncated', `${problem}, so it was cut short`, {
    place: `byte ${offset}`,
    remedy: 'Copy or make it again.',
  })
}

export const NO_EOF_BLOCK = 'the file has no end-of-file block'

/** Cuts bytes into runs, keeping back a block that is not whole yet. */
class Framer {
  offset: number
  rest = NO_BYTES
  endsInEmptyBlock = false
  private readonly lastBlock: number

  constructor(offset: number, lastBlock: number) {
    this.offset = offset
    this.lastBlock = lastBlock
  }

  get done(): boolean {
    return this.offset > this.lastBlock
  }

  *push(chunk: Uint8Array): Generator<BlockRun> {
    let bytes = chunk
    if (this.rest.length > 0) {
      // Only the block that straddles two chunks is copied, not the whole chunk.
      const size = blockSize(this.rest, 0)
      const missing = size > 0 ? size - this.rest.length : chunk.length
      yield* this.frame(concat([this.rest, chunk.subarray(0, missing)]))
      bytes = chunk.subarray(missing)
    }
    if (bytes.length > 0) yield* this.frame(bytes)
  }

  private *frame(bytes: Uint8Array): Generator<BlockRun> {
    this.rest = bytes
    while (!this.done) {
      const run = this.nextRun()
      if (!run) return
      yield run
    }
  }

  private nextRun(): BlockRun | undefined {
    const { rest, offset } = this
    let at = 0
    let size = 0
    while (size < MAX_RUN && offset + at <= this.lastBlock) {
      const length = blockSize(rest, at)
      if (length === NEED_MORE || at + length > rest.length) break
      const holds = length === NOT_A_BLOCK ? Infinity : inflatedSize(rest, at + length)
      if (holds > MAX_BLOCK) {
        if (at > 0) break // The good blocks before it come first.
        throw new ModstreamError('corrupt', 'no valid BGZF block starts here', {
          place: `byte ${offset}`,
          remedy: `${DAMAGED} Log text that got into the same file does this too.`,
        })
      }
      this.endsInEmptyBlock = holds === 0
      at += length
      size += holds
    }
    this.rest = rest.subarray(at)
    this.offset += at
    return at > 0 ? { blocks: rest.subarray(0, at), offset, size } : undefined
  }
}

async function* gathered(chunks: Chunks, least: number): Chunks {
  let pieces: Uint8Array[] = []
  let size = 0
  for await (const chunk of chunks) {
    pieces.push(chunk)
    size += chunk.length
    if (size < least) continue
    yield concat(pieces)
    pieces = []
    size = 0
  }
  if (size > 0) yield concat(pieces)
}

/** Finds the blocks of a BGZF stream without inflating them. Throws `truncated` after the last whole one. */
export async function* frameRuns(chunks: Chunks, options: FrameOptions = {}): AsyncIterable<BlockRun> {
  const { offset = 0, lastBlock = Infinity, gather = GATHER } = options
  const framer = new Framer(offset, lastBlock)
  for await (const chunk of gathered(chunks, gather)) {
    yield* framer.push(chunk)
    if (framer.done) return
  }
  if (framer.rest.length > 0) throw truncated('the file ends inside a compressed block', framer.offset)
  if (lastBlock !== Infinity) throw truncated('the file ends before the data that its index lists', framer.offset)
  if (!framer.endsInEmptyBlock) throw truncated(NO_EOF_BLOCK, framer.offset)
}
