import { decodeWithCodePage } from './code-page.ts'

export type Chunks = AsyncIterable<Uint8Array>

export const NO_BYTES: Uint8Array = new Uint8Array(0)

const decoder = new TextDecoder()
const encoder = new TextEncoder()

function decodeWhole(bytes: Uint8Array): string {
  const text = decoder.decode(bytes)
  return text.includes('\ufffd') ? decodeWithCodePage(bytes) : text
}

/** UTF-8, or else Windows-1252. Every format is decoded here, so a name in one file matches the same name in another. */
export function decodeText(bytes: Uint8Array, start = 0, end = bytes.length): string {
  // A call into TextDecoder costs more than a short name does by hand.
  if (end - start > 12) return decodeWhole(bytes.subarray(start, end))
  let text = ''
  for (let at = start; at < end; at++) {
    if (bytes[at] > 127) return decodeWhole(bytes.subarray(start, end))
    text += String.fromCharCode(bytes[at])
  }
  return text
}

export function encodeText(text: string): Uint8Array {
  return encoder.encode(text)
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength)
}

/** The same bytes as a plain Uint8Array: hot loops stay monomorphic only if they never meet a Buffer. */
export function plain(bytes: ArrayBufferView): Uint8Array {
  return new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.byteLength)
}

export function concat(pieces: readonly Uint8Array[]): Uint8Array {
  if (pieces.length === 1) return pieces[0]
  const joined = new Uint8Array(pieces.reduce((sum, piece) => sum + piece.length, 0))
  let at = 0
  for (const piece of pieces) {
    joined.set(piece, at)
    at += piece.length
  }
  return joined
}

export function startsWith(bytes: Uint8Array, magic: string, at = 0): boolean {
  for (let i = 0; i < magic.length; i++) if (bytes[at + i] !== magic.charCodeAt(i)) return false
  return true
}

/** Joins a stream into one array, stopping with the chunk that reaches `enough`. */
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

/** The part [start, end) of a stream. */
export async function* sliceChunks(chunks: Chunks, start: number, end = Infinity): Chunks {
  let at = 0
  for await (const chunk of chunks) {
    if (at + chunk.length > start) yield chunk.subarray(Math.max(0, start - at), Math.min(chunk.length, end - at))
    at += chunk.length
    if (at >= end) return
  }
}
