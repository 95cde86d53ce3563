// BAM stores a tag as two letters, a letter for its type, and its value (SAM specification, section 4.2.4).

import { decodeText } from '../../core/bytes.ts'
import { DAMAGED_FILE_REMEDY, ModstreamError } from '../../core/errors.ts'

/** A tag's value: a string for the types `A`, `Z` and `H`, a new array for `B`, and otherwise a number. */
export type TagValue = string | number | number[]

/** A tag's type, as SAM writes it. An array has the type of its items after `B:`. */
export type TagType = 'A' | 'i' | 'f' | 'd' | 'Z' | 'H' | 'B:c' | 'B:C' | 'B:s' | 'B:S' | 'B:i' | 'B:I' | 'B:f' | 'B:d'

/** One tag of a read. */
export interface Tag {
  name: string
  type: TagType
  value: TagValue
}

function byteOf(letter: string): number {
  return letter.charCodeAt(0)
}

// The type letters, as bytes.
export const STRING = byteOf('Z')
export const ARRAY = byteOf('B')
const HEX = byteOf('H')
const CHARACTER = byteOf('A')

/** The offset of a tag's type letter, after the two letters of its name. */
export const TYPE_OFFSET = 2
/** The bytes before a tag's value: its name and its type. */
export const TAG_HEADER_BYTES = 3
/** In an array tag, the type of the items comes first, and then their count as a 32-bit number. */
export const ARRAY_COUNT_OFFSET = TAG_HEADER_BYTES + 1
/** The bytes before an array's first item. */
export const ARRAY_HEADER_BYTES = ARRAY_COUNT_OFFSET + 4

/** Bytes in a value, by its type letter; 0 for types without a fixed size. */
export const VALUE_BYTES = new Uint8Array(256)
for (const letter of 'AcC') VALUE_BYTES[byteOf(letter)] = 1
for (const letter of 'sS') VALUE_BYTES[byteOf(letter)] = 2
for (const letter of 'iIf') VALUE_BYTES[byteOf(letter)] = 4
VALUE_BYTES[byteOf('d')] = 8

/** A tag's two letters as one number, the same that `view.getUint16` reads at the tag's start. It is quick to compare. */
export function tagKey(name: string): number {
  return (name.charCodeAt(0) << 8) | name.charCodeAt(1)
}

/** Where the tag that begins at `tagStart` ends. Throws if its type is unknown, or if it runs past its record. */
export function tagEnd(bytes: Uint8Array, view: DataView, tagStart: number, recordEnd: number): number {
  const type = bytes[tagStart + TYPE_OFFSET]
  const valueStart = tagStart + TAG_HEADER_BYTES
  let end = Infinity
  if (VALUE_BYTES[type] > 0) {
    end = valueStart + VALUE_BYTES[type]
  } else if (type === STRING || type === HEX) {
    const terminator = bytes.indexOf(0, valueStart)
    if (terminator >= 0) end = terminator + 1
  } else if (type === ARRAY && tagStart + ARRAY_HEADER_BYTES <= recordEnd) {
    const itemBytes = VALUE_BYTES[bytes[valueStart]]
    const itemCount = view.getUint32(tagStart + ARRAY_COUNT_OFFSET, true)
    if (itemBytes > 0) end = tagStart + ARRAY_HEADER_BYTES + itemBytes * itemCount
  }
  if (end <= recordEnd) return end
  throw new ModstreamError('corrupt', 'a tag has an unknown type or runs past its record', {
    remedy: DAMAGED_FILE_REMEDY,
  })
}

/** Reads one number, whose type letter is given as a byte. */
export function numberAt(view: DataView, type: number, offset: number): number {
  switch (String.fromCharCode(type)) {
    case 'c':
      return view.getInt8(offset)
    case 's':
      return view.getInt16(offset, true)
    case 'S':
      return view.getUint16(offset, true)
    case 'i':
      return view.getInt32(offset, true)
    case 'I':
      return view.getUint32(offset, true)
    case 'f':
      return view.getFloat32(offset, true)
    case 'd':
      return view.getFloat64(offset, true)
    default:
      return view.getUint8(offset)
  }
}

/** The value of a tag that `tagEnd` has accepted. */
export function tagValue(bytes: Uint8Array, view: DataView, offset: number): TagValue {
  const type = bytes[offset + TYPE_OFFSET]
  const valueStart = offset + TAG_HEADER_BYTES
  if (type === STRING || type === HEX) return decodeText(bytes, valueStart, bytes.indexOf(0, valueStart))
  if (type === CHARACTER) return String.fromCharCode(bytes[valueStart])
  if (type !== ARRAY) return numberAt(view, type, valueStart)
  const itemType = bytes[valueStart]
  return Array.from({ length: view.getUint32(offset + ARRAY_COUNT_OFFSET, true) }, (_, i) =>
    numberAt(view, itemType, offset + ARRAY_HEADER_BYTES + i * VALUE_BYTES[itemType]),
  )
}

/** The type of a tag that `tagEnd` has accepted. SAM has one integer type where BAM has six. */
export function tagType(bytes: Uint8Array, offset: number): TagType {
  const letter = String.fromCharCode(bytes[offset + TYPE_OFFSET])
  if (letter === 'B') return `B:${String.fromCharCode(bytes[offset + TAG_HEADER_BYTES])}` as TagType
  return 'cCsSI'.includes(letter) ? 'i' : (letter as TagType)
}
