import { closeSync, createReadStream, fstatSync, openSync, readSync, type Stats } from 'node:fs'
import type { Readable } from 'node:stream'
import { setImmediate } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { OnceSource } from '../source/once.ts'
import { READ_BYTES, rangeSource } from '../source/ranges.ts'
import type { ByteSource } from '../source/source.ts'
import { systemError } from './system-error.ts'

const STDIN = 0

/**
 * Reads synchronously, because Node's thread pool is busy inflating and the operating system reads ahead anyway. With
 * a `position` of null it continues from the descriptor's current position.
 */
async function readChunk(descriptor: () => number, length: number, position: number | null): Promise<Uint8Array> {
  // This lets the event loop handle signals, timers and finished inflations.
  await setImmediate()
  const buffer = Buffer.allocUnsafeSlow(length)
  const bytesRead = readSync(descriptor(), buffer, 0, length, position)
  return buffer.subarray(0, bytesRead)
}

function fileSource(path: string, descriptor: number, size: number): ByteSource {
  let isOpen = true
  function openDescriptor(): number {
    // After closing, the same descriptor number may be given to another file.
    if (!isOpen) throw new Error('it has been closed')
    return descriptor
  }
  return rangeSource({
    name: path,
    size,
    readAt: (position, length) => readChunk(openDescriptor, length, position),
    sibling: rename => openPath(rename(path)),
    async close() {
      if (isOpen) closeSync(descriptor)
      isOpen = false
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

/** Reads standard input that is redirected from a file. Like a pipe, it is read once, from its current position. */
async function* redirectedInput(): AsyncIterable<Uint8Array> {
  while (true) {
    const chunk = await readChunk(() => STDIN, READ_BYTES, null)
    if (chunk.length === 0) return
    yield chunk
  }
}

const standardInput = (): ByteSource =>
  fstatSync(STDIN).isFile() ? new OnceSource('stdin', redirectedInput()) : streamSource('stdin', process.stdin)

/** Opens a local file, a named pipe or, for `-`, standard input. */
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
