import { closeSync, createReadStream, fstatSync, openSync, readSync, type Stats } from 'node:fs'
import type { Readable } from 'node:stream'
import { setImmediate } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { OnceSource } from '../source/once.ts'
import { READ_BYTES, rangeSource } from '../source/ranges.ts'
import type { ByteSource } from '../source/source.ts'
import { systemError } from './system-error.ts'

/** Read on this thread: the pool is busy inflating, and the system reads ahead by itself. */
async function readChunk(descriptor: () => number, length: number, position: number | null): Promise<Uint8Array> {
  // Signals, timers and finished inflations get their turn.
  await setImmediate()
  const buffer = Buffer.allocUnsafeSlow(length)
  return buffer.subarray(0, readSync(descriptor(), buffer, 0, length, position))
}

function fileSource(path: string, descriptor: number, size: number): ByteSource {
  let open = true
  function whileOpen(): number {
    // Once closed, the number may belong to another file.
    if (!open) throw new Error('it has been closed')
    return descriptor
  }
  return rangeSource({
    name: path,
    size,
    readAt: (position, length) => readChunk(whileOpen, length, position),
    sibling: rename => openPath(rename(path)),
    async close() {
      if (open) closeSync(descriptor)
      open = false
    },
  })
}

async function streamOf(descriptor: number, stats: Stats): Promise<Readable> {
  if (!stats.isFIFO()) return createReadStream('', { fd: descriptor })
  // A file stream would keep one of the pool's threads waiting on the pipe.
  const { Socket } = await import('node:net')
  return new Socket({ fd: descriptor, readable: true, writable: false })
}

const streamSource = (name: string, stream: Readable): ByteSource =>
  new OnceSource(name, stream, () => stream.destroy())

/** Redirected from a file, it is still read as a stream: from where it stands, and once. */
async function* redirectedInput(): AsyncIterable<Uint8Array> {
  for (;;) {
    const chunk = await readChunk(() => 0, READ_BYTES, null)
    if (chunk.length === 0) return
    yield chunk
  }
}

const standardInput = (): ByteSource =>
  fstatSync(0).isFile() ? new OnceSource('stdin', redirectedInput()) : streamSource('stdin', process.stdin)

/** A file, a named pipe, or for `-`, standard input. */
export async function openPath(path: string): Promise<ByteSource> {
  try {
    if (path.startsWith('file://')) return await openPath(fileURLToPath(path))
    if (path === '-' || path === '/dev/stdin') return standardInput()
    const descriptor = openSync(path, 'r')
    const stats = fstatSync(descriptor)
    if (stats.isFile()) return fileSource(path, descriptor, stats.size)
    if (!stats.isDirectory()) return streamSource(path, await streamOf(descriptor, stats))
    closeSync(descriptor)
    throw Object.assign(new Error(), { code: 'EISDIR' })
  } catch (error) {
    throw systemError(error, path)
  }
}
