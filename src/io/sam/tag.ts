import type { ByteWriter } from '../../core/byte-writer.ts'
import { decodeText } from '../../core/bytes.ts'
import { quote } from '../../core/errors.ts'
import { VALUE_BYTES } from '../bam/tags.ts'
import { fieldEnd, integerIn, invalid } from './fields.ts'

const [COLON, COMMA] = Array.from(':,', letter => letter.charCodeAt(0))
const FLOAT = /^[-+]?((\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?|inf(inity)?|nan)$/i

/** BAM's integer types, smallest first. */
const INTEGERS: Record<string, readonly [what: string, least: number, most: number]> = {
  C: ['a tag value', 0, 0xff],
  c: ['a tag value', -0x80, 0x7f],
  S: ['a tag value', 0, 0xffff],
  s: ['a tag value', -0x8000, 0x7fff],
  I: ['a tag value', 0, 0xffffffff],
  i: ['a tag value', -0x80000000, 0x7fffffff],
}
const ANY_INTEGER = ['a tag value', -0x80000000, 0xffffffff] as const

function writeInteger(out: ByteWriter, size: number, value: number): void {
  const at = out.advance(size)
  for (let i = 0; i < size; i++) out.bytes[at + i] = value >> (8 * i)
}

function writeFloat(out: ByteWriter, text: string): void {
  if (!FLOAT.test(text)) throw invalid(`the tag value ${quote(text)} is not a number`)
  const at = out.advance(4)
  out.view.setFloat32(at, Number(text.replace(/inf.*/i, 'Infinity')), true)
}

const smallestType = (least: number, most: number): string | undefined =>
  Object.keys(INTEGERS).find(type => least >= INTEGERS[type][1] && most <= INTEGERS[type][2])

/** The type that holds all the integers of an array, for one whose stated type does not. samtools widens it too. */
function fittingType(line: Uint8Array, start: number, end: number): string | undefined {
  let least = 0
  let most = 0
  for (let at = start + 1; at < end; ) {
    const stop = fieldEnd(line, COMMA, at + 1, end)
    const value = integerIn(line, at + 1, stop, ANY_INTEGER)
    least = Math.min(least, value)
    most = Math.max(most, value)
    at = stop
  }
  return smallestType(least, most)
}

function writeArray(out: ByteWriter, line: Uint8Array, start: number, end: number): void {
  const type = start < end ? String.fromCharCode(line[start]) : ''
  if ((!INTEGERS[type] && type !== 'f') || (start + 1 < end && line[start + 1] !== COMMA)) {
    throw invalid('an array tag does not start with one of the types cCsSiIf')
  }
  const before = out.length
  try {
    writeValues(out, line, start, end, type)
  } catch (error) {
    // ML holds bytes by definition, so a value outside them is damage.
    const isMl = /^M[Ll]$/.test(decodeText(line, start - 5, start - 3))
    const wider = type === 'f' ? undefined : fittingType(line, start, end)
    if (wider === undefined || (isMl && wider !== 'C')) throw error
    out.length = before
    writeValues(out, line, start, end, wider)
  }
}

function writeValues(out: ByteWriter, line: Uint8Array, start: number, end: number, type: string): void {
  const range = INTEGERS[type]
  const typeByte = type.charCodeAt(0)
  out.byte(typeByte)
  const countAt = out.advance(4)
  let count = 0
  for (let at = start + 1; at < end; count++) {
    const stop = fieldEnd(line, COMMA, at + 1, end)
    if (range) writeInteger(out, VALUE_BYTES[typeByte], integerIn(line, at + 1, stop, range))
    else writeFloat(out, decodeText(line, at + 1, stop))
    at = stop
  }
  out.view.setInt32(countAt, count, true)
}

/** Writes the `XX:t:value` in line[start, end) as BAM. */
export function encodeTag(out: ByteWriter, line: Uint8Array, start: number, end: number): void {
  const valueAt = start + 5
  const wellFormed = valueAt <= end && line[start + 2] === COLON && line[start + 4] === COLON
  const type = wellFormed ? String.fromCharCode(line[start + 3]) : ''
  out.append(line.subarray(start, start + 2))
  if (type === 'i' || type === 'I') {
    const value = integerIn(line, valueAt, end, ANY_INTEGER)
    const smallest = (smallestType(value, value) as string).charCodeAt(0)
    out.byte(smallest)
    writeInteger(out, VALUE_BYTES[smallest], value)
    return
  }
  out.byte(line[start + 3])
  const value = line.subarray(valueAt, end)
  if (type === 'A' && value.length === 1) out.byte(value[0])
  else if (type === 'f') writeFloat(out, decodeText(value))
  else if (type === 'B') writeArray(out, line, valueAt, end)
  else if ((type === 'Z' || type === 'H') && !value.includes(0)) {
    out.append(value)
    out.byte(0)
  } else throw invalid(`${quote(decodeText(line, start, Math.min(end, start + 100)))} is not a tag`)
}
