// Makes new records: a read with other tags, or an unaligned read from its bases.

import { ByteWriter } from '../../core/byte-writer.ts'
import { encodeText, viewOf } from '../../core/bytes.ts'
import { binOf } from '../index/bins.ts'
import { writeSequence } from '../sam/record.ts'
import { PAIRED, READ1, READ2, UNMAPPED } from './flags.ts'
import { FIELD, NO_QUALITY, type Origin, Read, SIZE_FIELD_BYTES } from './read.ts'
import { ARRAY_HEADER_BYTES, TYPE_OFFSET } from './tags.ts'

/** A record's tags by name. Each is the bytes of its type letter and its value. */
export type Tags = Map<string, Uint8Array>

// Room for tags when a record's buffer is first made. The buffer grows if they need more.
const SPARE_BYTES = 16
const NAME_AND_TAG_BYTES = 1024

/** A read's tags. If two have the same name, the first is kept, as `Read.tag` does. */
export function tagsOf(read: Read): Tags {
  const tags: Tags = new Map()
  let start = read.tagsAt
  while (start < read.recordEnd) {
    const end = read.nextTag(start)
    const name = String.fromCharCode(read.bytes[start], read.bytes[start + 1])
    if (!tags.has(name)) tags.set(name, read.bytes.subarray(start + TYPE_OFFSET, end))
    start = end
  }
  return tags
}

/** An entry for `Tags` that holds a 32-bit integer. */
export function integerTag(value: number): Uint8Array {
  // The dots make room for the four bytes of the value.
  const bytes = encodeText('i....')
  viewOf(bytes).setInt32(1, value, true)
  return bytes
}

/** An entry for `Tags` that holds an array of 32-bit integers. */
export function integersTag(values: readonly number[]): Uint8Array {
  const out = new ByteWriter(ARRAY_HEADER_BYTES - TYPE_OFFSET + Int32Array.BYTES_PER_ELEMENT * values.length)
  out.text('Bi')
  out.int32(values.length)
  for (const value of values) out.int32(value)
  return out.bytes
}

/** An entry for `Tags` that holds text. */
export function stringTag(text: string): Uint8Array {
  return encodeText(`Z${text}\0`)
}

/** Adds the tags to a record that has been written up to its qualities, and fills in its size. */
function finishRecord(out: ByteWriter, tags: Tags, origin: Origin): Read {
  for (const [name, value] of tags) {
    out.byte(name.charCodeAt(0))
    out.byte(name.charCodeAt(1))
    out.append(value)
  }
  out.view.setInt32(FIELD.size, out.length - SIZE_FIELD_BYTES, true)
  const bytes = out.take()
  return new Read(origin, bytes, viewOf(bytes), 0)
}

/** A copy of a read that has these tags instead of its own. */
export function withTags(read: Read, tags: Tags): Read {
  const out = new ByteWriter(read.recordEnd - read.recordAt + SPARE_BYTES)
  out.append(read.bytes.subarray(read.recordAt, read.tagsAt))
  return finishRecord(out, tags, read.origin)
}

/** What an unaligned read is made from. */
export interface Unaligned extends Pick<Read, 'name' | 'letters' | 'qualities'> {
  tags: Tags
  /** Only the bits that say which mate of a pair this is are kept. */
  flag?: number
}

/** Makes an unmapped record, without a contig, a position or a CIGAR. */
export function unalignedRead({ name, letters, qualities, tags, flag = 0 }: Unaligned, origin: Origin): Read {
  const out = new ByteWriter(2 * letters.length + NAME_AND_TAG_BYTES)
  const nameBytes = encodeText(`${name}\0`)
  out.advance(FIELD.name)
  for (const field of [FIELD.contig, FIELD.start, FIELD.mateContig, FIELD.mateStart]) out.view.setInt32(field, -1, true)
  out.view.setUint8(FIELD.nameBytes, nameBytes.length)
  out.view.setUint16(FIELD.bin, binOf(-1, 0), true)
  out.view.setUint16(FIELD.flag, UNMAPPED | (flag & (PAIRED | READ1 | READ2)), true)
  out.view.setInt32(FIELD.length, letters.length, true)
  out.append(nameBytes)
  writeSequence(out, letters)
  out.append(qualities ?? new Uint8Array(letters.length).fill(NO_QUALITY))
  return finishRecord(out, tags, origin)
}
