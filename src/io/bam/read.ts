import { concat, decodeText, startsWith, viewOf } from '../../core/bytes.ts'
import { DAMAGED_FILE_REMEDY, locate, ModstreamError, quote } from '../../core/errors.ts'
import { INSPECT } from '../../core/inspect.ts'
import { MAX_POSITION } from '../../core/limits.ts'
import type { Header } from '../genome/header.ts'
import { type Span, UNPLACED } from '../genome/span.ts'
import {
  CIGAR_LETTERS,
  CIGAR_WORD_BYTES,
  cigarLength,
  cigarOperation,
  queryLength,
  referenceLength,
  SOFT_CLIP,
} from './cigar.ts'
import { flagsByName, REVERSE, type ReadFlags, UNMAPPED } from './flags.ts'
import { type ReadJson, readAsJson, readForConsole } from './read-printing.ts'
import {
  ARRAY_COUNT_OFFSET,
  ARRAY_HEADER_BYTES,
  type Tag,
  type TagValue,
  TYPE_OFFSET,
  tagEnd,
  tagKey,
  tagType,
  tagValue,
} from './tags.ts'

/** A record starts with its size, which does not count these bytes of the size field itself. */
export const SIZE_FIELD_BYTES = 4

/** The offset of each fixed field from the start of a record (SAM specification, section 4.2). */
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
/**
 * A byte of SEQ packs two bases, the first in its upper 4 bits. This table gives both letters in one 16-bit number,
 * whose two bytes lie in memory in the order of the bases.
 */
const LETTER_PAIRS = Uint16Array.from(
  { length: 256 },
  (_, byte) => BASE_LETTERS.charCodeAt(byte >> 4) | (BASE_LETTERS.charCodeAt(byte & 15) << 8),
)
/** Every quality has this value if QUAL is `*`. */
export const NO_QUALITY = 255
/** The MAPQ that means "not available". */
export const NO_MAPQ = 255
const CG = tagKey('CG')

/** The bytes that SEQ takes, at two bases to a byte. */
function packedBytes(bases: number): number {
  return (bases + 1) >> 1
}

/** Where reads came from. Each read refers to it, so it is still known after the reads pass through a user's op. */
export interface Origin {
  readonly file: string
  readonly header: Header
  /** The region that was asked for. Reads may extend outside it, but coverage is complete only inside it. */
  readonly region: Span
}

/** One alignment record. It is a view on the inflated bytes of the file, and stays valid for as long as you keep it. */
export class Read {
  /** The index of its contig in the header, or -1. */
  readonly contigId: number
  /** The 0-based position of the first aligned reference base, or -1 without a position. */
  readonly start: number
  /** The position just after the last aligned reference base. It equals `start` if the read covers none. */
  readonly end: number
  /** SAM's FLAG field. */
  readonly flag: number
  /** The number of bases in SEQ, which is 0 for `*`. */
  readonly length: number

  /** @internal */ readonly origin: Origin
  /** @internal */ readonly bytes: Uint8Array
  /** @internal */ readonly view: DataView
  /** @internal This and the fields below are offsets into `bytes`, where each part starts or ends. */
  readonly recordAt: number
  /** @internal */ readonly cigarAt: number
  /** @internal */ readonly cigarEnd: number
  /** @internal */ readonly sequenceAt: number
  /** @internal */ readonly tagsAt: number
  /** @internal */ readonly recordEnd: number

  /** @internal The record's fixed fields must have passed `checkRecord`. A copy for holding, or for another thread, may lack the qualities. */
  constructor(origin: Origin, bytes: Uint8Array, view: DataView, offset: number, hasQualities = true) {
    this.origin = origin
    this.bytes = bytes
    this.view = view
    this.recordAt = offset
    this.contigId = view.getInt32(offset + FIELD.contig, true)
    this.start = view.getInt32(offset + FIELD.start, true)
    this.flag = view.getUint16(offset + FIELD.flag, true)
    this.length = view.getInt32(offset + FIELD.length, true)
    this.cigarAt = offset + FIELD.name + bytes[offset + FIELD.nameBytes]
    this.cigarEnd = this.cigarAt + CIGAR_WORD_BYTES * view.getUint16(offset + FIELD.cigarOps, true)
    this.sequenceAt = this.cigarEnd
    this.tagsAt = this.sequenceAt + packedBytes(this.length) + (hasQualities ? this.length : 0)
    this.recordEnd = offset + SIZE_FIELD_BYTES + view.getInt32(offset, true) - (hasQualities ? 0 : this.length)
    const longCigarTag = this.findLongCigar()
    if (longCigarTag >= 0) {
      this.cigarAt = longCigarTag + ARRAY_HEADER_BYTES
      this.cigarEnd = this.cigarAt + CIGAR_WORD_BYTES * view.getUint32(longCigarTag + ARRAY_COUNT_OFFSET, true)
    }
    this.end = this.flag & UNMAPPED ? this.start : this.alignmentEnd()
  }

