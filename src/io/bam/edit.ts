import { ByteWriter } from '../../core/byte-writer.ts'
import { encodeText, viewOf } from '../../core/bytes.ts'
import { binOf } from '../index/bins.ts'
import { writeSequence } from '../sam/record.ts'
import { PAIRED, READ1, READ2, UNMAPPED } from './flags.ts'
import { FIELD, NO_QUALITY, type Origin, Read } from './read.ts'

/** A record's tags by name, each as its type and value. Of two with one name, the first is kept, as `Read.tag` gives it. */
export type Tags = Map<string, Uint8Array>

export function tagsOf(read: Read): Tags {
  const tags: Tags = new Map()
  for (let at = read.tagsAt, next = 0; at < read.recordEnd; at = next) {
    next = read.nextTag(at)
    const name = String.fromCharCode(read.bytes[at], read.bytes[at + 1])
    if (!tags.has(name)) tags.set(name, read.bytes.subarray(at + 2, next))
  }
  return tags
}

export function integerTag(value: number): Uint8Array {
  const bytes = encodeText('i....')
  viewOf(bytes).setInt32(1, value, true)
  return bytes
}

export function integersTag(values: readonly number[]): Uint8Array {
  const out = new ByteWriter(6 + 4 * values.length)
  out.text('Bi')
  for (const value of [values.length, ...values]) out.int32(value)
  return out.bytes
}

export const stringTag = (text: string): Uint8Array => encodeText(`Z${text}\0`)

function finished(out: ByteWriter, tags: Tags, origin: Origin): Read {
  for (const [name, value] of tags) {
    out.byte(name.charCodeAt(0))
    out.byte(name.charCodeAt(1))
    out.append(value)
  }
  out.view.setInt32(FIELD.size, out.length - 4, true)
  const bytes = out.take()
  return new Read(origin, bytes, viewOf(bytes), 0)
}

export function withTags(read: Read, tags: Tags): Read {
  const out = new ByteWriter(read.recordEnd - read.recordAt + 16)
  out.append(read.bytes.subarray(read.recordAt, read.tagsAt))
  return finished(out, tags, read.origin)
}

export interface Unaligned extends Pick<Read, 'name' | 'letters' | 'qualities'> {
  tags: Tags
  /** Only what says which mate it is, is kept. */
  flag?: number
}

export function unalignedRead({ name, letters, qualities, tags, flag = 0 }: Unaligned, origin: Origin): Read {
  const out = new ByteWriter(2 * letters.length + 1024)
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
  return finished(out, tags, origin)
}
