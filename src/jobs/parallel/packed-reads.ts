// Reads go to a worker packed into one buffer, which is transferred. Each record follows four bytes that say which
// file it is from, and whether its qualities came with it.

import { viewOf } from '../../core/bytes.ts'
import { type Origin, Read } from '../../io/bam/read.ts'
import type { Chunk } from './parallel-job.ts'

const PREFIX_BYTES = 4
const HAS_QUALITIES = 1

/** The label of a chunk of packed reads: the names of their files, for messages. */
export type FileNames = string[]

/** Without qualities, a record is less than half the size. */
export function packedSize(read: Read, withQualities: boolean): number {
  return PREFIX_BYTES + read.recordEnd - read.recordAt - (withQualities ? 0 : read.tagsAt - read.qualitiesAt)
}

export function packReads(reads: readonly Read[], withQualities: boolean): Chunk<FileNames> {
  const size = reads.reduce((sum, read) => sum + packedSize(read, withQualities), 0)
  // Every byte is written below, so the buffer need not be zeroed first.
  const bytes = new Uint8Array(Buffer.allocUnsafeSlow(size).buffer, 0, size)
  const view = viewOf(bytes)
  const files: FileNames = []
  let offset = 0
  for (const read of reads) {
    let file = files.indexOf(read.origin.file)
    if (file < 0) file = files.push(read.origin.file) - 1
    const keepsQualities = withQualities && read.tagsAt > read.qualitiesAt
    view.setInt32(offset, 2 * file + (keepsQualities ? HAS_QUALITIES : 0), true)
    offset += PREFIX_BYTES
    const firstPartEnd = keepsQualities ? read.recordEnd : read.qualitiesAt
    bytes.set(read.bytes.subarray(read.recordAt, firstPartEnd), offset)
    offset += firstPartEnd - read.recordAt
    if (keepsQualities) continue
    bytes.set(read.bytes.subarray(read.tagsAt, read.recordEnd), offset)
    offset += read.recordEnd - read.tagsAt
  }
  return { bytes, label: files }
}

export function unpackReads(
  { bytes, label: files = [] }: Chunk<FileNames>,
  originOf: (file: string) => Origin,
): Read[] {
  const origins = files.map(originOf)
  const view = viewOf(bytes)
  const reads: Read[] = []
  let offset = 0
  while (offset < bytes.length) {
    const prefix = view.getInt32(offset, true)
    const read = new Read(origins[prefix >> 1], bytes, view, offset + PREFIX_BYTES, (prefix & HAS_QUALITIES) !== 0)
    reads.push(read)
    offset = read.recordEnd
  }
  return reads
}
