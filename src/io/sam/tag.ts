import type { ByteWriter } from '../../core/byte-writer.ts'
import { decodeText } from '../../core/bytes.ts'
import { quote } from '../../core/errors.ts'
import { VALUE_BYTES } from '../bam/tags.ts'
import { fieldEnd, type IntegerRange, invalidSam, parseInteger } from './fields.ts'

const COLON = ':'.charCodeAt(0)
const COMMA = ','.charCodeAt(0)
/** The length of a tag's name and type with their colons, as in `NM:i:`. */
const PREFIX_LENGTH = 5
const FLOAT = /^[-+]?((\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?|inf(inity)?|nan)$/i

/** BAM's integer types, smallest first. */
const INTEGER_RANGES: Record<string, IntegerRange> = {
  C: ['a tag value', 0, 0xff],
  c: ['a tag value', -0x80, 0x7f],
  S: ['a tag value', 0, 0xffff],
  s: ['a tag value', -0x8000, 0x7fff],
  I: ['a tag value', 0, 0xffffffff],
  i: ['a tag value', -0x80000000, 0x7fffffff],
}
const ANY_INTEGER: IntegerRange = ['a tag value', -0x80000000, 0xffffffff]

/** Appends an integer of `size` bytes, lowest byte first. */
function writeInteger(out: ByteWriter, size: number, value: number): void {
  const offset = out.advance(size)
  for (let i = 0; i < size; i++) out.bytes[offset + i] = value >> (8 * i)
}

function writeFloat(out: ByteWriter, text: string): void {
  if (!FLOAT.test(text)) throw invalidSam(`the tag value ${quote(text)} is not a number`)
  const offset = out.advance(4)
  out.view.setFloat32(offset, Number(text.replace(/inf.*/i, 'Infinity')), true)
}

/** Returns the smallest integer type that holds every value from `min` to `max`, if there is one. */
function smallestType(min: number, max: number): string | undefined {
  return Object.keys(INTEGER_RANGES).find(type => {
    const [, typeMin, typeMax] = INTEGER_RANGES[type]
    return min >= typeMin && max <= typeMax
  })
}

/** Returns the smallest type that holds all the integers of an array such as `C,1,300`. */
function fittingType(line: Uint8Array, start: number, end: number): string | undefined {
  let min = 0
  let max = 0
  // `offset` is always at the comma before a value.
  let offset = start + 1
  while (offset < end) {
    const valueEnd = fieldEnd(line, COMMA, offset + 1, end)
    const value = parseInteger(line, offset + 1, valueEnd, ANY_INTEGER)
    min = Math.min(min, value)
    max = Math.max(max, value)
    offset = valueEnd
  }
  return smallestType(min, max)
}

/** Appends the value of a B tag. If its values do not fit their stated type, the type is widened, as in samtools. */
function writeArray(out: ByteWriter, line: Uint8Array, start: number, end: number): void {
  const type = start < end ? String.fromCharCode(line[start]) : ''
  const isKnownType = type in INTEGER_RANGES || type === 'f'
  const commaFollows = start + 1 >= end || line[start + 1] === COMMA
  if (!isKnownType || !commaFollows) {
    throw invalidSam('an array tag does not start with one of the types cCsSiIf')
  }
  const lengthBefore = out.length
  try {
    writeValues(out, line, start, end, type)
  } catch (error) {
    // ML values are 0 to 255 by definition, so any other value is damage.
    const tagStart = start - PREFIX_LENGTH
    const isMl = /^M[Ll]$/.test(decodeText(line, tagStart, tagStart + 2))
    const widerType = type === 'f' ? undefined : fittingType(line, start, end)
    if (widerType === undefined || (isMl && widerType !== 'C')) throw error
    out.length = lengthBefore
    writeValues(out, line, start, end, widerType)
  }
}

function writeValues(out: ByteWriter, line: Uint8Array, start: number, end: number, type: string): void {
  const range = INTEGER_RANGES[type]
  const typeByte = type.charCodeAt(0)
  out.byte(typeByte)
  const countOffset = out.advance(4)
  let count = 0
  let offset = start + 1
  while (offset < end) {
    count++
    const valueEnd = fieldEnd(line, COMMA, offset + 1, end)
    if (range) writeInteger(out, VALUE_BYTES[typeByte], parseInteger(line, offset + 1, valueEnd, range))
    else writeFloat(out, decodeText(line, offset + 1, valueEnd))
    offset = valueEnd
  }
  out.view.setInt32(countOffset, count, true)
}

/** Converts the SAM tag in line[start, end), such as `NM:i:3`, to BAM's form and appends it to `out`. */
export function encodeTag(out: ByteWriter, line: Uint8Array, start: number, end: number): void {
  const valueStart = start + PREFIX_LENGTH
  const wellFormed = valueStart <= end && line[start + 2] === COLON && line[start + 4] === COLON
  const type = wellFormed ? String.fromCharCode(line[start + 3]) : ''
  out.append(line.subarray(start, start + 2))
  if (type === 'i' || type === 'I') {
    const value = parseInteger(line, valueStart, end, ANY_INTEGER)
    const smallest = (smallestType(value, value) as string).charCodeAt(0)
    out.byte(smallest)
    writeInteger(out, VALUE_BYTES[smallest], value)
    return
  }
  out.byte(line[start + 3])
  const value = line.subarray(valueStart, end)
  if (type === 'A' && value.length === 1) {
    out.byte(value[0])
  } else if (type === 'f') {
    writeFloat(out, decodeText(value))
  } else if (type === 'B') {
    writeArray(out, line, valueStart, end)
  } else if ((type === 'Z' || type === 'H') && !value.includes(0)) {
    out.append(value)
    out.byte(0)
  } else {
    throw invalidSam(`${quote(decodeText(line, start, Math.min(end, start + 100)))} is not a tag`)
  }
}
