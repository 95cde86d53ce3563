import { ByteWriter } from '../../core/byte-writer.ts'
import { type Chunks, concat, decodeText, encodeText, NO_BYTES, viewOf } from '../../core/bytes.ts'
import { DAMAGED, ModstreamError } from '../../core/errors.ts'
import { LIMITS, MB, tooLarge } from '../../core/limits.ts'
import { type Contig, Header } from '../genome/header.ts'

export const BAM_MAGIC = 'BAM\x01'

export interface ParsedHeader {
  header: Header
  /** Bytes of content that it takes up. */
  size: number
}

const corrupt = (problem: string): ModstreamError =>
  new ModstreamError('corrupt', problem, { place: 'header', remedy: DAMAGED })

/** A window on a stream, refilled only when a field is not in it: a header may have millions of fields. */
class Cursor {
  bytes = NO_BYTES
  view = viewOf(NO_BYTES)
  at = 0
  /** Bytes that went by before the window. */
  passed = 0
  private readonly chunks: AsyncIterator<Uint8Array>

  constructor(chunks: AsyncIterator<Uint8Array>) {
    this.chunks = chunks
  }

  has(length: number): boolean {
    return this.at + length <= this.bytes.length
  }

  async need(length: number): Promise<void> {
    if (this.passed + this.at + length > 2 * LIMITS.headerBytes) throw tooLarge('the header', LIMITS.headerBytes)
    while (!this.has(length)) {
      const next = await this.chunks.next()
      if (next.done) throw new ModstreamError('truncated', 'the file ends inside its header', { remedy: DAMAGED })
      this.passed += this.at
      this.bytes = this.has(1) ? concat([this.bytes.subarray(this.at), next.value]) : next.value
      this.view = viewOf(this.bytes)
      this.at = 0
    }
  }

  uint32(): number {
    this.at += 4
    return this.view.getUint32(this.at - 4, true)
  }
}

async function readText(cursor: Cursor): Promise<Uint8Array[]> {
  let left = cursor.uint32()
  if (left > LIMITS.headerBytes) throw tooLarge("the header's stated size", LIMITS.headerBytes)
  const pieces: Uint8Array[] = []
  while (left > 0) {
    await cursor.need(1)
    const piece = cursor.bytes.subarray(cursor.at, cursor.at + left)
    cursor.at += piece.length
    left -= piece.length
    // Text may end in some NUL padding. A NUL long before its end means that the stated size runs into the records.
    if (left > MB && piece.includes(0)) throw corrupt('the header is shorter than its stated size')
    pieces.push(piece)
  }
  return pieces
}

async function readContigs(cursor: Cursor): Promise<Contig[]> {
  await cursor.need(4)
  const count = cursor.uint32()
  if (count > LIMITS.contigs) throw corrupt(`the header claims ${count} contigs; the limit is ${LIMITS.contigs}`)
  const contigs: Contig[] = []
  while (contigs.length < count) {
    if (!cursor.has(4)) await cursor.need(4)
    const nameBytes = cursor.uint32()
    if (nameBytes < 1 || nameBytes > LIMITS.contigNameBytes) throw corrupt(`contig ${contigs.length + 1} has no name`)
    if (!cursor.has(nameBytes + 4)) await cursor.need(nameBytes + 4)
    const nameEnd = cursor.at + nameBytes - 1
    if (cursor.bytes[nameEnd] !== 0) throw corrupt(`the name of contig ${contigs.length + 1} has no end`)
    const name = decodeText(cursor.bytes, cursor.at, nameEnd)
    cursor.at += nameBytes
    contigs.push({ name, length: cursor.uint32() })
  }
  return contigs
}

/** Parses the header at the start of inflated BAM bytes, and reads no further. */
export async function readBamHeader(content: Chunks): Promise<ParsedHeader> {
  const chunks = content[Symbol.asyncIterator]()
  try {
    const cursor = new Cursor(chunks)
    await cursor.need(8)
    cursor.at = BAM_MAGIC.length
    const text = await readText(cursor)
    const header = new Header(await readContigs(cursor), () => decodeText(concat(text)).split('\0', 1)[0])
    return { header, size: cursor.passed + cursor.at }
  } finally {
    await chunks.return?.()
  }
}

export function encodeBamHeader({ text, contigs }: Header): Uint8Array {
  const out = new ByteWriter()
  function sized(bytes: Uint8Array): void {
    out.int32(bytes.length)
    out.append(bytes)
  }
  out.text(BAM_MAGIC)
  sized(encodeText(text))
  out.int32(contigs.length)
  for (const { name, length } of contigs) {
    sized(encodeText(`${name}\0`))
    out.int32(length)
  }
  return out.take()
}
