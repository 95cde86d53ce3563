// An aligner's records as values that can be moved, cut at the origin of a circular contig, and written again.

import { ByteWriter } from '../../core/byte-writer.ts'
import { viewOf } from '../../core/bytes.ts'
import { CIGAR_WORD_BYTES, SOFT_CLIP, USES_QUERY, USES_REFERENCE } from '../../io/bam/cigar.ts'
import { type Tags, withTags } from '../../io/bam/edit.ts'
import { UNMAPPED } from '../../io/bam/flags.ts'
import { FIELD, Read } from '../../io/bam/read.ts'
import { binOf } from '../../io/index/bins.ts'
import type { Stretch } from './geometry.ts'

export interface Operation {
  /** An index in `CIGAR_LETTERS`. */
  op: number
  length: number
}

/** All of a read's bases, laid on one stretch of a contig. */
export interface Piece {
  start: number
  end: number
  cigar: Operation[]
}

// USES_QUERY and USES_REFERENCE are sets of CIGAR operations, with one bit for each.
export const usesQuery = (op: number): boolean => ((USES_QUERY >> op) & 1) === 1
export const usesReference = (op: number): boolean => ((USES_REFERENCE >> op) & 1) === 1

const lengthOf = (cigar: readonly Operation[], uses: (op: number) => boolean): number =>
  cigar.reduce((sum, { op, length }) => (uses(op) ? sum + length : sum), 0)

/** A record's CIGAR. BAM stores each operation in 32 bits: its kind in the lowest four, and its length above them. */
export function cigarOf({ view, cigarAt, cigarEnd }: Read): Operation[] {
  const cigar: Operation[] = []
  for (let offset = cigarAt; offset < cigarEnd; offset += CIGAR_WORD_BYTES) {
    const word = view.getUint32(offset, true)
    cigar.push({ op: word & 15, length: word >>> 4 })
  }
  return cigar
}

/** The aligned bases of a record, counted along the read as it was sequenced. */
export function queryStretchOf(read: Read): Stretch {
  const cigar = cigarOf(read)
  const clipOf = (operation: Operation | undefined): number => (operation?.op === SOFT_CLIP ? operation.length : 0)
  const before = clipOf(cigar[0])
  const after = clipOf(cigar.at(-1))
  return read.reverse ? [after, read.length - before] : [before, read.length - after]
}

/**
 * A circular contig is given to the aligner with its first bases repeated after its end. This takes a record back to
 * the contig's own positions: in two pieces if it crosses the origin, each with the other's bases clipped.
 */
export function piecesOf(read: Read, contigLength: number): Piece[] {
  const { start, end } = read
  const cigar = cigarOf(read)
  if (end <= contigLength) return [{ start, end, cigar }]
  if (start >= contigLength) return [{ start: start - contigLength, end: end - contigLength, cigar }]
  const before: Operation[] = []
  const after: Operation[] = []
  let position = start
  for (const { op, length } of cigar) {
    const room = usesReference(op) ? Math.max(0, Math.min(length, contigLength - position)) : 0
    const inside = !usesReference(op) && position <= contigLength ? length : room
    if (inside > 0) before.push({ op, length: inside })
    if (inside < length) after.push({ op, length: length - inside })
    if (usesReference(op)) position += length
  }
  // An alignment cannot begin with a deletion.
  while (after.length > 0 && !usesQuery(after[0].op)) after.shift()
  const clip = (other: readonly Operation[]): Operation => ({ op: SOFT_CLIP, length: lengthOf(other, usesQuery) })
  const lastEnd = end - contigLength
  return [
    { start, end: contigLength, cigar: [...before, clip(after)] },
    { start: lastEnd - lengthOf(after, usesReference), end: lastEnd, cigar: [clip(before), ...after] },
  ]
}

export interface RecordFields {
  flag: number
  mapq: number
  /** Without a piece, the record is unmapped. */
  piece: Piece | undefined
  mate: { contigId: number; start: number; templateLength: number } | undefined
  tags: Tags
}

/** A record with the name, bases and qualities of `read`, and all else from `fields`. */
export function rewritten(read: Read, { flag, mapq, piece, mate, tags }: RecordFields): Read {
  const { bytes, recordAt } = read
  const cigar = piece?.cigar ?? []
  const out = new ByteWriter(read.tagsAt - recordAt + 4 * cigar.length)
  out.append(bytes.subarray(recordAt, recordAt + FIELD.name + bytes[recordAt + FIELD.nameBytes]))
  for (const { op, length } of cigar) out.int32((length << 4) | op)
  out.append(bytes.subarray(read.sequenceAt, read.tagsAt))
  const { view } = out
  view.setInt32(FIELD.size, out.length - 4, true)
  view.setInt32(FIELD.contig, piece ? read.contigId : -1, true)
  view.setInt32(FIELD.start, piece?.start ?? -1, true)
  view.setUint8(FIELD.mapq, piece ? mapq : 0)
  view.setUint16(FIELD.bin, binOf(piece?.start ?? -1, piece?.end ?? 0), true)
  view.setUint16(FIELD.cigarOps, cigar.length, true)
  view.setUint16(FIELD.flag, piece ? flag & ~UNMAPPED : flag | UNMAPPED, true)
  view.setInt32(FIELD.mateContig, mate?.contigId ?? -1, true)
  view.setInt32(FIELD.mateStart, mate?.start ?? -1, true)
  view.setInt32(FIELD.templateLength, mate?.templateLength ?? 0, true)
  const record = out.take()
  return withTags(new Read(read.origin, record, viewOf(record), 0), tags)
}
