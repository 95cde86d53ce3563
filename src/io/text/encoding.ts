import { type Chunks, collect, encodeText, sliceChunks, startsWith } from '../../core/bytes.ts'
import { type Compression, compressionOf, decompress } from '../compression.ts'
import type { Runtime } from '../runtime.ts'
import type { PeekableSource } from '../source/peekable.ts'

/** How a file is compressed and encoded, as its first bytes show. */
export interface FileEncoding {
  compression: Compression
  encoding: 'utf-8' | 'utf-16le' | 'utf-16be'
  /** The length in bytes of the byte-order mark before UTF-8 content: 3, or 0 if there is none. */
  mark: number
}

function encodingOf(head: Uint8Array): FileEncoding['encoding'] {
  if (startsWith(head, '\xff\xfe')) return 'utf-16le'
  if (startsWith(head, '\xfe\xff')) return 'utf-16be'
  // Without a byte-order mark, UTF-16 can be recognised because every other byte of ASCII text is zero.
  const zeros = Array.from(head.subarray(0, 8), byte => (byte === 0 ? '0' : 'x')).join('')
  if (zeros === 'x0x0x0x0') return 'utf-16le'
  return zeros === '0x0x0x0x' ? 'utf-16be' : 'utf-8'
}

/** Detects a file's compression and text encoding, without using up a pipe. */
export async function detectFileEncoding(source: PeekableSource, runtime: Runtime): Promise<FileEncoding> {
  const compression = compressionOf(await source.peek())
  const head = await collect(decompress(source.head(), compression, runtime, { noReadAhead: true }), 8)
  return { compression, encoding: encodingOf(head), mark: startsWith(head, '\xef\xbb\xbf') ? 3 : 0 }
}

/** Converts text from another encoding to UTF-8. */
async function* transcode(chunks: Chunks, encoding: string): Chunks {
  const decoder = new TextDecoder(encoding)
  for await (const chunk of chunks) yield encodeText(decoder.decode(chunk, { stream: true }))
  yield encodeText(decoder.decode())
}

/** Yields a file's content: decompressed and, if it is text, as UTF-8 without a byte-order mark. */
export function decodeContent(
  chunks: Chunks,
  { compression, encoding, mark }: FileEncoding,
  runtime: Runtime,
  options?: Parameters<typeof decompress>[3],
): Chunks {
  const content = decompress(chunks, compression, runtime, options)
  if (encoding !== 'utf-8') return transcode(content, encoding)
  return mark > 0 ? sliceChunks(content, mark) : content
}

/** Returns enough of the start of a file's content to recognise its format. */
export async function contentHead(source: PeekableSource, runtime: Runtime): Promise<Uint8Array> {
  const wrapping = await detectFileEncoding(source, runtime)
  const minBytes = wrapping.compression === 'none' ? 1024 : 4
  return collect(decodeContent(source.head(), wrapping, runtime, { noReadAhead: true }), minBytes)
}
