import { ByteWriter } from '../../core/byte-writer.ts'
import { decodeText } from '../../core/bytes.ts'
import { ModstreamError, quote } from '../../core/errors.ts'
import { MAX_POSITION } from '../../core/limits.ts'
import { CIGAR_LETTERS, cigarWord, INTRON, MAX_CIGAR_OPS, referenceLength, SOFT_CLIP } from '../bam/cigar.ts'
import { UNMAPPED } from '../bam/flags.ts'
import { BASE_LETTERS, FIELD, NO_QUALITY } from '../bam/read.ts'
import { contigHint, type Header } from '../genome/header.ts'
import { binOf } from '../index/bins.ts'
import { fieldEnd, invalidSam, parseInteger } from './fields.ts'
import { encodeTag } from './tag.ts'
import { PHRED_ZERO } from './write.ts'

const TAB = '\t'.charCodeAt(0)
const ZERO = '0'.charCodeAt(0)
const STAR = '*'.charCodeAt(0)

// The 11 mandatory fields of a SAM line, by index.
const QNAME = 0
const FLAG = 1
const RNAME = 2
const POS = 3
const MAPQ = 4
const CIGAR = 5
const RNEXT = 6
const PNEXT = 7
const TLEN = 8
const SEQ = 9
const QUAL = 10

/** The longest read name that BAM can store. */
export const MAX_READ_NAME_LENGTH = 254
const MAX_OP_LENGTH = 2 ** 28 - 1
const CIGAR_OP_BYTES = 4
/** A BAM record starts with its size, which does not count these bytes. */
const SIZE_FIELD_BYTES = 4

/** BAM's 4-bit code for each letter. BAM has no U, so RNA reads are stored with T. Any other letter becomes N. */
const BASE_CODES = new Uint8Array(256).fill(BASE_LETTERS.indexOf('N'))
for (const letter of `${BASE_LETTERS}U`) {
  const code = BASE_LETTERS.indexOf(letter === 'U' ? 'T' : letter)
  BASE_CODES[letter.charCodeAt(0)] = code
  BASE_CODES[letter.toLowerCase().charCodeAt(0)] = code
}

/** Called when a line is corrected as samtools would correct it. `kind` is the same for all lines with that fault. */
export type SamWarning = (kind: string, problem: string) => void

const AS_IN_SAMTOOLS = 'Such records are read as unmapped, as in samtools.'

/** Maps each alternative name of a contig (AN in its @SQ line) to the contig's id. */
function alternativeNames(header: Header): Map<string, number> {
  const ids = new Map<string, number>()
  for (const line of header.text.split('\n').filter(headerLine => headerLine.startsWith('@SQ\t'))) {
    const id = header.contigId(/\tSN:([^\t]+)/.exec(line)?.[1] ?? '')
    const names = /\tAN:([^\t]+)/.exec(line)?.[1].split(',') ?? []
    for (const name of names) if (!ids.has(name)) ids.set(name, id)
  }
  return ids
}

/** Turns SAM lines into BAM records, so that everything downstream knows one layout. */
export class SamEncoder {
  private readonly header: Header
  private readonly cigar = new ByteWriter()
  /** Where each of the 11 mandatory fields starts in the line, followed by where the tags start. */
  private readonly fieldStarts = new Int32Array(12)
  private line: Uint8Array = new Uint8Array(0)
  private readonly warn: SamWarning
  private idsByAlternativeName: Map<string, number> | undefined
  private warnedOfContig = false

  constructor(header: Header, warn: SamWarning = () => {}) {
    this.warn = warn
    this.header = header
  }