  /** SAM's QNAME. */
  get name(): string {
    const offset = this.recordAt + FIELD.name
    return decodeText(this.bytes, offset, offset + this.bytes[this.recordAt + FIELD.nameBytes] - 1)
  }

  /** The name of the contig, or undefined if the read has none. */
  get contig(): string | undefined {
    return this.origin.header.contigs[this.contigId]?.name
  }

  /** The mapping quality; 255 means that it is not available. */
  get mapq(): number {
    return this.bytes[this.recordAt + FIELD.mapq]
  }

  /** Whether SEQ is the reverse complement of the read as sequenced. */
  get reverse(): boolean {
    return (this.flag & REVERSE) !== 0
  }

  /** Whether the read is aligned: it is not flagged as unmapped, and has a contig and a position. */
  get mapped(): boolean {
    return (this.flag & UNMAPPED) === 0 && this.contigId >= 0 && this.start >= 0
  }

  /** The bits of `flag` by name, as in `read.flags.secondary`. */
  get flags(): ReadFlags {
    return flagsByName(this.flag)
  }

  /** The index of the mate's contig in the header, or -1. */
  get mateContigId(): number {
    return this.view.getInt32(this.recordAt + FIELD.mateContig, true)
  }

  /** The name of the mate's contig (SAM's RNEXT), or undefined if there is none. */
  get mateContig(): string | undefined {
    return this.origin.header.contigs[this.mateContigId]?.name
  }

  /** The mate's 0-based position (SAM's PNEXT), or -1 if there is none. */
  get mateStart(): number {
    return this.view.getInt32(this.recordAt + FIELD.mateStart, true)
  }

  /** SAM's TLEN: negative for the rightmost read of a pair, and 0 if it is not known. */
  get templateLength(): number {
    return this.view.getInt32(this.recordAt + FIELD.templateLength, true)
  }

  /** The CIGAR as SAM writes it, but empty for `*`. */
  get cigar(): string {
    let text = ''
    for (let offset = this.cigarAt; offset < this.cigarEnd; offset += CIGAR_WORD_BYTES) {
      const word = this.view.getUint32(offset, true)
      text += `${cigarLength(word)}${CIGAR_LETTERS[cigarOperation(word)] ?? '?'}`
    }
    return text
  }

  /** SEQ as it is stored, in the direction of the reference. It is empty for `*`. */
  get sequence(): string {
    return decodeText(this.letters)
  }

  /** @internal SEQ as ASCII bytes. */
  get letters(): Uint8Array {
    const { bytes, sequenceAt } = this
    const pairs = new Uint16Array(packedBytes(this.length))
    for (let i = 0; i < pairs.length; i++) pairs[i] = LETTER_PAIRS[bytes[sequenceAt + i]]
    return new Uint8Array(pairs.buffer, 0, this.length)
  }

  /** @internal Where QUAL begins in `bytes`. It ends at `tagsAt`. */
  get qualitiesAt(): number {
    return this.sequenceAt + packedBytes(this.length)
  }

  /** Phred values along SEQ, or undefined for `*`. */
  get qualities(): Uint8Array | undefined {
    const offset = this.qualitiesAt
    if (offset === this.tagsAt || this.bytes[offset] === NO_QUALITY) return undefined
    return this.bytes.subarray(offset, this.tagsAt)
  }

  /** The value of a tag, such as `HP`, or undefined if the read does not have it. */
  tag(name: string): TagValue | undefined {
    const offset = name.length === 2 ? this.findTag(tagKey(name)) : -1
    return offset < 0 ? undefined : tagValue(this.bytes, this.view, offset)
  }

  /** The values of all tags by name. If two have the same name, the first is given. For one tag, `tag` is faster. */
  get tags(): Record<string, TagValue> {
    const tags: Record<string, TagValue> = {}
    for (const { name, value } of this.tagList) tags[name] ??= value
    return tags
  }

