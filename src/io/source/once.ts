import { type Chunks, NO_BYTES, plain } from '../../core/bytes.ts'
import { ModstreamError } from '../../core/errors.ts'
import type { ByteSource } from './source.ts'

/** A pipe or any other stream that goes by once. */
export class OnceSource implements ByteSource {
  readonly name: string
  readonly access = 'once'
  readonly size = undefined
  private readonly chunks: AsyncIterator<Uint8Array>
  private readonly cancel: (() => void) | undefined
  private position = 0
  private unread = NO_BYTES
  private closed = false
  private interrupt: ((error: unknown) => void) | undefined

  /** `cancel` ends a stream that is waiting for data, which returning from its iterator cannot. */
  constructor(name: string, chunks: Chunks, cancel?: () => void) {
    this.name = name
    this.chunks = chunks[Symbol.asyncIterator]()
    this.cancel = cancel
  }

  async *read(start: number, end = Infinity): Chunks {
    if (start !== this.position || this.closed) throw this.spent()
    while (this.position < end) {
      if (this.unread.length === 0 && !(await this.refill())) return
      const chunk = this.unread.subarray(0, Math.min(this.unread.length, end - this.position))
      this.unread = this.unread.subarray(chunk.length)
      this.position += chunk.length
      yield chunk
    }
  }

  async close(): Promise<void> {
    if (this.closed) return
    this.closed = true
    this.interrupt?.(this.spent())
    this.cancel?.()
    // Not awaited: a generator answers only once its pending `next` has.
    this.chunks.return?.().catch(() => {})
  }

  private async refill(): Promise<boolean> {
    if (this.closed) throw this.spent()
    const next = await new Promise<IteratorResult<Uint8Array>>((resolve, reject) => {
      this.interrupt = reject
      this.chunks.next().then(resolve, reject)
    })
    if (next.done) return false
    if (!ArrayBuffer.isView(next.value)) {
      throw new ModstreamError('bad-option', 'the stream must give bytes (Uint8Array)', { file: this.name })
    }
    this.unread = plain(next.value)
    return true
  }

  private spent(): ModstreamError {
    return new ModstreamError('io', 'this stream is closed or has been read already', {
      file: this.name,
      remedy: 'To read the input twice, open it from a file, a URL or bytes.',
    })
  }
}