  /** Appends the BAM record for one SAM line to `out`. Throws if the line is not valid SAM. */
  encode(line: Uint8Array, out: ByteWriter): void {
    this.findFields(line)
    const name = this.field(QNAME)
    const sequence = this.optionalField(SEQ)
    if (name.length > MAX_READ_NAME_LENGTH) {
      throw invalidSam(`a read name may have at most ${MAX_READ_NAME_LENGTH} characters`)
    }
    if (name.length === 0) this.warn('QNAME', 'the read has no name. Reads without one cannot be told apart by name.')
    const start = this.integerField(POS, 'POS', 0, MAX_POSITION) - 1
    const mateStart = this.integerField(PNEXT, 'PNEXT', 0, MAX_POSITION) - 1
    // As in samtools, the contig is dropped if there is no position.
    const namedContig = this.contigId(RNAME)
    const contig = start < 0 ? -1 : namedContig
    const namedMateContig = decodeText(this.field(RNEXT)) === '=' ? contig : this.contigId(RNEXT)
    const mateContig = mateStart < 0 ? -1 : namedMateContig
    if (mateContig !== namedMateContig) {
      this.warn('PNEXT', 'the mate has no position, so it is left without a contig too.')
    }
    const referenceBases = this.parseCigar()
    const flag = this.parseFlag(contig)
    const cigar = this.cigar.bytes.subarray(0, this.cigar.length)
    const cigarOps = cigar.length / CIGAR_OP_BYTES
    const cigarInTag = cigarOps > MAX_CIGAR_OPS
    // For its index bin, a read that covers no reference bases counts as covering one.
    const basesForBin = flag & UNMAPPED ? 1 : Math.max(referenceBases, 1)

    const offset = out.advance(FIELD.name)
    const { view } = out
    view.setInt32(offset + FIELD.contig, contig, true)
    view.setInt32(offset + FIELD.start, start, true)
    view.setUint8(offset + FIELD.nameBytes, name.length + 1)
    view.setUint8(offset + FIELD.mapq, this.integerField(MAPQ, 'MAPQ', 0, 0xff))
    view.setUint16(offset + FIELD.bin, binOf(start, start + basesForBin), true)
    view.setUint16(offset + FIELD.cigarOps, cigarInTag ? 2 : cigarOps, true)
    view.setUint16(offset + FIELD.flag, flag, true)
    view.setInt32(offset + FIELD.length, sequence.length, true)
    view.setInt32(offset + FIELD.mateContig, mateContig, true)
    view.setInt32(offset + FIELD.mateStart, mateStart, true)
    view.setInt32(offset + FIELD.templateLength, this.integerField(TLEN, 'TLEN', -MAX_POSITION - 1, MAX_POSITION), true)
    out.append(name)
    out.byte(0)
    if (cigarInTag) {
      // The specification's placeholder: the whole read is soft-clipped, and its reference span is skipped.
      out.int32(cigarWord(SOFT_CLIP, sequence.length))
      out.int32(cigarWord(INTRON, Math.min(referenceBases, MAX_OP_LENGTH)))
    } else {
      out.append(cigar)
    }
    writeSequence(out, sequence)
    writeQualities(out, this.optionalField(QUAL), sequence.length)
    this.encodeTags(out)
    if (cigarInTag) {
      // The tag CG, of type B (array) of I (32-bit integers).
      out.text('CGBI')
      out.int32(cigarOps)
      out.append(cigar)
    }
    out.view.setInt32(offset + FIELD.size, out.length - offset - SIZE_FIELD_BYTES, true)
  }

  private encodeTags(out: ByteWriter): void {
    const { line } = this
    let start = this.fieldStarts[QUAL + 1]
    while (start < line.length) {
      const end = fieldEnd(line, TAB, start)
      encodeTag(out, line, start, end)
      start = end + 1
    }
  }

  private findFields(line: Uint8Array): void {
    this.line = line
    for (let field = QNAME; field <= QUAL; field++) {
      if (this.fieldStarts[field] > line.length) {
        throw invalidSam(`it has ${field} of the 11 tab-separated fields of SAM`)
      }
      const tab = line.indexOf(TAB, this.fieldStarts[field])
      const end = tab < 0 ? line.length : tab
      this.fieldStarts[field + 1] = end + 1
    }
  }

  private field(field: number): Uint8Array {
    return this.line.subarray(this.fieldStarts[field], this.fieldStarts[field + 1] - 1)
  }

  /** Returns a field, or no bytes if it is `*`. */
  private optionalField(field: number): Uint8Array {
    const text = this.field(field)
    return text.length === 1 && text[0] === STAR ? text.subarray(1) : text
  }