  /** Every tag with its type, in the order of the record. */
  get tagList(): Tag[] {
    const { bytes, view } = this
    const list: Tag[] = []
    let offset = this.tagsAt
    while (offset < this.recordEnd) {
      const next = this.nextTag(offset)
      const name = decodeText(bytes, offset, offset + TYPE_OFFSET)
      list.push({ name, type: tagType(bytes, offset), value: tagValue(bytes, view, offset) })
      offset = next
    }
    return list
  }

  /** The read as plain data, with all its tags. */
  toJSON(): ReadJson {
    return readAsJson(this)
  }

  /** @internal */
  [INSPECT](): object {
    return readForConsole(this)
  }

  /** @internal The contig's index, or `UNPLACED` so that reads without a contig sort last. */
  get sortContig(): number {
    return this.contigId < 0 ? UNPLACED : this.contigId
  }

  /** @internal The same as `end`, except that a read that covers no base counts as one base long, as in an index. */
  get indexEnd(): number {
    return Math.max(this.end, this.start + 1)
  }

  /** @internal Where the tag that begins at `offset` ends, which is where the next one begins. */
  nextTag(offset: number): number {
    try {
      return tagEnd(this.bytes, this.view, offset, this.recordEnd)
    } catch (error) {
      throw locate(error, this.errorLocation())
    }
  }

  /** @internal A copy for keeping long, which lets the read's whole chunk be freed. Without qualities it is far smaller. */
  copy(withQualities: boolean): Read {
    const { qualitiesAt } = this
    const keptEnd = withQualities ? this.tagsAt : qualitiesAt
    const bytes = concat([
      this.bytes.subarray(this.recordAt, keptEnd),
      this.bytes.subarray(this.tagsAt, this.recordEnd),
    ])
    return new Read(this.origin, bytes, viewOf(bytes), 0, keptEnd > qualitiesAt)
  }

  /** @internal The record as BAM stores it. */
  get record(): Uint8Array {
    return this.bytes.subarray(this.recordAt, this.recordEnd)
  }

  /** @internal The file and the read's name and position, for an error message. */
  errorLocation(): { file: string; place: string } {
    const position = this.contigId < 0 ? '' : ` at ${this.contig}:${this.start}`
    return { file: this.origin.file, place: `read ${quote(this.name)}${position}` }
  }

  /** @internal Where the tag with this `tagKey` begins, or -1. */
  findTag(key: number): number {
    let offset = this.tagsAt
    while (offset < this.recordEnd) {
      const next = this.nextTag(offset)
      if (this.view.getUint16(offset) === key) return offset
      offset = next
    }
    return -1
  }

  /**
   * A CIGAR of over 65,535 operations does not fit its field. It is stored in the CG tag, and the field holds a
   * placeholder that starts by soft-clipping the whole read. Returns where that tag begins, or -1.
   */
  private findLongCigar(): number {
    if (this.cigarEnd === this.cigarAt) return -1
    const firstWord = this.view.getInt32(this.cigarAt, true)
    if (cigarOperation(firstWord) !== SOFT_CLIP || cigarLength(firstWord) !== this.length) return -1
    const tag = this.findTag(CG)
    if (tag < 0) return -1
    const type = tag + TYPE_OFFSET
    return startsWith(this.bytes, 'BI', type) || startsWith(this.bytes, 'Bi', type) ? tag : -1
  }

  /** Walks the CIGAR to find where the alignment ends, and checks the CIGAR on the way. */
  private alignmentEnd(): number {
    const { view, cigarAt, cigarEnd } = this
    let queryBases = 0
    let end = this.start
    let highestOperation = 0
    for (let offset = cigarAt; offset < cigarEnd; offset += CIGAR_WORD_BYTES) {
      const word = view.getInt32(offset, true)
      queryBases += queryLength(word)
      end += referenceLength(word)
      highestOperation = Math.max(highestOperation, cigarOperation(word))
    }
    if (highestOperation >= CIGAR_LETTERS.length) throw this.corrupt('its CIGAR has an unknown operation')
    if (end > MAX_POSITION) throw this.corrupt(`its alignment ends past position ${MAX_POSITION}`)
    const hasSequenceAndCigar = this.length !== 0 && cigarEnd !== cigarAt
    if (hasSequenceAndCigar && queryBases !== this.length) {
      throw this.corrupt(`its CIGAR describes ${queryBases} bases, but SEQ has ${this.length}`)
    }
    return end
  }

  private corrupt(problem: string): ModstreamError {
    return new ModstreamError('corrupt', problem, { ...this.errorLocation(), remedy: DAMAGED_FILE_REMEDY })
  }
}
