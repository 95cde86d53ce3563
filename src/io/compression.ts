import { type Chunks, startsWith } from '../core/bytes.ts'
import { DAMAGED_FILE_REMEDY, ModstreamError, messageOf } from '../core/errors.ts'
import { blockSize, NOT_A_BLOCK } from './bgzf/block.ts'
import { frameRuns } from './bgzf/frame.ts'
import { inflateRuns } from './bgzf/inflate.ts'
import type { Runtime } from './runtime.ts'

const GZIP_MAGIC = '\x1f\x8b'

export type Compression = 'bgzf' | 'gzip' | 'none'

/** Recognises the compression from a file's first bytes. BGZF is a special kind of gzip. */
export function compressionOf(head: Uint8Array): Compression {
  if (!startsWith(head, GZIP_MAGIC)) return 'none'
  return blockSize(head, 0) === NOT_A_BLOCK ? 'gzip' : 'bgzf'
}

/** Inflates plain gzip, and turns the runtime's errors into ours. */
async function* gunzip(chunks: Chunks, runtime: Runtime): Chunks {
  try {
    yield* runtime.gunzip(chunks)
  } catch (cause) {
    const wasAborted = cause instanceof Error && /Abort|Timeout/.test(cause.name)
    if (cause instanceof ModstreamError || wasAborted) throw cause
    const reason = messageOf(cause)
    if (/unexpected end|truncated/i.test(reason)) {
      throw new ModstreamError('truncated', 'the gzip data ends early, so it was cut short', {
        remedy: DAMAGED_FILE_REMEDY,
        cause,
      })
    }
    throw new ModstreamError('corrupt', `the gzip data does not inflate (${reason})`, {
      remedy: DAMAGED_FILE_REMEDY,
      cause,
    })
  }
}

export interface DecompressOptions {
  threads?: number
  /** Set this if the caller will stop early. No more input is then read than the next output needs. */
  noReadAhead?: boolean
}

/** Yields the decompressed content of a whole stream. */
export async function* decompress(
  chunks: Chunks,
  compression: Compression,
  runtime: Runtime,
  { threads, noReadAhead }: DecompressOptions = {},
): Chunks {
  if (compression === 'none') {
    yield* chunks
  } else if (compression === 'gzip') {
    yield* gunzip(chunks, runtime)
  } else {
    const runs = frameRuns(chunks, { gather: noReadAhead ? 0 : undefined })
    for await (const { bytes } of inflateRuns(runs, runtime, threads)) yield bytes
  }
}
