import { promisify } from 'node:util'
import { createGunzip, gunzipSync, gunzip as gunzipWithCallback, type ZlibOptions } from 'node:zlib'
import { asUint8Array, type Chunks } from '../../core/bytes.ts'
import { KB } from '../../core/limits.ts'

const MAX_POOL_THREADS = 32

const gunzipPromise = promisify(gunzipWithCallback)

/**
 * An output buffer slightly larger than the stated size lets zlib finish in one pass, without a copy. The maximum
 * stops a damaged block that inflates to more than it states.
 */
const optionsFor = (size: number): ZlibOptions => ({ chunkSize: size + 64, maxOutputLength: size + 1 })

/** Inflates whole BGZF blocks that state a total of `size` bytes. zlib checks their CRCs. */
export function inflate(blocks: Uint8Array, size: number): Uint8Array {
  return asUint8Array(gunzipSync(blocks, optionsFor(size)))
}

/** Like `inflate`, but runs on Node's thread pool. */
export async function inflateAsync(blocks: Uint8Array, size: number): Promise<Uint8Array> {
  return asUint8Array(await gunzipPromise(blocks, optionsFor(size)))
}

/**
 * Inflates a plain gzip stream. Chunks are written to zlib one at a time. A pipe would read ahead, and so would still
 * be reading the source after the caller has stopped.
 */
export async function* gunzip(chunks: Chunks): Chunks {
  const stream = createGunzip({ chunkSize: 256 * KB })
  let failure: unknown
  stream.on('error', error => {
    failure = error
  })

  /** Calls `start`, and yields zlib's output until `start` has called `done`. */
  async function* outputUntilDone(start: (done: () => void) => void): Chunks {
    let finished = false
    let wake = (): void => {}
    const onEvent = (): void => wake()
    stream.on('readable', onEvent).on('error', onEvent)
    start(() => {
      finished = true
      wake()
    })
    while (true) {
      const output: Uint8Array | null = stream.read()
      if (output) {
        yield asUint8Array(output)
      } else if (failure) {
        throw failure
      } else if (finished) {
        break
      } else {
        await new Promise<void>(resolve => {
          wake = resolve
        })
      }
    }
    stream.off('readable', onEvent).off('error', onEvent)
  }
  try {
    for await (const chunk of chunks) {
      yield* outputUntilDone(done => {
        stream.write(chunk, error => {
          if (!error) done()
        })
      })
    }
    yield* outputUntilDone(done => {
      if (stream.readableEnded) done()
      else stream.once('end', done).end()
    })
  } finally {
    stream.destroy()
  }
}

/**
 * Sets the size of Node's thread pool, which inflates and deflates. It works only before the pool's first use. With
 * more threads than free cores, they would take CPU time from the main thread.
 */
export function sizeThreadPool(threads: number): void {
  process.env.UV_THREADPOOL_SIZE = `${Math.max(1, Math.min(threads, MAX_POOL_THREADS))}`
}
