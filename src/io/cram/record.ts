// The fields of a CRAM record, and how they become a BAM record.

import type { ByteWriter } from '../../core/byte-writer.ts'
import {
  CIGAR_WORD_BYTES,
  cigarLength,
  cigarOperation,
  cigarWord,
  INTRON,
  MAX_CIGAR_OPS,
  SOFT_CLIP,
} from '../bam/cigar.ts'
import { FIELD, SIZE_FIELD_BYTES } from '../bam/read.ts'
import { binOf } from '../index/bins.ts'
import { MAX_READ_NAME_LENGTH } from '../sam/record.ts'
import { corrupt } from './errors.ts'

/** Positions are 0-based. Some fields are known only once the whole slice has been read: see mates.ts. */
export interface CramRecord {
  flag: number
  contig: number
  start: number
  /** The end of the alignment, and at least `start + 1`. */
  end: number
  mapq: number
  /** Empty if the file does not store it. */
  name: Uint8Array
  /** The number of bases in SEQ. */
  length: number
  /** CIGAR words, as BAM stores them. */
  cigar: number[]
  /** The index in the slice of the template's next record, if the fields of the mate are to be taken from that. */
  nextMate: number | undefined
  mateContig: number
  mateStart: number
  templateLength: number
  /** Where SEQ, QUAL and the tags lie, in BAM's form, among those of the whole slice. */
  dataStart: number
  dataEnd: number
}

/** Joins neighbouring operations of one kind, and drops empty ones. Soft clips stay as they are, as in samtools. */
export function joinedCigar(words: readonly number[]): number[] {
  const joined: number[] = []
  let lastOperation = -1
  for (const word of words) {
    const operation = cigarOperation(word)
    const length = cigarLength(word)
    if (length === 0 && operation !== SOFT_CLIP) continue
    const continuesLast = operation === lastOperation && operation !== SOFT_CLIP
    if (continuesLast) joined[joined.length - 1] = cigarWord(operation, cigarLength(joined[joined.length - 1]) + length)
    else joined.push(word)
    lastOperation = operation
  }
  return joined
}

function writeCigar(out: ByteWriter, words: readonly number[]): void {
  const offset = out.advance(CIGAR_WORD_BYTES * words.length)
  const { view } = out
  for (let i = 0; i < words.length; i++) view.setUint32(offset + CIGAR_WORD_BYTES * i, words[i], true)
}

/** Appends a record to `out` as BAM stores it. `data` holds SEQ, QUAL and the tags of the whole slice. */
export function writeBamRecord(out: ByteWriter, record: CramRecord, data: Uint8Array): void {
  const { name, cigar, start, end, length } = record
  if (name.length > MAX_READ_NAME_LENGTH) throw corrupt(`a read name has more than ${MAX_READ_NAME_LENGTH} characters`)
  const isCigarInTag = cigar.length > MAX_CIGAR_OPS
  // The specification's placeholder: the whole read is soft-clipped, and its reference span is skipped.
  const cigarField = isCigarInTag ? [cigarWord(SOFT_CLIP, length), cigarWord(INTRON, end - start)] : cigar

  const offset = out.advance(FIELD.name)
  const { view } = out
  view.setInt32(offset + FIELD.contig, record.contig, true)
  view.setInt32(offset + FIELD.start, start, true)
  view.setUint8(offset + FIELD.nameBytes, name.length + 1)
  view.setUint8(offset + FIELD.mapq, record.mapq)
  view.setUint16(offset + FIELD.bin, binOf(start, end), true)
  view.setUint16(offset + FIELD.cigarOps, cigarField.length, true)
  view.setUint16(offset + FIELD.flag, record.flag, true)
  view.setInt32(offset + FIELD.length, length, true)
  view.setInt32(offset + FIELD.mateContig, record.mateContig, true)
  view.setInt32(offset + FIELD.mateStart, record.mateStart, true)
  view.setInt32(offset + FIELD.templateLength, record.templateLength, true)
  out.append(name)
  out.byte(0)
  writeCigar(out, cigarField)
  out.append(data.subarray(record.dataStart, record.dataEnd))
  if (isCigarInTag) {
    // The tag CG, of type B (array) of I (32-bit integers).
    out.text('CGBI')
    out.int32(cigar.length)
    writeCigar(out, cigar)
  }
  out.view.setInt32(offset + FIELD.size, out.length - offset - SIZE_FIELD_BYTES, true)
}
