import { ByteWriter } from '../../core/byte-writer.ts'
import { decodeText } from '../../core/bytes.ts'
import { ModstreamError, quote } from '../../core/errors.ts'
import { MAX_POSITION } from '../../core/limits.ts'
import { CIGAR_LETTERS, INTRON, SOFT_CLIP, USES_REFERENCE } from '../bam/cigar.ts'
import { UNMAPPED } from '../bam/flags.ts'
import { BASE_LETTERS, FIELD, NO_QUALITY } from '../bam/read.ts'
import { contigHint, type Header } from '../genome/header.ts'
import { binOf } from '../index/bins.ts'
import { fieldEnd, integerIn, invalid } from './fields.ts'
import { encodeTag } from './tag.ts'
import { PHRED_ZERO } from './write.ts'

const [TAB, ZERO, STAR] = Array.from('\t0*', letter => letter.charCodeAt(0))
const [QNAME, FLAG, RNAME, POS, MAPQ, CIGAR, RNEXT, PNEXT, TLEN, SEQ, QUAL] = Array(11).keys()
export const MAX_NAME = 254
const MAX_OPS = 0xffff
const MAX_OP_LENGTH = 2 ** 28 - 1

/** Letters to 4-bit codes. BAM has no U, and RNA reads are stored with T; any other letter is N. */
const BASE_CODES = new Uint8Array(256).fill(15)
for (const [code, letter] of [...Array.from(BASE_LETTERS).entries(), [8, 'U'] as const]) {
  BASE_CODES[letter.charCodeAt(0)] = BASE_CODES[letter.toLowerCase().charCodeAt(0)] = code
}

/** Hears of a line that is read as samtools reads it, and not as it stands. `kind` is the same for all such lines. */
export type SamWarning = (kind: string, problem: string) => void

const AS_IN_SAMTOOLS = 'Such records are read as unmapped, as in samtools.'

/** The contigs by the other names that their @SQ lines give them (AN). */
function alternativeNames(header: Header): Map<string, number> {
  const ids = new Map<string, number>()
  for (const line of header.text.split('\n').filter(each => each.startsWith('@SQ\t'))) {
    const id = header.contigId(/\tSN:([^\t]+)/.exec(line)?.[1] ?? '')
    for (const name of /\tAN:([^\t]+)/.exec(line)?.[1].split(',') ?? []) if (!ids.has(name)) ids.set(name, id)
  }
  return ids
}

/** Turns SAM lines into BAM records, so that everything downstream knows one layout. */
export class SamEncoder {
  private readonly header: Header
  private readonly cigar = new ByteWriter()
  /** Where each of the 11 fields starts, and then the tags. */
  private readonly starts = new Int32Array(12)
  private line: Uint8Array = new Uint8Array(0)
  private readonly warn: SamWarning
  private otherNames: Map<string, number> | undefined
  private warnedOfContig = false

  constructor(header: Header, warn: SamWarning = () => {}) {
    this.warn = warn
    this.header = header
  }

  encode(line: Uint8Array, out: ByteWriter): void {
    this.split(line)
    const [name, sequence] = [this.field(QNAME), this.optional(SEQ)]
    if (name.length === 0 || name.length > MAX_NAME) throw invalid(`a read name must have 1 to ${MAX_NAME} characters`)
    const start = this.integer(POS, 'POS', 0, MAX_POSITION) - 1
    const mateStart = this.integer(PNEXT, 'PNEXT', 0, MAX_POSITION) - 1
    // As in samtools, a contig without a position is no place.
    const namedContig = this.contigId(RNAME)
    const contig = start < 0 ? -1 : namedContig
    const namedMateContig = decodeText(this.field(RNEXT)) === '=' ? contig : this.contigId(RNEXT)
    const mateContig = mateStart < 0 ? -1 : namedMateContig
    if (mateContig !== namedMateContig)
      this.warn('PNEXT', 'the mate has no position, so it is left without a contig too.')
    const covered = this.parseCigar()
    const flag = this.flagFor(contig)
    const cigar = this.cigar.bytes.subarray(0, this.cigar.length)
    const cigarInTag = cigar.length > 4 * MAX_OPS

    const at = out.advance(FIELD.name)
    const { view } = out
    view.setInt32(at + FIELD.contig, contig, true)
    view.setInt32(at + FIELD.start, start, true)
    view.setUint8(at + FIELD.nameBytes, name.length + 1)
    view.setUint8(at + FIELD.mapq, this.integer(MAPQ, 'MAPQ', 0, 0xff))
    view.setUint16(at + FIELD.bin, binOf(start, start + (flag & UNMAPPED ? 1 : covered || 1)), true)
    view.setUint16(at + FIELD.cigarOps, cigarInTag ? 2 : cigar.length / 4, true)
    view.setUint16(at + FIELD.flag, flag, true)
    view.setInt32(at + FIELD.length, sequence.length, true)
    view.setInt32(at + FIELD.mateContig, mateContig, true)
    view.setInt32(at + FIELD.mateStart, mateStart, true)
    view.setInt32(at + FIELD.templateLength, this.integer(TLEN, 'TLEN', -MAX_POSITION - 1, MAX_POSITION), true)
    out.append(name)
    out.byte(0)
    if (cigarInTag) {
      out.int32(sequence.length * 16 + SOFT_CLIP)
      out.int32(Math.min(covered, MAX_OP_LENGTH) * 16 + INTRON)
    } else out.append(cigar)
    writeSequence(out, sequence)
    writeQualities(out, this.optional(QUAL), sequence.length)
    for (let tag = this.starts[QUAL + 1]; tag < line.length; ) {
      const end = fieldEnd(line, TAB, tag)
      encodeTag(out, line, tag, end)
      tag = end + 1
    }
    if (cigarInTag) {
      out.text('CGBI')
      out.int32(cigar.length / 4)
      out.append(cigar)
    }
    out.view.setInt32(at + FIELD.size, out.length - at - 4, true)
  }

