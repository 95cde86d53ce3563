// Finds where a record starts, near a place in a BAM that has no index. Nothing marks such a place, so it is recognised
// by its look. That makes it a very good guess, and no more: a caller must read up to it from a known start, which fails
// unless a record ends exactly there.

import { ByteWriter } from '../../core/byte-writer.ts'
import { collect } from '../../core/bytes.ts'
import { MB } from '../../core/limits.ts'
import { BLOCK_MAGIC, blockSize, blocksIn, EOF_BLOCK, inflatedSize, MAX_BLOCK_BYTES } from '../bgzf/block.ts'
import { frameRuns } from '../bgzf/frame.ts'
import { offsetBeforeEnd, type VirtualOffset, virtualOffset } from '../bgzf/range.ts'
import type { Runtime } from '../runtime.ts'
import { CIGAR_WORD_BYTES } from './cigar.ts'
import type { Opened } from './opened.ts'
import { FIELD, SIZE_FIELD_BYTES } from './read.ts'
import { tagEnd } from './tags.ts'

/** The search gives up after inflating this much. */
const MAX_SEARCH_BYTES = 4 * MB
/** The fixed fields of a record, and the longest name. */
const HEAD_BYTES = FIELD.name + 255
const FIRST_PRINTABLE = 33
const LAST_PRINTABLE = 126

/** Where the first record starts, which is where the header ends. */
export async function firstRecordStart({ source, size: headerSize }: Opened): Promise<VirtualOffset> {
  let inflatedBytes = 0
  for await (const run of frameRuns(source.read(0))) {
    inflatedBytes += run.size
    if (inflatedBytes > headerSize) return offsetBeforeEnd(run, inflatedBytes - headerSize)
  }
  // The file has no records.
  return virtualOffset((source.size ?? 0) - EOF_BLOCK.length, 0)
}

/** The first place in some bytes at which a block starts, and is followed by another. */
function findBlock(bytes: Uint8Array): number | undefined {
  const firstByte = BLOCK_MAGIC.charCodeAt(0)
  for (let start = bytes.indexOf(firstByte); start >= 0; start = bytes.indexOf(firstByte, start + 1)) {
    const size = blockSize(bytes, start)
    if (size > 0 && start + size < bytes.length && blockSize(bytes, start + size) > 0) return start
  }
  return undefined
}

/** The content of the blocks from some block on, which is inflated only as far as it is asked for. */
class Content {
  readonly out = new ByteWriter(4 * MAX_BLOCK_BYTES)
  private readonly blocks: { fileOffset: number; contentOffset: number }[] = []
  private readonly source: Opened['source']
  private readonly runtime: Runtime
  private nextBlockOffset: number

  constructor(source: Opened['source'], runtime: Runtime, firstBlockOffset: number) {
    this.source = source
    this.runtime = runtime
    this.nextBlockOffset = firstBlockOffset
  }

  /** Inflates until there are this many bytes. Returns false if the file or the search ends first. */
  async reach(length: number): Promise<boolean> {
    if (length > MAX_SEARCH_BYTES) return false
    while (this.out.length < length) {
      const fileOffset = this.nextBlockOffset
      const bytes = await collect(this.source.read(fileOffset, fileOffset + MAX_BLOCK_BYTES))
      const [block] = blocksIn(bytes)
      if (!block) return false
      const [, end] = block
      const size = Math.min(MAX_BLOCK_BYTES, inflatedSize(bytes, end))
      this.blocks.push({ fileOffset, contentOffset: this.out.length })
      this.out.append(await this.runtime.inflate(bytes.subarray(0, end), size))
      this.nextBlockOffset += end
    }
    return true
  }

  virtualOffsetOf(offset: number): VirtualOffset {
    const { fileOffset, contentOffset } =
      this.blocks.filter(block => block.contentOffset <= offset).at(-1) ?? this.blocks[0]
    return virtualOffset(fileOffset, offset - contentOffset)
  }
}

/** Whether the bytes at an offset could be a record's contigs, positions and name. */
function looksLikeHead({ bytes, view }: ByteWriter, offset: number, contigCount: number): boolean {
  const contig = view.getInt32(offset + FIELD.contig, true)
  if (contig < -1 || contig >= contigCount) return false
  const mateContig = view.getInt32(offset + FIELD.mateContig, true)
  if (mateContig < -1 || mateContig >= contigCount) return false
  if (view.getInt32(offset + FIELD.start, true) < -1 || view.getInt32(offset + FIELD.mateStart, true) < -1) return false
  const nameStart = offset + FIELD.name
  const nameEnd = nameStart + bytes[offset + FIELD.nameBytes] - 1
  if (nameEnd <= nameStart || bytes[nameEnd] !== 0) return false
  return bytes.subarray(nameStart, nameEnd).every(byte => byte >= FIRST_PRINTABLE && byte <= LAST_PRINTABLE)
}

/** Whether the lengths of a record's fields and tags add up to exactly its stated size. */
function fillsItsSize({ bytes, view }: ByteWriter, offset: number, end: number): boolean {
  const bases = view.getUint32(offset + FIELD.length, true)
  const cigarBytes = CIGAR_WORD_BYTES * view.getUint16(offset + FIELD.cigarOps, true)
  let tagStart = offset + FIELD.name + bytes[offset + FIELD.nameBytes] + cigarBytes + Math.ceil(bases / 2) + bases
  try {
    while (tagStart < end) tagStart = tagEnd(bytes, view, tagStart, end)
  } catch {
    return false
  }
  return tagStart === end
}

/** The first offset at which there is a whole record, followed by the head of another. */
async function findRecord(content: Content, contigCount: number): Promise<number | undefined> {
  const { out } = content
  for (let offset = 0; ; offset++) {
    if (offset + HEAD_BYTES > out.length && !(await content.reach(offset + HEAD_BYTES))) return undefined
    if (!looksLikeHead(out, offset, contigCount)) continue
    const end = offset + SIZE_FIELD_BYTES + out.view.getUint32(offset, true)
    if (!(await content.reach(end + HEAD_BYTES))) continue
    if (fillsItsSize(out, offset, end) && looksLikeHead(out, end, contigCount)) return offset
  }
}

/** Where a record seems to start, soon after a byte of the file. Undefined if none is found. */
export async function guessRecordStart(
  { source, header }: Opened,
  fileOffset: number,
  runtime: Runtime,
): Promise<VirtualOffset | undefined> {
  try {
    const blockStart = findBlock(await collect(source.read(fileOffset, fileOffset + 3 * MAX_BLOCK_BYTES)))
    if (blockStart === undefined) return undefined
    const content = new Content(source, runtime, fileOffset + blockStart)
    const offset = await findRecord(content, header.contigs.length)
    return offset === undefined ? undefined : content.virtualOffsetOf(offset)
  } catch {
    // Damage is reported by whoever reads this part of the file, after the records before it.
    return undefined
  }
}
