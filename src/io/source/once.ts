import { asUint8Array, type Chunks, NO_BYTES } from '../../core/bytes.ts'
import { ModstreamError } from '../../core/errors.ts'
import type { ByteSource } from './source.ts'

/** A source over a pipe, or any other stream that can be read only once. */
export class OnceSource implements ByteSource {
  readonly name: string
  readonly access = 'once'
  readonly size = undefined
  private readonly chunks: AsyncIterator<Uint8Array>
  private readonly cancel: (() => void) | undefined
  private position = 0
  private unread = NO_BYTES
  private closed = false
  private rejectPendingRead: ((error: unknown) => void) | undefined

  /** `cancel` must end the stream even while it waits for data. Calling `return` on its iterator cannot do that. */
  constructor(name: string, chunks: Chunks, cancel?: () => void) {
    this.name = name
    this.chunks = chunks[Symbol.asyncIterator]()
    this.cancel = cancel
  }

  async *read(start: number, end = Infinity): Chunks {
    if (start !== this.position || this.closed) throw this.alreadyReadError()
    while (this.position < end) {
      if (this.unread.length === 0) {
        const hasMore = await this.refill()
        if (!hasMore) return
      }
      const chunk = this.unread.subarray(0, Math.min(this.unread.length, end - this.position))
      this.unread = this.unread.subarray(chunk.length)
      this.position += chunk.length
      yield chunk
    }
  }

  async close(): Promise<void> {
    if (this.closed) return
    this.closed = true
    this.rejectPendingRead?.(this.alreadyReadError())
    this.cancel?.()
    // This is not awaited, because a generator's `return` waits for its pending `next`, which may never finish.
    this.chunks.return?.().catch(() => {})
  }

  /** Puts the next chunk in `unread`. Returns false at the end of the stream. */
  private async refill(): Promise<boolean> {
    if (this.closed) throw this.alreadyReadError()
    const next = await new Promise<IteratorResult<Uint8Array>>((resolve, reject) => {
      this.rejectPendingRead = reject
      this.chunks.next().then(resolve, reject)
    })
    if (next.done) return false
    if (!ArrayBuffer.isView(next.value)) {
      throw new ModstreamError('bad-option', 'the stream must give bytes (Uint8Array)', { file: this.name })
    }
    this.unread = asUint8Array(next.value)
    return true
  }

  private alreadyReadError(): ModstreamError {
    return new ModstreamError('io', 'this stream is closed or has been read already', {
      file: this.name,
      remedy: 'To read the input twice, open it from a file, a URL or bytes.',
    })
  }
}
