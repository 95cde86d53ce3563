import { concat, plain, startsWith, viewOf } from '../../core/bytes.ts'
import { DAMAGED, ModstreamError, quote } from '../../core/errors.ts'
import { LIMITS, MB, tooLarge } from '../../core/limits.ts'
import { BAM_MAGIC } from './header.ts'
import { FIELD, type Origin, Read } from './read.ts'

/** Bytes of tags that a record may have beyond `TAG_BYTES_PER_BASE`; more means that its length field lies. */
const TAG_ALLOWANCE = 16 * MB
const TAG_BYTES_PER_BASE = 64

/** The size of the record at `at`, once its fixed fields are seen to agree with each other and with the header. */
function checkRecord(view: DataView, at: number, contigs: number): number {
  const size = view.getUint32(at, true) + 4
  const length = view.getUint32(at + FIELD.length, true)
  const nameBytes = view.getUint8(at + FIELD.nameBytes)
  const contig = view.getInt32(at + FIELD.contig, true)
  const cigarBytes = 4 * view.getUint16(at + FIELD.cigarOps, true)
  const tagBytes = size - FIELD.name - nameBytes - cigarBytes - Math.ceil(length / 2) - length
  let problem: string
  if (size > LIMITS.recordBytes) throw tooLarge("a record's stated size", LIMITS.recordBytes)
  if (nameBytes === 0 || tagBytes < 0 || tagBytes > TAG_ALLOWANCE + TAG_BYTES_PER_BASE * length) {
    problem = "a record's length fields contradict each other"
  } else if (contig < -1 || contig >= contigs) problem = `a record is on contig ${contig + 1}, of ${contigs}`
  else if (view.getInt32(at + FIELD.start, true) < -1) problem = 'a record has a negative position'
  else return size
  if (startsWith(plain(view), BAM_MAGIC, at)) {
    throw new ModstreamError('corrupt', 'a second BAM header follows the reads', {
      remedy: 'Join BAMs with samtools merge, not cat.',
    })
  }
  throw new ModstreamError('corrupt', problem, { remedy: DAMAGED })
}

/** Cuts inflated BAM bytes into reads. Only a record that straddles two chunks is copied. */
export class RecordSplitter {
  private readonly origin: Origin
  private pieces: Uint8Array[] = []
  private held = 0
  /** The size of the held record, or of its fixed fields until those are there. */
  private needed = 0
  private last: Read | undefined

  constructor(origin: Origin) {
    this.origin = origin
  }

  /** Where the splitter stands, for an error. */
  get place(): string {
    return this.last ? `after read ${quote(this.last.name)}` : 'first record'
  }

  push(chunk: Uint8Array): Read[] {
    const reads: Read[] = []
    let rest = chunk
    while (this.held > 0 && rest.length > 0) {
      const piece = rest.subarray(0, this.needed - this.held)
      rest = rest.subarray(piece.length)
      this.pieces.push(piece)
      this.held += piece.length
      if (this.held === this.needed) this.split(concat(this.pieces), reads)
    }
    if (rest.length > 0) this.split(rest, reads)
    return reads
  }

  finish(): Read[] {
    if (this.held === 0) return []
    throw new ModstreamError('truncated', 'the data ends inside a record', { remedy: DAMAGED })
  }

  private split(bytes: Uint8Array, reads: Read[]): void {
    const view = viewOf(bytes)
    const contigs = this.origin.header.contigs.length
    let at = 0
    for (;;) {
      this.needed = at + FIELD.name > bytes.length ? FIELD.name : checkRecord(view, at, contigs)
      if (at + this.needed > bytes.length) break
      this.last = new Read(this.origin, bytes, view, at)
      reads.push(this.last)
      at += this.needed
    }
    this.pieces = [bytes.subarray(at)]
    this.held = bytes.length - at
  }
}
