import { promisify } from 'node:util'
import { createGunzip, gunzip as gunzipAside, gunzipSync, type ZlibOptions } from 'node:zlib'
import { type Chunks, plain } from '../../core/bytes.ts'
import { KB } from '../../core/limits.ts'

const MAX_POOL = 32

const gunzipPromise = promisify(gunzipAside)

/** One buffer a little over the stated size makes it one pass without a copy; the cap stops a block that lies. */
const optionsFor = (size: number): ZlibOptions => ({ chunkSize: size + 64, maxOutputLength: size + 1 })

export function inflate(blocks: Uint8Array, size: number): Uint8Array {
  return plain(gunzipSync(blocks, optionsFor(size)))
}

export async function inflateAside(blocks: Uint8Array, size: number): Promise<Uint8Array> {
  return plain(await gunzipPromise(blocks, optionsFor(size)))
}

export async function* gunzip(chunks: Chunks): Chunks {
  const stream = createGunzip({ chunkSize: 256 * KB })
  let failure: unknown
  stream.on('error', error => {
    failure = error
  })
  // Fed by hand, not piped: a pipe reads ahead, and so would still be reading after the consumer has left.
  async function* drain(start: (done: () => void) => void): Chunks {
    let finished = false
    let wake = (): void => {}
    const onEvent = (): void => wake()
    stream.on('readable', onEvent).on('error', onEvent)
    start(() => {
      finished = true
      wake()
    })
    for (;;) {
      const output: Uint8Array | null = stream.read()
      if (output) yield plain(output)
      else if (failure) throw failure
      else if (finished) break
      else {
        await new Promise<void>(resolve => {
          wake = resolve
        })
      }
    }
    stream.off('readable', onEvent).off('error', onEvent)
  }
  try {
    for await (const chunk of chunks) yield* drain(done => stream.write(chunk, error => error || done()))
    yield* drain(done => (stream.readableEnded ? done() : stream.once('end', done).end()))
  } finally {
    stream.destroy()
  }
}

/**
 * Sets how many threads inflate and deflate aside, for a program that has not used Node's pool yet. With more of
 * them than there are free cores, they push the counting thread off its core and sleep in turns.
 */
export function sizeThreadPool(threads: number): void {
  process.env.UV_THREADPOOL_SIZE = `${Math.max(1, Math.min(threads, MAX_POOL))}`
}
