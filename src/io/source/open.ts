import { type Chunks, plain } from '../../core/bytes.ts'
import { badOption, hasCode, ModstreamError, messageOf, withoutSecrets } from '../../core/errors.ts'
import type { Runtime } from '../runtime.ts'
import { type FileHandle, handleSource } from './handle.ts'
import { isWeb, parseAddress } from './http/address.ts'
import { checkHttpOptions } from './http/request.ts'
import { HttpSource } from './http/source.ts'
import { OnceSource } from './once.ts'
import type { InputOptions } from './options.ts'
import { PeekableSource } from './peekable.ts'
import { rangeSource } from './ranges.ts'
import type { ByteSource } from './source.ts'

/** A URL (http, https, s3, gs), a path in Node (`-` is standard input), or the data in any of these forms. */
export type Input =
  string | URL | Blob | Uint8Array | ArrayBuffer | ReadableStream<Uint8Array> | AsyncIterable<Uint8Array> | FileHandle

/** Not by its async iterator, which some browsers lack, and which cannot cancel a read that is waiting. */
function streamSource(stream: ReadableStream<Uint8Array>): ByteSource {
  if (stream.locked) throw badOption('the stream is being read already')
  const reader = stream.getReader()
  const chunks: Chunks = {
    [Symbol.asyncIterator]: () => ({ next: () => reader.read() as Promise<IteratorResult<Uint8Array>> }),
  }
  return new OnceSource('stream', chunks, () => void reader.cancel().catch(() => {}))
}

function blobSource(blob: Blob & { name?: string }): ByteSource {
  const readAt = async (at: number, length: number): Promise<Uint8Array> =>
    new Uint8Array(await blob.slice(at, at + length).arrayBuffer())
  return rangeSource({ name: blob.name || 'blob', size: blob.size, readAt })
}

function bytesSource(bytes: Uint8Array): ByteSource {
  return rangeSource({ name: 'bytes', size: bytes.length, readAt: (at, length) => bytes.subarray(at, at + length) })
}

async function toSource(input: Input, runtime: Runtime, options: InputOptions): Promise<ByteSource> {
  if (typeof input === 'string' || input instanceof URL) {
    const name = `${input}`
    if (!isWeb(name)) return runtime.openPath(name)
    checkHttpOptions(options)
    return new HttpSource(parseAddress(name), options)
  }
  if (ArrayBuffer.isView(input)) return bytesSource(plain(input))
  if (input instanceof ArrayBuffer) return bytesSource(new Uint8Array(input))
  if (typeof input === 'object' && input !== null) {
    if ('getReader' in input) return streamSource(input)
    if ('arrayBuffer' in input && 'slice' in input) return blobSource(input)
    if (Symbol.asyncIterator in input) {
      // A Node stream that is waiting for data ends only by `destroy`.
      return new OnceSource('stream', input, () => (input as { destroy?(): void }).destroy?.())
    }
    if ('read' in input) {
      return handleSource(input, 'filehandle').catch((error: unknown) => {
        throw new ModstreamError('io', `could not be read (${withoutSecrets(messageOf(error))})`, {
          file: 'filehandle',
        })
      })
    }
  }
  throw badOption('the input must be a URL, a path, a Blob, bytes, a stream of bytes or a filehandle')
}

async function peeked(source: ByteSource, options: InputOptions, length: number | undefined): Promise<PeekableSource> {
  const peekable = new PeekableSource(source, options)
  // A small file that is wanted whole, such as an index, is worth a single request.
  return closingOnError(peekable, () => peekable.peek(source.remote ? length : undefined).then(() => peekable))
}

/** `wanted` is how many of its first bytes are sure to be read, if it has them. */
export async function openSource(
  input: Input | PeekableSource,
  runtime: Runtime,
  options: InputOptions,
  wanted?: number,
): Promise<PeekableSource> {
  options.signal?.throwIfAborted()
  // A job has opened it already, to see what it is.
  if (input instanceof PeekableSource) return input
  return peeked(await toSource(input, runtime, options), options, wanted)
}

/** The first of these files beside `source` that exists. */
export async function openSibling(
  source: ByteSource,
  renames: readonly ((path: string) => string)[],
  options: InputOptions,
  wanted?: number,
): Promise<PeekableSource | undefined> {
  if (!source.sibling) return undefined
  for (const rename of renames) {
    try {
      return await peeked(await source.sibling(rename), options, wanted)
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
