import type { Runtime } from '../runtime.ts'
import type { ByteSource } from '../source/source.ts'
import { inflatedSize, MAX_BLOCK } from './block.ts'
import { frameRuns } from './frame.ts'
import { type Inflated, inflateRuns } from './inflate.ts'

/** A block's file offset above 16 bits of offset into what it holds. A double would fail past 137 GB. */
export type VirtualOffset = bigint

export interface VirtualRange {
  start: VirtualOffset
  /** Absent: up to the end of the file. */
  end?: VirtualOffset
}

export const blockOf = (offset: VirtualOffset): number => Number(offset >> 16n)
export const withinBlock = (offset: VirtualOffset): number => Number(offset & 0xffffn)

/** Inflates exactly the bytes between two virtual offsets. */
export async function* inflateRange(
  source: Pick<ByteSource, 'read'>,
  { start, end }: VirtualRange,
  runtime: Runtime,
  threads = 1,
): AsyncIterable<Inflated> {
  const offset = blockOf(start)
  const tail = end === undefined ? 0 : withinBlock(end)
  const endBlock = end === undefined ? Infinity : blockOf(end)
  const chunks = source.read(offset, tail > 0 ? endBlock + MAX_BLOCK : endBlock)
  const runs = frameRuns(chunks, { offset, lastBlock: tail > 0 ? endBlock : endBlock - 1 })
  for await (const { bytes, run } of inflateRuns(runs, runtime, threads)) {
    const isLast = tail > 0 && run.offset + run.blocks.length > endBlock
    const stop = isLast ? bytes.length - inflatedSize(run.blocks, run.blocks.length) + tail : bytes.length
    yield { bytes: bytes.subarray(run.offset === offset ? withinBlock(start) : 0, stop), run }
  }
}
