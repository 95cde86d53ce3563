import { asUint8Array, concat, startsWith, viewOf } from '../../core/bytes.ts'
import { DAMAGED_FILE_REMEDY, ModstreamError, quote } from '../../core/errors.ts'
import { LIMITS, MB, tooLarge } from '../../core/limits.ts'
import { CIGAR_WORD_BYTES } from './cigar.ts'
import { BAM_MAGIC } from './header.ts'
import { FIELD, type Origin, Read, SIZE_FIELD_BYTES } from './read.ts'

// A record whose tags would take more than the sum of these two has a damaged size field.
const MAX_FIXED_TAG_BYTES = 16 * MB
const MAX_TAG_BYTES_PER_BASE = 64

/** The fixed fields are all that comes before the read's name. */
const FIXED_BYTES = FIELD.name

/** Checks that a record's fixed fields agree with each other and with the header, and returns its size in bytes. */
function checkRecord(view: DataView, offset: number, contigCount: number): number {
  const size = SIZE_FIELD_BYTES + view.getUint32(offset, true)
  const bases = view.getUint32(offset + FIELD.length, true)
  const nameBytes = view.getUint8(offset + FIELD.nameBytes)
  const contig = view.getInt32(offset + FIELD.contig, true)
  const cigarBytes = CIGAR_WORD_BYTES * view.getUint16(offset + FIELD.cigarOps, true)
  const sequenceBytes = Math.ceil(bases / 2)
  const qualityBytes = bases
  const tagBytes = size - FIXED_BYTES - nameBytes - cigarBytes - sequenceBytes - qualityBytes
  if (size > LIMITS.recordBytes) throw tooLarge("a record's stated size", LIMITS.recordBytes)
  if (nameBytes === 0 || tagBytes < 0 || tagBytes > MAX_FIXED_TAG_BYTES + MAX_TAG_BYTES_PER_BASE * bases) {
    throw badRecord(view, offset, "a record's length fields contradict each other")
  }
  if (contig < -1 || contig >= contigCount) {
    throw badRecord(view, offset, `a record is on contig ${contig + 1}, of ${contigCount}`)
  }
  if (view.getInt32(offset + FIELD.start, true) < -1) throw badRecord(view, offset, 'a record has a negative position')
  return size
}

/** The error for a record that failed a check. It may really be the header of a second BAM. */
function badRecord(view: DataView, offset: number, problem: string): ModstreamError {
  if (startsWith(asUint8Array(view), BAM_MAGIC, offset)) {
    return new ModstreamError('corrupt', 'a second BAM header follows the reads', {
      remedy: 'Join BAMs with samtools merge, not cat.',
    })
  }
  return new ModstreamError('corrupt', problem, { remedy: DAMAGED_FILE_REMEDY })
}

/** Splits inflated BAM bytes into reads. Only a record that straddles two chunks is copied. */
export class RecordSplitter {
  private readonly origin: Origin
  /** The start of a record that the chunks so far do not complete. */
  private pendingPieces: Uint8Array[] = []
  pendingBytes = 0
  /** The size of that record, or the size of the fixed fields until they have all arrived. */
  private neededBytes = 0
  private lastRead: Read | undefined

  constructor(origin: Origin) {
    this.origin = origin
  }

  /** How far the splitter has come, for an error message. */
  get place(): string {
    return this.lastRead ? `after read ${quote(this.lastRead.name)}` : 'first record'
  }

  /** Takes the next chunk, and returns the reads that it completes. */
  push(chunk: Uint8Array): Read[] {
    const reads: Read[] = []
    let remaining = chunk
    while (this.pendingBytes > 0 && remaining.length > 0) {
      const piece = remaining.subarray(0, this.neededBytes - this.pendingBytes)
      remaining = remaining.subarray(piece.length)
      this.pendingPieces.push(piece)
      this.pendingBytes += piece.length
      if (this.pendingBytes === this.neededBytes) this.split(concat(this.pendingPieces), reads)
    }
    if (remaining.length > 0) this.split(remaining, reads)
    return reads
  }

  /** Throws if the data ended inside a record. */
  finish(): Read[] {
    if (this.pendingBytes === 0) return []
    throw new ModstreamError('truncated', 'the data ends inside a record', { remedy: DAMAGED_FILE_REMEDY })
  }

  private split(bytes: Uint8Array, reads: Read[]): void {
    const view = viewOf(bytes)
    const contigCount = this.origin.header.contigs.length
    let offset = 0
    while (true) {
      const hasFixedFields = offset + FIXED_BYTES <= bytes.length
      this.neededBytes = hasFixedFields ? checkRecord(view, offset, contigCount) : FIXED_BYTES
      if (offset + this.neededBytes > bytes.length) break
      this.lastRead = new Read(this.origin, bytes, view, offset)
      reads.push(this.lastRead)
      offset += this.neededBytes
    }
    this.pendingPieces = [bytes.subarray(offset)]
    this.pendingBytes = bytes.length - offset
  }
}
