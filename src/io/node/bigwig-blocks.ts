// How the blocks of a bigWig are compressed and stored in Node.

import { randomUUID } from 'node:crypto'
import { closeSync, openSync, readSync, unlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { deflate } from 'node:zlib'
import type { BlockStore } from '../bigwig/blocks.ts'
import { DEFAULT_TEXT_LEVEL } from './bgzip.ts'
import { withFileErrors } from './system-error.ts'

/** Compresses in the zlib format, on Node's thread pool. */
export function deflateZlibAsync(content: Uint8Array): Promise<Uint8Array> {
  return promisify(deflate)(content, { level: DEFAULT_TEXT_LEVEL })
}

/** A store in a temporary file in `folder`. The file's name is removed at once, so not even a crash leaves it behind. */
export function temporaryFileStore(folder: string): BlockStore {
  const path = join(folder, `.modstream-${randomUUID()}.tmp`)
  const descriptor = withFileErrors(folder, () => openSync(path, 'wx+', 0o600))
  withFileErrors(folder, () => unlinkSync(path))
  let fileBytes = 0
  return {
    put(block) {
      withFileErrors(folder, () => writeFileSync(descriptor, block))
      fileBytes += block.length
      return fileBytes - block.length
    },
    get(offset, size) {
      const block = new Uint8Array(size)
      withFileErrors(folder, () => readSync(descriptor, block, 0, size, offset))
      return block
    },
    close: () => closeSync(descriptor),
  }
}
