// The library's way to change a read's tags, from JavaScript values. edit.ts does the same for tags that are already bytes.

import { ByteWriter } from '../../core/byte-writer.ts'
import { decodeText, encodeText, viewOf } from '../../core/bytes.ts'
import { badOption, hasCode, ModstreamError, quote } from '../../core/errors.ts'
import { describeValue, isObject } from '../../core/item-kind.ts'
import { encodeTag } from '../sam/tag.ts'
import { FIELD, NO_QUALITY, Read, SIZE_FIELD_BYTES } from './read.ts'
import { ARRAY_HEADER_BYTES, type TagType, TYPE_OFFSET, tagType } from './tags.ts'

/**
 * A tag's new value. An array may be a typed array. `{ type, value }` also sets the type, so an item of
 * `read.tagList` can be given as it is.
 */
export type TagChange =
  string | number | ArrayLike<number> | { type: TagType; value: string | number | ArrayLike<number> }

/** New values by the tag's name. `null` removes a tag, and `undefined` leaves it as it is. */
export type TagChanges = Readonly<Record<string, TagChange | null | undefined>>

type Value = string | number | number[]

const TAG_NAME = /^[A-Za-z][A-Za-z0-9]$/
const ML_NAME = /^M[Ll]$/

/** The text that each type can hold. A tab or a line end would break the read's line in SAM. */
const TEXT_PATTERNS: Partial<Record<TagType, RegExp>> = {
  A: /^[!-~]$/,
  H: /^([0-9A-Fa-f]{2})*$/,
  Z: /^\P{Cc}*$/u,
}

const TYPED_ARRAY_TYPES: Partial<Record<string, TagType>> = {
  Int8Array: 'B:c',
  Uint8Array: 'B:C',
  Int16Array: 'B:s',
  Uint16Array: 'B:S',
  Int32Array: 'B:i',
  Uint32Array: 'B:I',
  Float32Array: 'B:f',
  Float64Array: 'B:f',
}

const isNumber = (value: unknown): value is number => typeof value === 'number'

/** The value with any typed array made plain, or undefined if no tag can hold it. */
function plainValue(value: unknown): Value | undefined {
  if (typeof value === 'string' || isNumber(value)) return value
  if (!isObject(value) || !isNumber(value.length)) return undefined
  const items = Array.from(value as unknown as ArrayLike<unknown>)
  return items.every(isNumber) ? items : undefined
}

/** Whether a value is of the kind that a type holds. The range of an integer is checked when it is encoded. */
function suits(type: TagType, value: Value): boolean {
  if (typeof value === 'string') return TEXT_PATTERNS[type]?.test(value) ?? false
  if (isNumber(value)) return type === 'f' || type === 'd' || (type === 'i' && Number.isInteger(value))
  return type === 'B:f' || (/^B:[cCsSiI]$/.test(type) && value.every(Number.isInteger))
}

/** The type for a value that was given without one. An array of integers is widened as needed when it is encoded. */
function defaultType(value: Value): TagType {
  if (typeof value === 'string') return 'Z'
  if (isNumber(value)) return Number.isInteger(value) ? 'i' : 'f'
  return value.every(Number.isInteger) ? 'B:C' : 'B:f'
}

/** The type that the caller chose, by naming it or by using a typed array. */
function statedType(change: TagChange): TagType | undefined {
  if (!isObject(change)) return undefined
  if ('type' in change) return change.type as TagType
  return TYPED_ARRAY_TYPES[(change as Record<symbol, string>)[Symbol.toStringTag]]
}

function writeDouble(out: ByteWriter, name: string, value: number): void {
  out.text(`${name}d`)
  const offset = out.advance(Float64Array.BYTES_PER_ELEMENT)
  out.view.setFloat64(offset, value, true)
}

