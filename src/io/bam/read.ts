import { concat, decodeText, startsWith, viewOf } from '../../core/bytes.ts'
import { DAMAGED, locate, ModstreamError, quote } from '../../core/errors.ts'
import { INSPECT, labelled, shortList, shortText } from '../../core/inspect.ts'
import { MAX_POSITION } from '../../core/limits.ts'
import type { Header } from '../genome/header.ts'
import { type Span, UNPLACED } from '../genome/span.ts'
import { CIGAR_LETTERS, SOFT_CLIP, USES_QUERY, USES_REFERENCE } from './cigar.ts'
import { REVERSE, UNMAPPED } from './flags.ts'
import { ARRAY_HEAD, TAG_HEAD, type TagValue, tagEnd, tagKey, tagValue } from './tags.ts'

/** Offsets of a record's fixed fields, from the start of its length field. */
export const FIELD = {
  size: 0,
  contig: 4,
  start: 8,
  nameBytes: 12,
  mapq: 13,
  bin: 14,
  cigarOps: 16,
  flag: 18,
  length: 20,
  mateContig: 24,
  mateStart: 28,
  templateLength: 32,
  name: 36,
} as const

/** The base of each 4-bit code in SEQ. */
export const BASE_LETTERS = '=ACMGRSVTWYHKDBN'
/** The two letters of each byte of SEQ, the first in the low half. */
const LETTER_PAIRS = Uint16Array.from(
  { length: 256 },
  (_, byte) => BASE_LETTERS.charCodeAt(byte >> 4) | (BASE_LETTERS.charCodeAt(byte & 15) << 8),
)
export const NO_QUALITY = 255
export const NO_MAPQ = 255
const CG = tagKey('CG')

/** Where reads came from. It travels with each of them, so that it survives any op. */
export interface Origin {
  readonly file: string
  readonly header: Header
  /** What was asked for. Reads may reach outside it, but only inside it are they all there. */
  readonly region: Span
}

/** A read as plain data, as JSON.stringify writes it. The fields are those of `Read`, with null for undefined. */
export interface ReadJson {
  name: string
  flag: number
  mapped: boolean
  reverse: boolean
  contig: string | null
  contigId: number
  start: number
  end: number
  mapq: number
  cigar: string
  length: number
  sequence: string
  qualities: number[] | null
  tags: Record<string, TagValue>
}

function shortTag(value: TagValue): unknown {
  if (typeof value === 'number') return value
  return typeof value === 'string' ? shortText(value) : shortList(value, value.length)
}

/** One alignment record: a view on inflated bytes, which stays valid for as long as it is held. */
export class Read {
  /** The index of its contig in the header, or -1. */
  readonly contigId: number
  /** 0-based, or -1 without a position. */
  readonly start: number
  /** Past the last reference base of the alignment; equal to `start` if it covers none. */
  readonly end: number
  readonly flag: number
  /** Bases in SEQ; 0 for `*`. */
  readonly length: number

  /** @internal */ readonly origin: Origin
  /** @internal */ readonly bytes: Uint8Array
  /** @internal */ readonly view: DataView
  /** @internal */ readonly recordAt: number
  /** @internal */ readonly cigarAt: number
  /** @internal */ readonly cigarEnd: number
  /** @internal */ readonly sequenceAt: number
  /** @internal */ readonly tagsAt: number
  /** @internal */ readonly recordEnd: number

  /** @internal The record's fixed fields must have passed `checkRecord`. */
  constructor(origin: Origin, bytes: Uint8Array, view: DataView, at: number, hasQualities = true) {
    this.origin = origin
    this.bytes = bytes
    this.view = view
    this.recordAt = at
    this.contigId = view.getInt32(at + FIELD.contig, true)
    this.start = view.getInt32(at + FIELD.start, true)
    this.flag = view.getUint16(at + FIELD.flag, true)
    this.length = view.getInt32(at + FIELD.length, true)
    this.cigarAt = at + FIELD.name + bytes[at + FIELD.nameBytes]
    this.cigarEnd = this.cigarAt + 4 * view.getUint16(at + FIELD.cigarOps, true)
    this.sequenceAt = this.cigarEnd
    this.tagsAt = this.sequenceAt + ((this.length + 1) >> 1) + (hasQualities ? this.length : 0)
    this.recordEnd = at + 4 + view.getInt32(at, true) - (hasQualities ? 0 : this.length)
    // A CIGAR of over 65,535 operations lies in the CG tag, behind a stand-in that clips the whole read.
    if (this.cigarEnd > this.cigarAt && view.getUint32(this.cigarAt, true) === this.length * 16 + SOFT_CLIP) {
      const tag = this.findTag(CG)
      if (tag >= 0 && (startsWith(bytes, 'BI', tag + 2) || startsWith(bytes, 'Bi', tag + 2))) {
        this.cigarAt = tag + ARRAY_HEAD
        this.cigarEnd = this.cigarAt + 4 * view.getUint32(tag + TAG_HEAD + 1, true)
      }
    }
    this.end = this.flag & UNMAPPED ? this.start : this.alignmentEnd()
  }

  get name(): string {
    const at = this.recordAt + FIELD.name
    return decodeText(this.bytes, at, at + this.bytes[this.recordAt + FIELD.nameBytes] - 1)
  }

  get contig(): string | undefined {
    return this.origin.header.contigs[this.contigId]?.name
  }

  get mapq(): number {
    return this.bytes[this.recordAt + FIELD.mapq]
  }

  /** Whether SEQ is the reverse complement of the read as sequenced. */
  get reverse(): boolean {
    return (this.flag & REVERSE) !== 0
  }

  get mapped(): boolean {
    return (this.flag & UNMAPPED) === 0 && this.contigId >= 0 && this.start >= 0
  }

