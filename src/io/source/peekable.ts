import { type Chunks, collect, concat, NO_BYTES } from '../../core/bytes.ts'
import { ModstreamError, messageOf, withoutSecrets } from '../../core/errors.ts'
import { KB } from '../../core/limits.ts'
import type { InputOptions } from './options.ts'
import type { ByteSource } from './source.ts'

/** The default number of bytes to peek at. One block of any BGZF file fits in it. */
const FIRST_PEEK = 64 * KB

/**
 * A source that remembers its first bytes. Formats are recognised and headers parsed from those, so a pipe can
 * still be read from its start afterwards, and a URL is not asked twice. It also applies the abort signal.
 */
export class PeekableSource implements ByteSource {
  readonly sibling: ByteSource['sibling']
  private readonly source: ByteSource
  private readonly signal: AbortSignal | undefined
  private readonly onNotice: InputOptions['onNotice']
  private readonly warnedKinds = new Set<string>()
  private firstBytes = NO_BYTES
  private hasAllBytes = false
  private readonly closeOnAbort = (): void => {
    this.close().catch(() => {})
  }

  constructor(source: ByteSource, { signal, onNotice }: InputOptions = {}) {
    this.onNotice = onNotice
    this.source = source
    this.signal = signal
    this.sibling = source.sibling?.bind(source)
    signal?.addEventListener('abort', this.closeOnAbort)
  }

  get name(): string {
    return this.source.name
  }
  get access(): ByteSource['access'] {
    return this.source.access
  }
  get size(): number | undefined {
    return this.hasAllBytes ? this.firstBytes.length : this.source.size
  }
  get remote(): boolean {
    return this.source.remote === true
  }

  /** Sends a warning about the content to `onNotice`. Each `kind` is sent only once, however often the file is read. */
  warn(kind: string, problem: string, place?: string): void {
    if (this.warnedKinds.has(kind)) return
    this.warnedKinds.add(kind)
    this.onNotice?.({ level: 'warning', message: `${this.name}${place ? `, ${place}` : ''}: ${problem}` })
  }

  /** Returns at least the first `length` bytes, or all the data if it is shorter. */
  async peek(length = FIRST_PEEK): Promise<Uint8Array> {
    if (this.firstBytes.length < length && !this.hasAllBytes) {
      const moreBytes = await collect(this.readFromSource(this.firstBytes.length, length))
      this.firstBytes = concat([this.firstBytes, moreBytes])
      this.hasAllBytes = this.firstBytes.length < length || this.firstBytes.length === this.source.size
    }
    return this.firstBytes
  }

  /** Yields the data from its start without using up a pipe. It is meant for a reader that stops after the header. */
  async *head(): Chunks {
    let position = 0
    while (true) {
      const bytes = await this.peek(Math.max(FIRST_PEEK, position * 4))
      if (bytes.length === position) return
      yield bytes.subarray(position)
      position = bytes.length
    }
  }

  async *read(start: number, end = Infinity): Chunks {
    const { firstBytes, hasAllBytes } = this
    this.signal?.throwIfAborted()
    try {
      if (start < firstBytes.length) yield firstBytes.subarray(start, Math.min(end, firstBytes.length))
      if (end > firstBytes.length && !hasAllBytes) yield* this.readFromSource(Math.max(start, firstBytes.length), end)
    } finally {
      // A stream cannot be read again, even if the reader stopped early.
      if (this.access === 'once' && end === Infinity) await this.close()
    }
  }

  close(): Promise<void> {
    this.signal?.removeEventListener('abort', this.closeOnAbort)
    return this.source.close()
  }

  /** Reads from the wrapped source, checking the abort signal and adding the file's name to any error. */
  private async *readFromSource(start: number, end: number): Chunks {
    try {
      this.signal?.throwIfAborted()
      for await (const chunk of this.source.read(start, end)) {
        this.signal?.throwIfAborted()
        yield chunk
      }
    } catch (error) {
      this.signal?.throwIfAborted()
      if (error instanceof ModstreamError) throw error
      const problem = `could not be read (${withoutSecrets(messageOf(error))})`
      throw new ModstreamError('io', problem, { file: this.name, cause: error })
    }
    this.signal?.throwIfAborted()
  }
}
