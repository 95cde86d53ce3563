import type { Runtime } from '../runtime.ts'
import type { ByteSource } from '../source/source.ts'
import { blocksIn, inflatedSize, MAX_BLOCK_BYTES } from './block.ts'
import { type BlockRun, frameRuns } from './frame.ts'
import { type Inflated, inflateRuns, type Lookahead } from './inflate.ts'

/**
 * A place in a BGZF file. The upper 48 bits are the file offset of a block, and the lower 16 are an offset into that
 * block's inflated bytes. It is a bigint because a number would lose precision in files of over 137 GB.
 */
export type VirtualOffset = bigint

/** The part of a BGZF file between two virtual offsets. */
export interface VirtualRange {
  start: VirtualOffset
  /** If absent, the range runs to the end of the file. */
  end?: VirtualOffset
}

const WITHIN_BLOCK_BITS = 16n
const WITHIN_BLOCK_MASK = 0xffffn

/** The virtual offset of a byte, from the file offset of its block and its offset in the inflated block. */
export function virtualOffset(blockOffset: number, offsetInBlock: number): VirtualOffset {
  return (BigInt(blockOffset) << WITHIN_BLOCK_BITS) | BigInt(offsetInBlock)
}

/** The file offset of the block that a virtual offset points into. */
export function blockOf(offset: VirtualOffset): number {
  return Number(offset >> WITHIN_BLOCK_BITS)
}

/** How far into its block's inflated bytes a virtual offset points. */
export function withinBlock(offset: VirtualOffset): number {
  return Number(offset & WITHIN_BLOCK_MASK)
}

/** About how many bytes of the file the ranges take. A range without an end counts as 0 if the file's size is unknown. */
export function compressedSize(ranges: readonly VirtualRange[], fileSize: number | undefined): number {
  let total = 0
  for (const { start, end } of ranges) {
    const endOffset = end === undefined ? fileSize : blockOf(end)
    if (endOffset !== undefined) total += endOffset - blockOf(start)
  }
  return total
}

/** The virtual offset of the byte that lies `distance` bytes before the end of a run's inflated bytes. It must be in the run. */
export function offsetBeforeEnd({ blocks, offset, size }: BlockRun, distance: number): VirtualOffset {
  let offsetInBlock = size - distance
  for (const [start, end] of blocksIn(blocks)) {
    const blockBytes = inflatedSize(blocks, end)
    if (offsetInBlock < blockBytes) return virtualOffset(offset + start, offsetInBlock)
    offsetInBlock -= blockBytes
  }
  return virtualOffset(offset + blocks.length, 0)
}

/** Inflates exactly the bytes between two virtual offsets. */
export async function* inflateRange(
  source: Pick<ByteSource, 'read'>,
  { start, end }: VirtualRange,
  runtime: Runtime,
  threads = 1,
  lookahead?: Lookahead,
): AsyncIterable<Inflated> {
  const startBlock = blockOf(start)
  const endBlock = end === undefined ? Infinity : blockOf(end)
  const bytesOfEndBlock = end === undefined ? 0 : withinBlock(end)
  const needsEndBlock = bytesOfEndBlock > 0
  // The size of the end block is not known before it is read, so the largest possible size is asked for.
  const chunks = source.read(startBlock, needsEndBlock ? endBlock + MAX_BLOCK_BYTES : endBlock)
  const runs = frameRuns(chunks, { offset: startBlock, lastBlock: needsEndBlock ? endBlock : endBlock - 1 })
  for await (const { bytes, run } of inflateRuns(runs, runtime, threads, lookahead)) {
    const from = run.offset === startBlock ? withinBlock(start) : 0
    let to = bytes.length
    if (needsEndBlock && run.offset + run.blocks.length > endBlock) {
      const endBlockSize = inflatedSize(run.blocks, run.blocks.length)
      to = bytes.length - endBlockSize + bytesOfEndBlock
    }
    yield { bytes: bytes.subarray(from, to), run }
  }
}
