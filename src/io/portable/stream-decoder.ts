// Each block gets a `DecompressionStream` of its own, because the standard allows one gzip member to a stream. Blocks
// cannot be joined into one deflate stream either: where a block's last bit lies is known only once it is inflated.
// Several streams at once are no faster than one after another, since they all run on the calling thread.

import { MAX_BLOCK_BYTES } from '../bgzf/block.ts'
import { type BlockDecoder, checkLength } from './block-decoder.ts'

function ignore(): void {}

/** The content of a block. The stream checks the CRC. */
function contentOf(block: Uint8Array): ReadableStream<Uint8Array> {
  const { readable, writable } = new DecompressionStream('gzip')
  const writer = writable.getWriter()
  // A failed write also fails the reading side, which is where the error is taken from.
  writer.write(block as Uint8Array<ArrayBuffer>).catch(ignore)
  writer.close().catch(ignore)
  return readable
}

/** Copies chunks into `out` until the stream ends. More content than fits is a `RangeError`. */
async function readInto(out: Uint8Array, read: () => Promise<ReadableStreamReadResult<Uint8Array>>): Promise<void> {
  let filled = 0
  while (true) {
    const next = await read()
    if (next.done) break
    out.set(next.value, filled)
    filled += next.value.length
  }
  checkLength(out, filled)
}

/** A decoder that takes the chunks as the stream makes them. In Chromium, a block is one chunk. */
export function streamDecoder(): BlockDecoder {
  return (block, out) => {
    const reader = contentOf(block).getReader()
    return readInto(out, () => reader.read())
  }
}

/** A decoder that gives the stream a buffer for a whole block. workerd allows that, and otherwise makes chunks of 4 KB. */
export function bufferedStreamDecoder(): BlockDecoder {
  let spareBuffer: ArrayBuffer | undefined
  return (block, out) => {
    const reader = contentOf(block).getReader({ mode: 'byob' })
    // The buffer is taken out while it is in use, because several files may be read at once.
    let buffer = spareBuffer
    spareBuffer = undefined
    return readInto(out, async () => {
      const next = await reader.read(new Uint8Array(buffer ?? new ArrayBuffer(MAX_BLOCK_BYTES)))
      // A read takes the buffer away, and returns its memory as a new buffer.
      buffer = next.value?.buffer
      if (next.done) spareBuffer = buffer
      return next
    })
  }
}
