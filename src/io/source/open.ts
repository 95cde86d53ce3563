import { type Chunks, plain } from '../bytes.ts'
import { badOption, hasCode } from '../errors.ts'
import type { Runtime } from '../runtime.ts'
import { OnceSource } from './once.ts'
import { PeekableSource } from './peekable.ts'
import { rangeSource } from './ranges.ts'
import type { ByteSource } from './source.ts'

/** A path (`-` is standard input), bytes, or a stream of bytes. */
export type Input = string | Uint8Array | AsyncIterable<Uint8Array>

export interface InputOptions {
  /** Stops reading and closes the input; the pending call throws the signal's reason. */
  signal?: AbortSignal
  /** Hears what is worth telling a user but does not stop the run. */
  onNotice?: (notice: Notice) => void
}

export interface Notice {
  /** A `warning` bears on whether the result is what the user wanted; `info` is advice. */
  level: 'info' | 'warning'
  message: string
}

async function toSource(input: Input, runtime: Runtime): Promise<ByteSource> {
  if (typeof input === 'string') return runtime.openPath(input)
  if (ArrayBuffer.isView(input)) {
    const bytes = plain(input)
    return rangeSource({ name: 'bytes', size: bytes.length, readAt: (at, length) => bytes.subarray(at, at + length) })
  }
  if (input && Symbol.asyncIterator in Object(input)) return new OnceSource('stream', input as Chunks)
  throw badOption('the input must be a path, bytes or a stream of bytes')
}

async function peeked(source: ByteSource, { signal }: InputOptions): Promise<PeekableSource> {
  const peekable = new PeekableSource(source, signal)
  return closingOnError(peekable, () => peekable.peek().then(() => peekable))
}

export async function openSource(input: Input, runtime: Runtime, options: InputOptions): Promise<PeekableSource> {
  options.signal?.throwIfAborted()
  return peeked(await toSource(input, runtime), options)
}

/** The first of these files beside `source` that exists. */
export async function openSibling(
  source: ByteSource,
  renames: readonly ((path: string) => string)[],
  options: InputOptions,
): Promise<PeekableSource | undefined> {
  if (!source.sibling) return undefined
  for (const rename of renames) {
    try {
      return await peeked(await source.sibling(rename), options)
    } catch (error) {
      if (!hasCode(error, 'not-found')) throw error
    }
  }
  return undefined
}

export async function closingOnError<T>(source: Pick<ByteSource, 'close'>, work: () => Promise<T>): Promise<T> {
  try {
    return await work()
  } catch (error) {
    await source.close()
    throw error
  }
}

export async function closingAfter<T>(source: Pick<ByteSource, 'close'>, work: () => Promise<T>): Promise<T> {
  try {
    return await work()
  } finally {
    await source.close()
  }
}
