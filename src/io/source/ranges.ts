import { type Chunks, plain } from '../../core/bytes.ts'
import { ModstreamError } from '../../core/errors.ts'
import { KB } from '../../core/limits.ts'
import type { ByteSource } from './source.ts'

/** Large enough that the cost of a read vanishes, small enough that what it inflates to stays in cache. */
export const READ_BYTES = 512 * KB

export interface Ranges {
  name: string
  /** If unknown, a short read is the end. */
  size: number | undefined
  /** Up to `length` bytes at `position`, in memory of their own. */
  readAt(position: number, length: number): Promise<Uint8Array> | Uint8Array
  sibling?: ByteSource['sibling']
  close?(): Promise<void>
}

/** A source over anything that can be read at an offset. It reads one chunk ahead. */
export function rangeSource({ name, size, readAt, sibling, close }: Ranges): ByteSource {
  function request(position: number, end: number): Promise<Uint8Array> | undefined {
    if (position >= end) return undefined
    const pending = Promise.resolve(readAt(position, Math.min(READ_BYTES, end - position)))
    pending.catch(() => {}) // Nobody awaits the last read-ahead after an early stop.
    return pending
  }

  async function* read(start: number, end = Infinity): Chunks {
    const stop = Math.min(end, size ?? Infinity)
    let position = start
    for (let next = request(position, stop); next; ) {
      const chunk = await next
      if (size === undefined && chunk.length < Math.min(READ_BYTES, stop - position)) return yield plain(chunk)
      if (chunk.length === 0) {
        throw new ModstreamError('truncated', 'the file shrank while it was being read', { file: name })
      }
      position += chunk.length
      next = request(position, stop)
      yield plain(chunk)
    }
  }

  return { name, access: 'random', size, read, sibling, close: async () => close?.() }
}