  /** As SAM writes it, but empty for `*`. */
  get cigar(): string {
    let text = ''
    for (let at = this.cigarAt; at < this.cigarEnd; at += 4) {
      const op = this.view.getUint32(at, true)
      text += `${op >>> 4}${CIGAR_LETTERS[op & 15] ?? '?'}`
    }
    return text
  }

  /** SEQ as stored, so along the reference; empty for `*`. */
  get sequence(): string {
    return decodeText(this.letters)
  }

  /** @internal */
  get letters(): Uint8Array {
    const { bytes, sequenceAt } = this
    const pairs = new Uint16Array((this.length + 1) >> 1)
    for (let i = 0; i < pairs.length; i++) pairs[i] = LETTER_PAIRS[bytes[sequenceAt + i]]
    return new Uint8Array(pairs.buffer, 0, this.length)
  }

  /** Phred values along SEQ, or undefined for `*`. */
  get qualities(): Uint8Array | undefined {
    const at = this.sequenceAt + ((this.length + 1) >> 1)
    return at === this.tagsAt || this.bytes[at] === NO_QUALITY ? undefined : this.bytes.subarray(at, this.tagsAt)
  }

  tag(name: string): TagValue | undefined {
    const at = name.length === 2 ? this.findTag(tagKey(name)) : -1
    return at < 0 ? undefined : tagValue(this.bytes, this.view, at)
  }

  toJSON(): ReadJson {
    const { name, flag, mapped, reverse, contig, contigId, start, end, mapq, cigar, length, sequence, qualities } = this
    return {
      name,
      flag,
      mapped,
      reverse,
      contig: contig ?? null,
      contigId,
      start,
      end,
      mapq,
      cigar,
      length,
      sequence,
      qualities: qualities ? Array.from(qualities) : null,
      tags: this.allTags(),
    }
  }

  /** @internal */
  [INSPECT](): object {
    const { name, flag, contig, start, end, reverse, mapq, length } = this
    const cigar = shortText(this.cigar)
    const sequence = shortText(this.sequence)
    const tags = this.shortTags()
    return labelled('Read', { name, flag, contig, start, end, reverse, mapq, cigar, length, sequence, tags })
  }

  /** @internal The contig as a `Locus` counts it. */
  get sortContig(): number {
    return this.contigId < 0 ? UNPLACED : this.contigId
  }

  /** @internal As `end`, but a read that covers nothing takes up its start, as it does in an index. */
  get reach(): number {
    return Math.max(this.end, this.start + 1)
  }

  /** @internal Where the tag at `at` ends. */
  nextTag(at: number): number {
    try {
      return tagEnd(this.bytes, this.view, at, this.recordEnd)
    } catch (error) {
      throw locate(error, this.whereabouts())
    }
  }

  /** @internal A copy to hold for long: it frees the chunk that the read lies in, and without qualities is far smaller. */
  copy(withQualities: boolean): Read {
    const qualitiesAt = this.sequenceAt + ((this.length + 1) >> 1)
    const cut = withQualities ? this.tagsAt : qualitiesAt
    const bytes = concat([this.bytes.subarray(this.recordAt, cut), this.bytes.subarray(this.tagsAt, this.recordEnd)])
    return new Read(this.origin, bytes, viewOf(bytes), 0, cut > qualitiesAt)
  }

  /** @internal The record as BAM stores it. */
  get record(): Uint8Array {
    return this.bytes.subarray(this.recordAt, this.recordEnd)
  }

  /** @internal For an error about this read. */
  whereabouts(): { file: string; place: string } {
    const position = this.contigId < 0 ? '' : ` at ${this.contig}:${this.start}`
    return { file: this.origin.file, place: `read ${quote(this.name)}${position}` }
  }

  /** @internal Where a tag begins, or -1. */
  findTag(key: number): number {
    for (let at = this.tagsAt; at < this.recordEnd; ) {
      const next = this.nextTag(at)
      if (this.view.getUint16(at) === key) return at
      at = next
    }
    return -1
  }

  /** @internal Of a repeated tag the first is given, as by `tag`. */
  allTags(): Record<string, TagValue> {
    const tags: Record<string, TagValue> = {}
    for (let at = this.tagsAt; at < this.recordEnd; ) {
      const next = this.nextTag(at)
      tags[decodeText(this.bytes, at, at + 2)] ??= tagValue(this.bytes, this.view, at)
      at = next
    }
    return tags
  }

  /** Printing must not throw, least of all for the damaged read that a user is looking into. */
  private shortTags(): object | string {
    try {
      return Object.fromEntries(Object.entries(this.allTags()).map(([name, value]) => [name, shortTag(value)]))
    } catch {
      return 'damaged'
    }
  }

  private alignmentEnd(): number {
    const { view, cigarAt, cigarEnd } = this
    let query = 0
    let end = this.start
    let highestOp = 0
    for (let at = cigarAt; at < cigarEnd; at += 4) {
      const word = view.getInt32(at, true)
      const op = word & 15
      query += (word >>> 4) & -((USES_QUERY >> op) & 1)
      end += (word >>> 4) & -((USES_REFERENCE >> op) & 1)
      highestOp = Math.max(highestOp, op)
    }
    let problem: string
    if (highestOp >= CIGAR_LETTERS.length) problem = 'its CIGAR has an unknown operation'
    else if (end > MAX_POSITION) problem = `its alignment ends past position ${MAX_POSITION}`
    else if (query === this.length || this.length === 0 || cigarEnd === cigarAt) return end
    else problem = `its CIGAR describes ${query} bases, but SEQ has ${this.length}`
    throw new ModstreamError('corrupt', problem, { ...this.whereabouts(), remedy: DAMAGED })
  }
}
