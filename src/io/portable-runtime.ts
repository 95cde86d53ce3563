import { inflateSync } from 'fflate'
import { type Chunks, viewOf } from '../core/bytes.ts'
import { badOption, quote } from '../core/errors.ts'
import { blocksIn, dataStart, inflatedSize, TRAILER } from './bgzf/block.ts'
import { crc32 } from './bgzf/crc32.ts'
import type { Runtime } from './runtime.ts'

function inflate(blocks: Uint8Array, size: number): Uint8Array {
  const content = new Uint8Array(size)
  const view = viewOf(blocks)
  let at = 0
  for (const [start, end] of blocksIn(blocks)) {
    const out = content.subarray(at, at + inflatedSize(blocks, end))
    if (out.length > 0) inflateSync(blocks.subarray(dataStart(blocks, start), end - TRAILER), { out })
    // fflate checks no CRC itself.
    if (crc32(out) !== view.getUint32(end - TRAILER, true)) throw new Error('incorrect data check')
    at += out.length
  }
  return content
}

/** The runtime's own decoder, since it checks the CRC of a plain gzip stream. */
async function* gunzip(chunks: Chunks): Chunks {
  const { readable, writable } = new DecompressionStream('gzip')
  const [reader, writer] = [readable.getReader(), writable.getWriter()]
  let inputFailure: { error: unknown } | undefined
  const feeding = (async (): Promise<void> => {
    try {
      for await (const chunk of chunks) if (!(await settles(writer.write(chunk as Uint8Array<ArrayBuffer>)))) return
      await settles(writer.close())
    } catch (error) {
      inputFailure = { error }
      await settles(writer.abort(error))
    }
  })()
  try {
    for (let next = await reader.read(); !next.done; next = await reader.read()) yield next.value
  } catch (error) {
    throw inputFailure ? inputFailure.error : error
  } finally {
    await settles(reader.cancel())
    // The source must be at rest before anyone else reads it.
    await feeding
  }
}

/** Whether a promise was fulfilled. A failure on the writing side is reported by the reading side. */
const settles = (promise: Promise<unknown>): Promise<boolean> => promise.then(() => true).catch(() => false)

/** For browsers, workers and any other runtime without Node's modules. */
export const portableRuntime: Runtime = {
  inflate,
  gunzip,
  openPath: async path => {
    throw badOption(
      `${quote(path.split('?')[0])} is not a full URL, and files cannot be opened by path here`,
      'For a relative URL, pass new URL(path, location.href).',
    )
  },
  cores: () => 1,
}