  private integerField(field: number, label: string, min: number, max: number): number {
    return parseInteger(this.line, this.fieldStarts[field], this.fieldStarts[field + 1] - 1, [label, min, max])
  }

  /** Parses FLAG, in decimal or hexadecimal. A record without a position or a CIGAR is always marked unmapped. */
  private parseFlag(contig: number): number {
    const text = decodeText(this.field(FLAG))
    const flag = /^0x[\da-f]{1,4}$/i.test(text) ? Number(text) : this.integerField(FLAG, 'FLAG', 0, 0xffff)
    if (flag & UNMAPPED || (contig >= 0 && this.cigar.length > 0)) return flag
    const missing = contig < 0 ? 'no known contig or no position' : 'no CIGAR'
    this.warn(missing, `FLAG says that the read is mapped, but it has ${missing}. ${AS_IN_SAMTOOLS}`)
    return flag | UNMAPPED
  }

  /** Returns the id of the contig in RNAME or RNEXT, or -1 if it is `*` or is not in the header. */
  private contigId(field: number): number {
    const name = decodeText(this.field(field))
    if (name === '*') return -1
    const id = this.header.contigId(name)
    if (id >= 0) return id
    if (this.header.contigs.length === 0) {
      throw new ModstreamError('unknown-contig', `a read is on ${quote(name)}, but there are no @SQ header lines`, {
        remedy: 'Keep the header: samtools view -h.',
      })
    }
    this.idsByAlternativeName ??= alternativeNames(this.header)
    const otherId = this.idsByAlternativeName.get(name)
    if (otherId !== undefined) return otherId
    if (field === RNEXT) {
      this.warn('mate', `the header has no contig ${quote(name)}, so the mate is left without one.`)
    } else if (!this.warnedOfContig) {
      this.warnedOfContig = true
      const names = this.header.contigs.map(contig => contig.name)
      this.warn('contig', `the header has no contig ${quote(name)}. ${contigHint(name, names)} ${AS_IN_SAMTOOLS}`)
    }
    return -1
  }

  /** Fills `this.cigar`, and returns how many reference bases the alignment covers. */
  private parseCigar(): number {
    const text = this.optionalField(CIGAR)
    let referenceBases = 0
    // The length of the current operation. It is -1 until a digit has been read.
    let length = -1
    this.cigar.length = 0
    for (const byte of text) {
      if (byte >= ZERO && byte <= ZERO + 9) {
        length = Math.max(length, 0) * 10 + byte - ZERO
        continue
      }
      const op = CIGAR_LETTERS.indexOf(String.fromCharCode(byte))
      if (op < 0 || length < 0 || length > MAX_OP_LENGTH) throw invalidCigar(text)
      const word = cigarWord(op, length)
      this.cigar.int32(word)
      referenceBases += referenceLength(word)
      length = -1
    }
    if (length >= 0) throw invalidCigar(text)
    return referenceBases
  }
}

function invalidCigar(text: Uint8Array): ModstreamError {
  return invalidSam(`the CIGAR ${quote(decodeText(text.subarray(0, 100)))} is not valid`)
}

/** Appends bases as BAM stores them: two to a byte, with the first in the high four bits. */
export function writeSequence(out: ByteWriter, letters: Uint8Array): void {
  const offset = out.advance((letters.length + 1) >> 1)
  const { bytes } = out
  for (let i = 0; i < letters.length; i += 2) {
    const first = BASE_CODES[letters[i]]
    const second = i + 1 < letters.length ? BASE_CODES[letters[i + 1]] : 0
    bytes[offset + (i >> 1)] = (first << 4) | second
  }
}

function writeQualities(out: ByteWriter, text: Uint8Array, length: number): void {
  if (text.length > 0 && text.length !== length) {
    throw invalidSam(`SEQ has ${length} bases, but QUAL has ${text.length}`)
  }
  const offset = out.advance(length)
  const { bytes } = out
  if (text.length === 0) bytes.fill(NO_QUALITY, offset, offset + length)
  for (let i = 0; i < text.length; i++) {
    if (text[i] < PHRED_ZERO) throw invalidSam('QUAL has a character that is no quality')
    bytes[offset + i] = text[i] - PHRED_ZERO
  }
}
