import { type FileHandle, open } from 'node:fs/promises'
import { KB } from '../limits.ts'
import { OnceSource } from '../source/once.ts'
import { rangeSource } from '../source/ranges.ts'
import type { ByteSource } from '../source/source.ts'
import { systemError } from './system-error.ts'

async function readAt(handle: FileHandle, position: number, length: number): Promise<Uint8Array> {
  const { buffer, bytesRead } = await handle.read(Buffer.allocUnsafeSlow(length), 0, length, position)
  return buffer.subarray(0, bytesRead)
}

/** A file, a named pipe, or for `-`, standard input. */
export async function openPath(path: string): Promise<ByteSource> {
  if (path === '-' || path === '/dev/stdin')
    return new OnceSource('stdin', process.stdin, () => process.stdin.destroy())
  try {
    const handle = await open(path)
    const stats = await handle.stat()
    if (stats.isDirectory()) {
      await handle.close()
      throw Object.assign(new Error(), { code: 'EISDIR' })
    }
    if (!stats.isFile()) {
      const stream = handle.createReadStream({ highWaterMark: 256 * KB })
      return new OnceSource(path, stream, () => stream.destroy())
    }
    return rangeSource({
      name: path,
      size: stats.size,
      readAt: (position, length) => readAt(handle, position, length),
      sibling: rename => openPath(rename(path)),
      close: () => handle.close(),
    })
  } catch (error) {
    throw systemError(error, path)
  }
}
