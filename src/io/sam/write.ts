import type { ByteWriter } from '../../core/byte-writer.ts'
import { shortestFloat } from '../../core/numbers.ts'
import { CIGAR_LETTERS } from '../bam/cigar.ts'
import { FIELD, type Read } from '../bam/read.ts'
import { ARRAY, ARRAY_HEAD, numberAt, TAG_HEAD, VALUE_BYTES } from '../bam/tags.ts'
import type { Header } from '../genome/header.ts'

const [TAB, LF, COMMA, STAR, MINUS, ZERO] = Array.from('\t\n,*-0', letter => letter.charCodeAt(0))
export const PHRED_ZERO = 33
/** The highest quality that has a letter. */
export const MAX_QUALITY = 93

function writeInteger(out: ByteWriter, value: number): void {
  if (value < 0) out.byte(MINUS)
  let left = Math.abs(value)
  let digits = 1
  for (let limit = 10; left >= limit; limit *= 10) digits++
  const start = out.advance(digits)
  for (let at = start + digits - 1; at >= start; at--, left = Math.floor(left / 10)) out.bytes[at] = ZERO + (left % 10)
}

function writeNumber(out: ByteWriter, view: DataView, type: number, at: number): void {
  const letter = String.fromCharCode(type)
  const value = numberAt(view, type, at)
  if (letter !== 'f' && letter !== 'd') writeInteger(out, value)
  else if (!Number.isFinite(value)) out.text(`${value}`.toLowerCase().replace('infinity', 'inf'))
  else out.text(letter === 'd' ? `${value}` : Object.is(value, -0) ? '-0' : shortestFloat(value))
}

/** Writes a tab and the tag at `at`, under `name` if it is to have another. */
export function writeTag(out: ByteWriter, read: Read, at: number, name?: string): void {
  const { bytes, view } = read
  const end = read.nextTag(at)
  const type = String.fromCharCode(bytes[at + 2])
  const head = `\t${name ?? String.fromCharCode(bytes[at], bytes[at + 1])}:${'cCsSiI'.includes(type) ? 'i' : type}:`
  for (let i = 0; i < head.length; i++) out.byte(head.charCodeAt(i))
  if (bytes[at + 2] === ARRAY) {
    const itemType = bytes[at + TAG_HEAD]
    const isBytes = itemType === 'C'.charCodeAt(0)
    out.byte(itemType)
    for (let item = at + ARRAY_HEAD; item < end; item += VALUE_BYTES[itemType]) {
      out.byte(COMMA)
      if (isBytes) writeInteger(out, bytes[item])
      else writeNumber(out, view, itemType, item)
    }
  } else if ('AZH'.includes(type)) out.append(bytes.subarray(at + TAG_HEAD, type === 'A' ? end : end - 1))
  else writeNumber(out, view, bytes[at + 2], at + TAG_HEAD)
}

export function writeQualities(out: ByteWriter, qualities: Uint8Array): void {
  const at = out.advance(qualities.length)
  const { bytes } = out
  for (let i = 0; i < qualities.length; i++) bytes[at + i] = PHRED_ZERO + Math.min(MAX_QUALITY, qualities[i])
}

export function writeSamRecord(out: ByteWriter, read: Read): void {
  const { view, recordAt, qualities } = read
  const field = (offset: number): number => view.getInt32(recordAt + offset, true)
  const mate = field(FIELD.mateContig)
  const mateName = mate >= 0 && mate === read.contigId ? '=' : (read.origin.header.contigs[mate]?.name ?? '*')
  out.text(`${read.name}\t${read.flag}\t${read.contig ?? '*'}\t${read.start + 1}\t${read.mapq}\t`)
  if (read.cigarAt === read.cigarEnd) out.byte(STAR)
  for (let at = read.cigarAt; at < read.cigarEnd; at += 4) {
    writeInteger(out, view.getUint32(at, true) >>> 4)
    out.byte(CIGAR_LETTERS.charCodeAt(view.getUint8(at) & 15))
  }
  out.text(`\t${mateName}\t${field(FIELD.mateStart) + 1}\t${field(FIELD.templateLength)}\t`)
  if (read.length === 0) out.byte(STAR)
  out.append(read.letters)
  out.byte(TAB)
  if (qualities) writeQualities(out, qualities)
  else out.byte(STAR)
  for (let at = read.tagsAt; at < read.recordEnd; at = read.nextTag(at)) {
    // A long CIGAR has just been put back where it belongs.
    if (at + ARRAY_HEAD !== read.cigarAt) writeTag(out, read, at)
  }
  out.byte(LF)
}

/** A BAM lists its contigs apart from its header's text, which may lack them. SAM cannot. */
export function samHeaderText({ text, contigs }: Header): string {
  const lines = text === '' || text.endsWith('\n') ? text : `${text}\n`
  return /^@SQ\t/m.test(text)
    ? lines
    : lines + contigs.map(({ name, length }) => `@SQ\tSN:${name}\tLN:${length}\n`).join('')
}
