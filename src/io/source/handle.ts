import { plain } from '../../core/bytes.ts'
import { rangeSource } from './ranges.ts'
import type { ByteSource } from './source.ts'

/** A handle of generic-filehandle2. */
export interface RangeHandle {
  read(length: number, position: number): Promise<Uint8Array>
  stat?(): Promise<{ size: number }>
}

/** A handle of generic-filehandle 3, or of node:fs/promises. */
export interface BufferHandle {
  read(buffer: never, offset: number, length: number, position: number): Promise<{ bytesRead: number }>
  stat?(): Promise<{ size: number }>
}

/** It stays the caller's to close. */
export type FileHandle = RangeHandle | BufferHandle

type ReadAt = (position: number, length: number) => Promise<Uint8Array>

function intoBuffer(handle: BufferHandle): ReadAt {
  const { Buffer } = globalThis as { Buffer?: { alloc(length: number): Uint8Array } }
  return async (position, length) => {
    const buffer = Buffer?.alloc(length) ?? new Uint8Array(length)
    const { bytesRead } = await handle.read(buffer as never, 0, length, position)
    return plain(buffer).subarray(0, bytesRead)
  }
}

/** The two kinds look alike, so one is tried: these arguments ask for one byte in either order. */
async function readerOf(handle: FileHandle): Promise<ReadAt> {
  const probe = async (): Promise<unknown> => (handle.read as (...numbers: number[]) => Promise<unknown>)(1, 0, 1, 0)
  try {
    if (ArrayBuffer.isView(await probe())) return (position, length) => (handle as RangeHandle).read(length, position)
    return intoBuffer(handle as BufferHandle)
  } catch (first) {
    const readAt = intoBuffer(handle as BufferHandle)
    // If this fails too, the file is at fault, and the error to show is the one that is not about arguments.
    await readAt(0, 1).catch((second: unknown) =>
      Promise.reject(first instanceof TypeError || first instanceof RangeError ? second : first),
    )
    return readAt
  }
}

export async function handleSource(handle: FileHandle, name: string): Promise<ByteSource> {
  const readAt = await readerOf(handle)
  // A remote handle throws, or says 0, where the server hides the size.
  const stats = await handle.stat?.().catch(() => undefined)
  return rangeSource({ name, size: stats?.size || undefined, readAt })
}
