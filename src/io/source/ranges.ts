import { asUint8Array, type Chunks } from '../../core/bytes.ts'
import { ModstreamError } from '../../core/errors.ts'
import { KB } from '../../core/limits.ts'
import type { ByteSource } from './source.ts'

/** The size of one read: large enough to make its overhead negligible, small enough to inflate within the CPU cache. */
export const READ_BYTES = 512 * KB

/** Anything that can be read at an offset. */
export interface RangeReader {
  name: string
  /** If the size is unknown, a read that returns too few bytes marks the end. */
  size: number | undefined
  /** Returns up to `length` bytes from `position`, in memory that will not be reused. */
  readAt(position: number, length: number): Promise<Uint8Array> | Uint8Array
  sibling?: ByteSource['sibling']
  close?(): Promise<void>
}

/** Makes a source of a `RangeReader`. The next chunk is requested while the caller works on the current one. */
export function rangeSource({ name, size, readAt, sibling, close }: RangeReader): ByteSource {
  function startRead(position: number, end: number): Promise<Uint8Array> | undefined {
    if (position >= end) return undefined
    const pending = Promise.resolve(readAt(position, Math.min(READ_BYTES, end - position)))
    // If the caller stops early, nothing awaits the last read, and its failure must not go unhandled.
    pending.catch(() => {})
    return pending
  }

  async function* read(start: number, end = Infinity): Chunks {
    const stop = Math.min(end, size ?? Infinity)
    let position = start
    let pendingChunk = startRead(position, stop)
    while (pendingChunk) {
      const chunk = await pendingChunk
      const isShort = chunk.length < Math.min(READ_BYTES, stop - position)
      if (size === undefined && isShort) {
        yield asUint8Array(chunk)
        return
      }
      if (chunk.length === 0) {
        throw new ModstreamError('truncated', 'the file shrank while it was being read', { file: name })
      }
      position += chunk.length
      pendingChunk = startRead(position, stop)
      yield asUint8Array(chunk)
    }
  }

  return { name, access: 'random', size, read, sibling, close: async () => close?.() }
}