/** Appends one tag. It keeps the type that it had, if that suits the new value and no other is stated. */
function writeChangedTag(out: ByteWriter, read: Read, name: string, change: TagChange, oldType?: TagType): void {
  const refusal = (problem: string, remedy: string): ModstreamError =>
    new ModstreamError('bad-option', `the tag ${name} ${problem}`, { ...read.errorLocation(), remedy })
  const given = isObject(change) && 'type' in change ? change.value : change
  const value = plainValue(given)
  if (value === undefined) {
    throw refusal(
      `cannot hold ${describeValue(given)}`,
      'Give text, a number, an array of numbers, or null to remove it.',
    )
  }
  const keptType = oldType && suits(oldType, value) ? oldType : undefined
  // ML is an array of bytes by definition, whatever kind of array its values come in.
  const type = ML_NAME.test(name) ? 'B:C' : (statedType(change) ?? keptType ?? defaultType(value))
  const misfit = (): ModstreamError =>
    refusal(
      `of type ${type} cannot hold ${quote(`${value}`)}`,
      'Text cannot have tabs or line ends, integers must fit in 32 bits, and ML holds whole numbers from 0 to 255.',
    )
  if (!suits(type, value)) throw misfit()
  if (type === 'd') {
    writeDouble(out, name, value as number)
    return
  }
  const samTag = encodeText(
    Array.isArray(value) ? [`${name}:${type}`, value].flat().join(',') : `${name}:${type}:${value}`,
  )
  try {
    encodeTag(out, samTag, 0, samTag.length)
  } catch (error) {
    throw hasCode(error, 'corrupt') ? misfit() : error
  }
}

function checkArguments(read: Read, changes: TagChanges): void {
  if (!(read instanceof Read)) throw badOption(`withChangedTags takes a read, but was given ${describeValue(read)}`)
  if (!isObject(changes) || Symbol.iterator in changes) {
    throw badOption(`withChangedTags takes an object such as { HP: 1 }, but was given ${describeValue(changes)}`)
  }
  const badName = Object.keys(changes).find(name => !TAG_NAME.test(name))
  if (badName !== undefined) {
    throw badOption(`${quote(badName)} is not the name of a tag`, 'A name is a letter and then a letter or a digit.')
  }
}

/**
 * A copy of a read with some tags set or removed. A changed tag keeps its place, a new one goes last, and all others
 * keep their bytes.
 *
 * @example
 * const changed = withChangedTags(read, { HP: 1, RG: 'tumour', mv: null })
 */
export function withChangedTags(read: Read, changes: TagChanges): Read {
  checkArguments(read, changes)
  const { bytes } = read
  const out = new ByteWriter(read.recordEnd - read.recordAt)
  out.append(bytes.subarray(read.recordAt, read.tagsAt))
  // A read that is held for sampling has lost its qualities, but a whole record has room for them.
  if (read.tagsAt === read.qualitiesAt) out.append(new Uint8Array(read.length).fill(NO_QUALITY))

  const namesDone = new Set<string>()
  let offset = read.tagsAt
  while (offset < read.recordEnd) {
    const next = read.nextTag(offset)
    const name = decodeText(bytes, offset, offset + TYPE_OFFSET)
    const change = changes[name]
    if (change === undefined) {
      out.append(bytes.subarray(offset, next))
    } else if (offset + ARRAY_HEADER_BYTES === read.cigarAt) {
      throw new ModstreamError('bad-option', 'the tag CG holds the CIGAR, and cannot be changed', read.errorLocation())
    } else if (change !== null && !namesDone.has(name)) {
      writeChangedTag(out, read, name, change, tagType(bytes, offset))
    }
    namesDone.add(name)
    offset = next
  }
  for (const [name, change] of Object.entries(changes)) {
    if (change !== undefined && change !== null && !namesDone.has(name)) writeChangedTag(out, read, name, change)
  }

  out.view.setInt32(FIELD.size, out.length - SIZE_FIELD_BYTES, true)
  const record = out.take()
  return new Read(read.origin, record, viewOf(record), 0)
}
