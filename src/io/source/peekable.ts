import { type Chunks, collect, concat, NO_BYTES } from '../../core/bytes.ts'
import { ModstreamError, messageOf, withoutSecrets } from '../../core/errors.ts'
import { KB } from '../../core/limits.ts'
import type { InputOptions } from './options.ts'
import type { ByteSource } from './source.ts'

/** One block of any BGZF file fits in this. */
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
  private readonly warned = new Set<string>()
  private kept = NO_BYTES
  private whole = false
  private readonly closeOnAbort = (): void => void this.close().catch(() => {})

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
    return this.whole ? this.kept.length : this.source.size
  }
  get remote(): boolean {
    return this.source.remote === true
  }

  /** Tells whoever opened the source of a doubt about its content, once for each `kind` however often it is read. */
  warn(kind: string, problem: string, place?: string): void {
    if (this.warned.has(kind)) return
    this.warned.add(kind)
    this.onNotice?.({ level: 'warning', message: `${this.name}${place ? `, ${place}` : ''}: ${problem}` })
  }

  /** At least the first `length` bytes, unless the data is shorter. */
  async peek(length = FIRST_PEEK): Promise<Uint8Array> {
    if (this.kept.length < length && !this.whole) {
      this.kept = concat([this.kept, await collect(this.guarded(this.kept.length, length))])
      this.whole = this.kept.length < length || this.kept.length === this.source.size
    }
    return this.kept
  }

  /** The data from its start, in growing peeks, for a reader that will stop after the header. */
  async *head(): Chunks {
    for (let at = 0; ; ) {
      const bytes = await this.peek(Math.max(FIRST_PEEK, at * 4))
      if (bytes.length === at) return
      yield bytes.subarray(at)
      at = bytes.length
    }
  }

  async *read(start: number, end = Infinity): Chunks {
    const { kept, whole } = this
    this.signal?.throwIfAborted()
    try {
      if (start < kept.length) yield kept.subarray(start, Math.min(end, kept.length))
      if (end > kept.length && !whole) yield* this.guarded(Math.max(start, kept.length), end)
    } finally {
      // However far the reader got, a stream has had its one pass.
      if (this.access === 'once' && end === Infinity) await this.close()
    }
  }

  close(): Promise<void> {
    this.signal?.removeEventListener('abort', this.closeOnAbort)
    return this.source.close()
  }

  private async *guarded(start: number, end: number): Chunks {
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
