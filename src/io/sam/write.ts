import type { ByteWriter } from '../../core/byte-writer.ts'
import { MAX_DIGITS, writeDigits } from '../../core/digits.ts'
import { shortestFloat } from '../../core/numbers.ts'
import { CIGAR_LETTERS, CIGAR_WORD_BYTES, cigarLength, cigarOperation } from '../bam/cigar.ts'
import { FIELD, type Read } from '../bam/read.ts'
import { ARRAY, ARRAY_HEADER_BYTES, numberAt, TAG_HEADER_BYTES, VALUE_BYTES } from '../bam/tags.ts'
import type { Header } from '../genome/header.ts'

const TAB = '\t'.charCodeAt(0)
const LF = '\n'.charCodeAt(0)
const COMMA = ','.charCodeAt(0)
const STAR = '*'.charCodeAt(0)
const MINUS = '-'.charCodeAt(0)
const ZERO = '0'.charCodeAt(0)

/** The character code of quality 0 in SAM and FASTQ. */
export const PHRED_ZERO = 33
/** The highest quality that can be written as a printable character. */
export const MAX_QUALITY = 93

/** Appends an integer in decimal, without making a string. */
function writeInteger(out: ByteWriter, value: number): void {
  if (value < 0) out.byte(MINUS)
  out.reserve(MAX_DIGITS)
  out.length = writeDigits(out.bytes, out.length, Math.abs(value))
}

/** Appends the number of this BAM type that is stored at `offset`. */
function writeNumber(out: ByteWriter, view: DataView, type: number, offset: number): void {
  const letter = String.fromCharCode(type)
  const value = numberAt(view, type, offset)
  if (letter !== 'f' && letter !== 'd') writeInteger(out, value)
  else if (!Number.isFinite(value)) out.text(`${value}`.toLowerCase().replace('infinity', 'inf'))
  else if (letter === 'd') out.text(`${value}`)
  else out.text(Object.is(value, -0) ? '-0' : shortestFloat(value))
}

/** The most text that one item of a byte array takes: a comma and three digits. */
const MAX_BYTE_ITEM_LENGTH = 4

/** Appends each byte as a comma and a number. ML and move tables are most of a record, so they get their own loop. */
function writeByteItems(out: ByteWriter, items: Uint8Array): void {
  out.reserve(MAX_BYTE_ITEM_LENGTH * items.length)
  const { bytes } = out
  let offset = out.length
  for (let i = 0; i < items.length; i++) {
    const value = items[i]
    bytes[offset++] = COMMA
    if (value >= 100) bytes[offset++] = ZERO + ((value / 100) | 0)
    if (value >= 10) bytes[offset++] = ZERO + (((value / 10) | 0) % 10)
    bytes[offset++] = ZERO + (value % 10)
  }
  out.length = offset
}

/** Whether an array's items are single bytes, none of them negative. */
function isUnsignedBytes(itemType: number, items: Uint8Array): boolean {
  if (itemType !== 'c'.charCodeAt(0)) return itemType === 'C'.charCodeAt(0)
  let allBits = 0
  for (let i = 0; i < items.length; i++) allBits |= items[i]
  return allBits < 128
}

/** Appends a tab and then the read's tag at `offset`, as SAM text. `name` replaces the tag's name. */
export function writeTag(out: ByteWriter, read: Read, offset: number, name?: string): void {
  const { bytes, view } = read
  const end = read.nextTag(offset)
  const type = String.fromCharCode(bytes[offset + 2])
  const tagName = name ?? String.fromCharCode(bytes[offset], bytes[offset + 1])
  // SAM has one integer type where BAM has six.
  const samType = 'cCsSiI'.includes(type) ? 'i' : type
  const prefix = `\t${tagName}:${samType}:`
  for (let i = 0; i < prefix.length; i++) out.byte(prefix.charCodeAt(i))
  if (bytes[offset + 2] === ARRAY) {
    const itemType = bytes[offset + TAG_HEADER_BYTES]
    const items = bytes.subarray(offset + ARRAY_HEADER_BYTES, end)
    out.byte(itemType)
    if (isUnsignedBytes(itemType, items)) {
      writeByteItems(out, items)
      return
    }
    for (let item = offset + ARRAY_HEADER_BYTES; item < end; item += VALUE_BYTES[itemType]) {
      out.byte(COMMA)
      writeNumber(out, view, itemType, item)
    }
  } else if ('AZH'.includes(type)) {
    // Strings (Z and H) end with a zero byte, which is not printed.
    out.append(bytes.subarray(offset + TAG_HEADER_BYTES, type === 'A' ? end : end - 1))
  } else {
    writeNumber(out, view, bytes[offset + 2], offset + TAG_HEADER_BYTES)
  }
}

/** Appends Phred qualities as the characters of SAM and FASTQ. */
export function writeQualities(out: ByteWriter, qualities: Uint8Array): void {
  const offset = out.advance(qualities.length)
  const { bytes } = out
  for (let i = 0; i < qualities.length; i++) bytes[offset + i] = PHRED_ZERO + Math.min(MAX_QUALITY, qualities[i])
}

/** Appends a read as one line of SAM, with its line end. */
export function writeSamRecord(out: ByteWriter, read: Read): void {
  const { view, recordAt, qualities } = read
  const int32At = (offset: number): number => view.getInt32(recordAt + offset, true)
  const mateContigId = int32At(FIELD.mateContig)
  const mateName =
    mateContigId >= 0 && mateContigId === read.contigId ? '=' : (read.origin.header.contigs[mateContigId]?.name ?? '*')
  out.text(`${read.name}\t${read.flag}\t${read.contig ?? '*'}\t${read.start + 1}\t${read.mapq}\t`)
  if (read.cigarAt === read.cigarEnd) out.byte(STAR)
  for (let offset = read.cigarAt; offset < read.cigarEnd; offset += CIGAR_WORD_BYTES) {
    const word = view.getUint32(offset, true)
    writeInteger(out, cigarLength(word))
    out.byte(CIGAR_LETTERS.charCodeAt(cigarOperation(word)))
  }
  out.text(`\t${mateName}\t${int32At(FIELD.mateStart) + 1}\t${int32At(FIELD.templateLength)}\t`)
  if (read.length === 0) out.byte(STAR)
  out.append(read.letters)
  out.byte(TAB)
  if (qualities) writeQualities(out, qualities)
  else out.byte(STAR)
  for (let offset = read.tagsAt; offset < read.recordEnd; offset = read.nextTag(offset)) {
    // A CIGAR that was too long for BAM's field is in the CG tag. It has been printed above, so the tag is skipped.
    const holdsCigar = offset + ARRAY_HEADER_BYTES === read.cigarAt
    if (!holdsCigar) writeTag(out, read, offset)
  }
  out.byte(LF)
}

/** Returns the header as SAM text. BAM lists its contigs separately, so @SQ lines are added if the text has none. */
export function samHeaderText({ text, contigs }: Header): string {
  const lines = text === '' || text.endsWith('\n') ? text : `${text}\n`
  if (/^@SQ\t/m.test(text)) return lines
  const sqLines = contigs.map(({ name, length }) => `@SQ\tSN:${name}\tLN:${length}\n`)
  return lines + sqLines.join('')
}
