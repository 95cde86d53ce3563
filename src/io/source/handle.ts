import { asUint8Array } from '../../core/bytes.ts'
import { rangeSource } from './ranges.ts'
import type { ByteSource } from './source.ts'

/**
 * A handle whose `read` returns the bytes, as those of generic-filehandle2 do (`LocalFile`, `RemoteFile`, `BlobFile`).
 * Only the part that is used is declared here, because that package's own declarations need the DOM's types.
 */
export interface RangeHandle {
  read(length: number, position: number): Promise<Uint8Array>
  stat?(): Promise<{ size: number }>
}

/** A handle whose `read` fills a buffer, as those of generic-filehandle 3 and node:fs/promises do. */
export interface BufferHandle {
  read(buffer: never, offset: number, length: number, position: number): Promise<{ bytesRead: number }>
  stat?(): Promise<{ size: number }>
}

/** An open file that can be given as an input. modstream never closes it: that is left to the caller. */
export type FileHandle = RangeHandle | BufferHandle

type ReadAt = (position: number, length: number) => Promise<Uint8Array>

function bufferHandleReader(handle: BufferHandle): ReadAt {
  const { Buffer } = globalThis as { Buffer?: { alloc(length: number): Uint8Array } }
  return async (position, length) => {
    const buffer = Buffer?.alloc(length) ?? new Uint8Array(length)
    const { bytesRead } = await handle.read(buffer as never, 0, length, position)
    return asUint8Array(buffer).subarray(0, bytesRead)
  }
}

/**
 * Finds out which kind of handle this is, by trying a read. The arguments (1, 0, 1, 0) ask for one byte both as
 * (length, position) and as (buffer, offset, length, position).
 */
async function readerOf(handle: FileHandle): Promise<ReadAt> {
  const probe = async (): Promise<unknown> => (handle.read as (...numbers: number[]) => Promise<unknown>)(1, 0, 1, 0)
  try {
    if (ArrayBuffer.isView(await probe())) return (position, length) => (handle as RangeHandle).read(length, position)
    return bufferHandleReader(handle as BufferHandle)
  } catch (probeError) {
    const readAt = bufferHandleReader(handle as BufferHandle)
    try {
      await readAt(0, 1)
    } catch (readError) {
      // Both ways of reading failed, so the file is at fault. Show the error that is not about wrong arguments.
      const isAboutArguments = probeError instanceof TypeError || probeError instanceof RangeError
      throw isAboutArguments ? readError : probeError
    }
    return readAt
  }
}

/** Wraps a user's file handle as a source. as-filehandle.ts does the opposite. */
export async function handleSource(handle: FileHandle, name: string): Promise<ByteSource> {
  const readAt = await readerOf(handle)
  // If the server hides the size, a remote handle throws or reports 0.
  const stats = await handle.stat?.().catch(() => undefined)
  return rangeSource({ name, size: stats?.size || undefined, readAt })
}