  private split(line: Uint8Array): void {
    this.line = line
    for (let field = QNAME; field <= QUAL; field++) {
      if (this.starts[field] > line.length) throw invalid(`it has ${field} of the 11 tab-separated fields of SAM`)
      this.starts[field + 1] = (line.indexOf(TAB, this.starts[field]) + 1 || line.length + 1) | 0
    }
  }

  private field(field: number): Uint8Array {
    return this.line.subarray(this.starts[field], this.starts[field + 1] - 1)
  }

  /** A field in which `*` means nothing. */
  private optional(field: number): Uint8Array {
    const text = this.field(field)
    return text.length === 1 && text[0] === STAR ? text.subarray(1) : text
  }

  private integer(field: number, what: string, least: number, most: number): number {
    return integerIn(this.line, this.starts[field], this.starts[field + 1] - 1, [what, least, most])
  }

  /** FLAG, in decimal or hexadecimal. A record without a place or a CIGAR is unmapped whatever it says. */
  private flagFor(contig: number): number {
    const text = decodeText(this.field(FLAG))
    const flag = /^0x[\da-f]{1,4}$/i.test(text) ? Number(text) : this.integer(FLAG, 'FLAG', 0, 0xffff)
    if (flag & UNMAPPED || (contig >= 0 && this.cigar.length > 0)) return flag
    const lacking = contig < 0 ? 'no known contig or no position' : 'no CIGAR'
    this.warn(lacking, `FLAG says that the read is mapped, but it has ${lacking}. ${AS_IN_SAMTOOLS}`)
    return flag | UNMAPPED
  }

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
    this.otherNames ??= alternativeNames(this.header)
    const otherId = this.otherNames.get(name)
    if (otherId !== undefined) return otherId
    if (field === RNEXT) this.warn('mate', `the header has no contig ${quote(name)}, so the mate is left without one.`)
    else if (!this.warnedOfContig) {
      this.warnedOfContig = true
      const names = this.header.contigs.map(contig => contig.name)
      this.warn('contig', `the header has no contig ${quote(name)}. ${contigHint(name, names)} ${AS_IN_SAMTOOLS}`)
    }
    return -1
  }

  /** Fills `this.cigar`, and returns the reference bases covered. */
  private parseCigar(): number {
    const text = this.optional(CIGAR)
    let covered = 0
    let length = -1
    this.cigar.length = 0
    for (const byte of text) {
      if (byte >= ZERO && byte <= ZERO + 9) {
        length = Math.max(length, 0) * 10 + byte - ZERO
        continue
      }
      const op = CIGAR_LETTERS.indexOf(String.fromCharCode(byte))
      if (op < 0 || length < 0 || length > MAX_OP_LENGTH) length = Infinity
      if (length === Infinity) break
      this.cigar.int32(length * 16 + op)
      if ((USES_REFERENCE >> op) & 1) covered += length
      length = -1
    }
    if (length >= 0) throw invalid(`the CIGAR ${quote(decodeText(text.subarray(0, 100)))} is not valid`)
    return covered
  }
}

export function writeSequence(out: ByteWriter, letters: Uint8Array): void {
  const at = out.advance((letters.length + 1) >> 1)
  const { bytes } = out
  for (let i = 0; i < letters.length; i += 2) {
    bytes[at + (i >> 1)] = (BASE_CODES[letters[i]] << 4) | (i + 1 < letters.length ? BASE_CODES[letters[i + 1]] : 0)
  }
}

function writeQualities(out: ByteWriter, text: Uint8Array, length: number): void {
  if (text.length > 0 && text.length !== length) throw invalid(`SEQ has ${length} bases, but QUAL has ${text.length}`)
  const at = out.advance(length)
  const { bytes } = out
  if (text.length === 0) bytes.fill(NO_QUALITY, at, at + length)
  for (let i = 0; i < text.length; i++) {
    if (text[i] < PHRED_ZERO) throw invalid('QUAL has a character that is no quality')
    bytes[at + i] = text[i] - PHRED_ZERO
  }
}
