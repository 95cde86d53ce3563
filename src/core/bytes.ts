import { decodeWithCodePage } from './code-page.ts'

/** A stream of bytes, in pieces of any size. */
export type Chunks = AsyncIterable<Uint8Array>

export const NO_BYTES: Uint8Array = new Uint8Array(0)

const decoder = new TextDecoder()
const encoder = new TextEncoder()

/** A call to TextDecoder costs more than a loop over a name of up to this many bytes. */
const MAX_SHORT_TEXT = 12
const MAX_ASCII = 127
/** What TextDecoder gives for bytes that are not UTF-8. */
const REPLACEMENT_CHARACTER = '\ufffd'

function decodeWhole(bytes: Uint8Array): string {
  const text = decoder.decode(bytes)
  return text.includes(REPLACEMENT_CHARACTER) ? decodeWithCodePage(bytes) : text
}

/**
 * Decodes UTF-8, or else Windows-1252. Every format uses this, so a name in one file matches the same name in another.
 */
export function decodeText(bytes: Uint8Array, start = 0, end = bytes.length): string {
  if (end - start > MAX_SHORT_TEXT) return decodeWhole(bytes.subarray(start, end))
  let text = ''
  for (let offset = start; offset < end; offset++) {
    if (bytes[offset] > MAX_ASCII) return decodeWhole(bytes.subarray(start, end))
    text += String.fromCharCode(bytes[offset])
  }
  return text
}

/** Encodes text as UTF-8. */
export function encodeText(text: string): Uint8Array {
  return encoder.encode(text)
}

/** A DataView on the same memory. */
export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength)
}

/**
 * The same memory as a plain Uint8Array. V8 slows a hot loop down if it is given both Uint8Arrays and Node's Buffers.
 */
export function asUint8Array(bytes: ArrayBufferView): Uint8Array {
  return new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.byteLength)
}

/** Joins arrays into one. A single array is returned as it is, without a copy. */
export function concat(pieces: readonly Uint8Array[]): Uint8Array {
  if (pieces.length === 1) return pieces[0]
  const joined = new Uint8Array(pieces.reduce((sum, piece) => sum + piece.length, 0))
  let offset = 0
  for (const piece of pieces) {
    joined.set(piece, offset)
    offset += piece.length
  }
  return joined
}

/** Whether the bytes at `offset` are the characters of `magic`, one byte for each. */
export function startsWith(bytes: Uint8Array, magic: string, offset = 0): boolean {
  for (let i = 0; i < magic.length; i++) {
    if (bytes[offset + i] !== magic.charCodeAt(i)) return false
  }
  return true
}

/** Joins a stream into one array. It stops after the chunk that brings the size to `enough` bytes. */
export async function collect(chunks: Chunks, enough = Infinity): Promise<Uint8Array> {
  const pieces: Uint8Array[] = []
  let size = 0
  for await (const chunk of chunks) {
    pieces.push(chunk)
    size += chunk.length
    if (size >= enough) break
  }
  return concat(pieces)
}

/** Yields the bytes [start, end) of a stream. */
export async function* sliceChunks(chunks: Chunks, start: number, end = Infinity): Chunks {
  let offset = 0
  for await (const chunk of chunks) {
    if (offset + chunk.length > start) {
      yield chunk.subarray(Math.max(0, start - offset), Math.min(chunk.length, end - offset))
    }
    offset += chunk.length
    if (offset >= end) return
  }
}
