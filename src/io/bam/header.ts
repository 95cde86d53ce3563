import { ByteWriter } from '../../core/byte-writer.ts'
import { type Chunks, concat, decodeText, encodeText, NO_BYTES, viewOf } from '../../core/bytes.ts'
import { DAMAGED_FILE_REMEDY, ModstreamError } from '../../core/errors.ts'
import { LIMITS, MB, tooLarge } from '../../core/limits.ts'
import { type Contig, Header } from '../genome/header.ts'

/** The first bytes of a BAM, once inflated. */
export const BAM_MAGIC = 'BAM\x01'

export interface ParsedHeader {
  header: Header
  /** How many inflated bytes the header takes. The records start there. */
  size: number
}

const INT_BYTES = 4

function corrupt(problem: string): ModstreamError {
  return new ModstreamError('corrupt', problem, { place: 'header', remedy: DAMAGED_FILE_REMEDY })
}

/**
 * Reads fields from a stream of chunks. A header may have millions of fields, so callers check `has` first, and
 * await `need` only when the buffer has run out.
 */
class Cursor {
  bytes = NO_BYTES
  view = viewOf(NO_BYTES)
  /** The offset of the next field in `bytes`. */
  offset = 0
  /** How many bytes of the stream came before `bytes`. */
  bytesBefore = 0
  private readonly chunks: AsyncIterator<Uint8Array>

  constructor(chunks: AsyncIterator<Uint8Array>) {
    this.chunks = chunks
  }

  has(length: number): boolean {
    return this.offset + length <= this.bytes.length
  }

  /** Waits until the next `length` bytes are in the buffer. The limit is doubled to allow for both text and contigs. */
  async need(length: number): Promise<void> {
    if (this.bytesBefore + this.offset + length > 2 * LIMITS.headerBytes)
      throw tooLarge('the header', LIMITS.headerBytes)
    while (!this.has(length)) {
      const next = await this.chunks.next()
      if (next.done)
        throw new ModstreamError('truncated', 'the file ends inside its header', { remedy: DAMAGED_FILE_REMEDY })
      this.bytesBefore += this.offset
      this.bytes = this.has(1) ? concat([this.bytes.subarray(this.offset), next.value]) : next.value
      this.view = viewOf(this.bytes)
      this.offset = 0
    }
  }

  uint32(): number {
    const value = this.view.getUint32(this.offset, true)
    this.offset += INT_BYTES
    return value
  }
}

async function readText(cursor: Cursor): Promise<Uint8Array[]> {
  let bytesLeft = cursor.uint32()
  if (bytesLeft > LIMITS.headerBytes) throw tooLarge("the header's stated size", LIMITS.headerBytes)
  const pieces: Uint8Array[] = []
  while (bytesLeft > 0) {
    await cursor.need(1)
    const piece = cursor.bytes.subarray(cursor.offset, cursor.offset + bytesLeft)
    cursor.offset += piece.length
    bytesLeft -= piece.length
    // Text may end in some NUL padding. A NUL long before its end means that the stated size runs into the records.
    if (bytesLeft > MB && piece.includes(0)) throw corrupt('the header is shorter than its stated size')
    pieces.push(piece)
  }
  return pieces
}

async function readContigs(cursor: Cursor): Promise<Contig[]> {
  await cursor.need(INT_BYTES)
  const count = cursor.uint32()
  if (count > LIMITS.contigs) throw corrupt(`the header claims ${count} contigs; the limit is ${LIMITS.contigs}`)
  const contigs: Contig[] = []
  while (contigs.length < count) {
    if (!cursor.has(INT_BYTES)) await cursor.need(INT_BYTES)
    const nameBytes = cursor.uint32()
    if (nameBytes < 1 || nameBytes > LIMITS.contigNameBytes) throw corrupt(`contig ${contigs.length + 1} has no name`)
    if (!cursor.has(nameBytes + INT_BYTES)) await cursor.need(nameBytes + INT_BYTES)
    const nameEnd = cursor.offset + nameBytes - 1
    if (cursor.bytes[nameEnd] !== 0) throw corrupt(`the name of contig ${contigs.length + 1} has no end`)
    const name = decodeText(cursor.bytes, cursor.offset, nameEnd)
    cursor.offset += nameBytes
    contigs.push({ name, length: cursor.uint32() })
  }
  return contigs
}

/** Parses the header at the start of inflated BAM bytes, and reads no further. */
export async function readBamHeader(content: Chunks): Promise<ParsedHeader> {
  const chunks = content[Symbol.asyncIterator]()
  try {
    const cursor = new Cursor(chunks)
    await cursor.need(BAM_MAGIC.length + INT_BYTES)
    cursor.offset = BAM_MAGIC.length
    const text = await readText(cursor)
    const contigs = await readContigs(cursor)
    const header = new Header(contigs, () => decodeText(concat(text)).split('\0', 1)[0])
    return { header, size: cursor.bytesBefore + cursor.offset }
  } finally {
    await chunks.return?.()
  }
}

/** A header as BAM stores it, before compression. */
export function encodeBamHeader({ text, contigs }: Header): Uint8Array {
  const out = new ByteWriter()
  function writeWithLength(bytes: Uint8Array): void {
    out.int32(bytes.length)
    out.append(bytes)
  }
  out.text(BAM_MAGIC)
  writeWithLength(encodeText(text))
  out.int32(contigs.length)
  for (const { name, length } of contigs) {
    writeWithLength(encodeText(`${name}\0`))
    out.int32(length)
  }
  return out.take()
}
