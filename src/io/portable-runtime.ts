import type { Chunks } from '../core/bytes.ts'
import { badOption, quote } from '../core/errors.ts'
import { inflate } from './portable/inflate.ts'
import type { Runtime } from './runtime.ts'

/** Whether a promise is fulfilled. Its error is dropped, because a failed write also fails the reading side. */
function succeeds(promise: Promise<unknown>): Promise<boolean> {
  return promise.then(() => true).catch(() => false)
}

/** Inflates plain gzip with the runtime's `DecompressionStream`, because that checks the CRC and fflate does not. */
async function* gunzip(chunks: Chunks): Chunks {
  const { readable, writable } = new DecompressionStream('gzip')
  const reader = readable.getReader()
  const writer = writable.getWriter()
  let inputFailure: { error: unknown } | undefined

  async function writeInput(): Promise<void> {
    try {
      for await (const chunk of chunks) {
        const wasWritten = await succeeds(writer.write(chunk as Uint8Array<ArrayBuffer>))
        if (!wasWritten) return
      }
      await succeeds(writer.close())
    } catch (error) {
      inputFailure = { error }
      await succeeds(writer.abort(error))
    }
  }

  const writing = writeInput()
  try {
    while (true) {
      const next = await reader.read()
      if (next.done) break
      yield next.value
    }
  } catch (error) {
    throw inputFailure ? inputFailure.error : error
  } finally {
    await succeeds(reader.cancel())
    // Reading from the source must have stopped before any other code reads from it.
    await writing
  }
}

/** The runtime for browsers, web workers and anywhere else without Node's modules. */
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
