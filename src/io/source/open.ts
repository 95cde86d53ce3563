import { asUint8Array, type Chunks } from '../../core/bytes.ts'
import { badOption, hasCode, ModstreamError, messageOf, withoutSecrets } from '../../core/errors.ts'
import type { Runtime } from '../runtime.ts'
import { type FileHandle, handleSource } from './handle.ts'
import { type Address, isRemoteUrl, parseAddress, splitBucketUrl } from './http/address.ts'
import { checkHttpOptions } from './http/request.ts'
import { HttpSource } from './http/source.ts'
import { OnceSource } from './once.ts'
import type { InputOptions } from './options.ts'
import { PeekableSource } from './peekable.ts'
import { rangeSource } from './ranges.ts'
import type { ByteSource } from './source.ts'

/**
 * Anything that can be read: a URL (http, https, s3 or gs), a path in Node (`-` is standard input), a Blob, bytes, a
 * stream of bytes or a file handle.
 */
export type Input =
  string | URL | Blob | Uint8Array | ArrayBuffer | ReadableStream<Uint8Array> | AsyncIterable<Uint8Array> | FileHandle

/** Uses the stream's reader. Some browsers lack its async iterator, which also cannot cancel a waiting read. */
function streamSource(stream: ReadableStream<Uint8Array>): ByteSource {
  if (stream.locked) throw badOption('the stream is being read already')
  const reader = stream.getReader()
  const chunks: Chunks = {
    [Symbol.asyncIterator]: () => ({ next: () => reader.read() as Promise<IteratorResult<Uint8Array>> }),
  }
  return new OnceSource('stream', chunks, () => {
    reader.cancel().catch(() => {})
  })
}

function blobSource(blob: Blob & { name?: string }): ByteSource {
  const readAt = async (position: number, length: number): Promise<Uint8Array> =>
    new Uint8Array(await blob.slice(position, position + length).arrayBuffer())
  return rangeSource({ name: blob.name || 'blob', size: blob.size, readAt })
}

function bytesSource(bytes: Uint8Array): ByteSource {
  return rangeSource({
    name: 'bytes',
    size: bytes.length,
    readAt: (position, length) => bytes.subarray(position, position + length),
  })
}

const isName = (input: Input): input is string | URL => typeof input === 'string' || input instanceof URL

/** Opens any input but a remote one. */
async function toSource(input: Input, runtime: Runtime): Promise<ByteSource> {
  if (isName(input)) return runtime.openPath(`${input}`)
  if (ArrayBuffer.isView(input)) return bytesSource(asUint8Array(input))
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

/** Reads the first bytes, so that a missing or unreadable input fails when it is opened. */
async function toPeekable(
  source: ByteSource,
  options: InputOptions,
  length: number | undefined,
): Promise<PeekableSource> {
  const peekable = new PeekableSource(source, options)
  // A small remote file that will be read whole, such as an index, is fetched in a single request.
  return closingOnError(peekable, async () => {
    await peekable.peek(source.remote ? length : undefined)
    return peekable
  })
}

async function openUrl(url: string, options: InputOptions, expectedBytes: number | undefined): Promise<PeekableSource> {
  const { credentials, headers, onNotice } = options
  checkHttpOptions(options)
  if (credentials !== undefined && typeof credentials?.open !== 'function') {
    throw badOption('credentials must be made by s3Credentials or gsCredentials')
  }
  const openAt = (address: Address): Promise<PeekableSource> =>
    toPeekable(new HttpSource(address, options), options, expectedBytes)
  const usesCredentials = credentials !== undefined && credentials.scheme === splitBucketUrl(url)?.scheme
  return usesCredentials ? credentials.open(url, { openAt, headers, onNotice }) : openAt(parseAddress(url))
}

/**
 * Opens any input as a source. `expectedBytes` says how many bytes from the start will certainly be read, so that a
 * remote file can fetch them in one request.
 */
export async function openSource(
  input: Input | PeekableSource,
  runtime: Runtime,
  options: InputOptions,
  expectedBytes?: number,
): Promise<PeekableSource> {
  options.signal?.throwIfAborted()
  // A job may have opened the input already, to find out its format.
  if (input instanceof PeekableSource) return input
  if (isName(input) && isRemoteUrl(`${input}`)) {
    const url = `${input}`
    const open = (urlOptions: InputOptions): Promise<PeekableSource> => openUrl(url, urlOptions, expectedBytes)
    return runtime.withEnvironment?.(url, options, open) ?? open(options)
  }
  return toPeekable(await toSource(input, runtime), options, expectedBytes)
}

/**
 * Opens a file beside `source`, such as its index. Each of `renames` makes one candidate path from the source's path.
 * Returns the first candidate that exists, or undefined.
 */
export async function openSibling(
  source: ByteSource,
  renames: readonly ((path: string) => string)[],
  options: InputOptions,
  expectedBytes?: number,
): Promise<PeekableSource | undefined> {
  if (!source.sibling) return undefined
  for (const rename of renames) {
    try {
      return await toPeekable(await source.sibling(rename), options, expectedBytes)
    } catch (error) {
      if (!hasCode(error, 'not-found')) throw error
    }
  }
  return undefined
}

/** Runs `work`, and closes the source only if that throws. */
export async function closingOnError<T>(source: Pick<ByteSource, 'close'>, work: () => Promise<T>): Promise<T> {
  try {
    return await work()
  } catch (error) {
    await source.close()
    throw error
  }
}

/** Runs `work`, and then closes the source whether or not that threw. */
export async function closingAfter<T>(source: Pick<ByteSource, 'close'>, work: () => Promise<T>): Promise<T> {
  try {
    return await work()
  } finally {
    await source.close()
  }
}
