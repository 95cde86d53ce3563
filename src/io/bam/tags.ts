import { decodeText } from '../../core/bytes.ts'
import { DAMAGED, ModstreamError } from '../../core/errors.ts'

/** A tag's value: `A`, `Z` and `H` as strings, `B` as an array of its own. */
export type TagValue = string | number | number[]

const code = (letter: string): number => letter.charCodeAt(0)
export const STRING = code('Z')
export const ARRAY = code('B')
const HEX = code('H')
const CHARACTER = code('A')

/** A tag starts with two letters and a type. */
export const TAG_HEAD = 3
/** An array's values follow that, their own type, and their number. */
export const ARRAY_HEAD = TAG_HEAD + 5

/** Bytes in a value, by its type letter; 0 for types without a fixed size. */
export const VALUE_BYTES = new Uint8Array(256)
for (const [letters, bytes] of Object.entries({ AcC: 1, sS: 2, iIf: 4, d: 8 })) {
  for (const letter of letters) VALUE_BYTES[code(letter)] = bytes
}

/** A tag's two letters as the number that `view.getUint16(at)` gives. */
export const tagKey = (name: string): number => (name.charCodeAt(0) << 8) | name.charCodeAt(1)

/** Where the tag at `at` ends. Throws if that is past `end`, the end of the record. */
export function tagEnd(bytes: Uint8Array, view: DataView, at: number, end: number): number {
  const type = bytes[at + 2]
  let next = Infinity
  if (VALUE_BYTES[type] > 0) next = at + TAG_HEAD + VALUE_BYTES[type]
  else if (type === STRING || type === HEX) next = bytes.indexOf(0, at + TAG_HEAD) + 1 || Infinity
  else if (type === ARRAY && at + ARRAY_HEAD <= end) {
    next = at + ARRAY_HEAD + VALUE_BYTES[bytes[at + TAG_HEAD]] * view.getUint32(at + TAG_HEAD + 1, true)
    if (VALUE_BYTES[bytes[at + TAG_HEAD]] === 0) next = Infinity
  }
  if (next <= end) return next
  throw new ModstreamError('corrupt', 'a tag has an unknown type or runs past its record', { remedy: DAMAGED })
}

export function numberAt(view: DataView, type: number, at: number): number {
  switch (String.fromCharCode(type)) {
    case 'c':
      return view.getInt8(at)
    case 's':
      return view.getInt16(at, true)
    case 'S':
      return view.getUint16(at, true)
    case 'i':
      return view.getInt32(at, true)
    case 'I':
      return view.getUint32(at, true)
    case 'f':
      return view.getFloat32(at, true)
    case 'd':
      return view.getFloat64(at, true)
    default:
      return view.getUint8(at)
  }
}

/** The value of a tag that `tagEnd` has accepted. */
export function tagValue(bytes: Uint8Array, view: DataView, at: number): TagValue {
  const type = bytes[at + 2]
  const start = at + TAG_HEAD
  if (type === STRING || type === HEX) return decodeText(bytes, start, bytes.indexOf(0, start))
  if (type === CHARACTER) return String.fromCharCode(bytes[start])
  if (type !== ARRAY) return numberAt(view, type, start)
  const itemType = bytes[start]
  return Array.from({ length: view.getUint32(start + 1, true) }, (_, i) =>
    numberAt(view, itemType, at + ARRAY_HEAD + i * VALUE_BYTES[itemType]),
  )
}
