import { BASE_LETTERS, NO_QUALITY, type Read } from '../../io/bam/read.ts'
import type { ColumnMemory } from '../../io/table/column-memory.ts'
import type { CodedColumn, Column, LettersColumn } from '../../io/table/table.ts'
import { UNALIGNED } from '../../modbam/alignment.ts'
import { BASES, type Base } from '../../modbam/bases.ts'
import { COMPLEMENT_LETTERS } from '../../modbam/letters.ts'
import type { Track } from '../../modbam/track.ts'
import { type CalledBases, softClips } from './called-bases.ts'

/** The columns that both tables have. Positions, clips and `query_kmer` follow the read as sequenced. */
export interface ExtractRow {
  read_id: string
  forward_read_position: number
  /** -1 for a base that is not aligned. */
  ref_position: number
  /** `.` if the read is unmapped, as are the two reference strands. */
  chrom: string
  mod_strand: '+' | '-'
  ref_strand: '+' | '-' | '.'
  ref_mod_strand: '+' | '-' | '.'
  fw_soft_clipped_start: number
  fw_soft_clipped_end: number
  alignment_start: number
  alignment_end: number
  read_length: number
  base_qual: number
  /** Along the forward reference; `.` without a reference or an aligned position. */
  ref_kmer: string
  query_kmer: string
  canonical_base: Base
  modified_primary_base: Base
  /** MM does not list it, but implies that it is unmodified. */
  inferred: boolean
  flag: number
}

/** The columns before the probability and the code, in both tables. */
export const LEADING_FIELDS = {
  read_id: 'text',
  forward_read_position: 'int',
  ref_position: 'int',
  chrom: 'text',
  mod_strand: 'text',
  ref_strand: 'text',
  ref_mod_strand: 'text',
  fw_soft_clipped_start: 'int',
  fw_soft_clipped_end: 'int',
  alignment_start: 'int',
  alignment_end: 'int',
  read_length: 'int',
} as const

/** The columns after the probability and the code, in both tables. */
export const CONTEXT_FIELDS = {
  base_qual: 'int',
  ref_kmer: 'text',
  query_kmer: 'text',
  canonical_base: 'text',
  modified_primary_base: 'text',
} as const

/** Bases on each side of a k-mer's middle. */
export const FLANK = 2
const KMER_LENGTH = 2 * FLANK + 1
/** Stands for a position of a k-mer that lies beyond the end of the sequence. */
const PADDING = '-'.charCodeAt(0)
const DOT = '.'.charCodeAt(0)

/** The letter of each four-bit code in SEQ, and of its complement. */
const LETTER_OF_CODE = Uint8Array.from(BASE_LETTERS, letter => letter.charCodeAt(0))
const COMPLEMENT_OF_CODE = LETTER_OF_CODE.map(letter => COMPLEMENT_LETTERS[letter])

/** The letters of the reference from `start` on. */
export interface ReferenceStretch {
  start: number
  letters: Uint8Array
}

/** A read with its called bases, and the reference under it if there is one. */
export interface ReadContext {
  read: Read
  reference: ReferenceStretch | undefined
  calledBases: CalledBases
}

/** Writes the k-mer around a position that is near an end of the read. */
function putPaddedKmer(out: Uint8Array, offset: number, read: Read, middle: number, backwards: boolean): void {
  const letters = backwards ? COMPLEMENT_OF_CODE : LETTER_OF_CODE
  for (let i = 0; i < KMER_LENGTH; i++) {
    const position = backwards ? middle + FLANK - i : middle - FLANK + i
    if (position < 0 || position >= read.length) {
      out[offset + i] = PADDING
    } else {
      const pair = read.bytes[read.sequenceAt + (position >> 1)]
      out[offset + i] = letters[position & 1 ? pair & 15 : pair >> 4]
    }
  }
}

/**
 * The four-bit codes of the five bases of SEQ from `first` on, with the last in the lowest bits. A byte packs two bases,
 * the first in its upper half, so five always lie within three bytes.
 */
function fiveCodesAt(record: Uint8Array, sequenceAt: number, first: number): number {
  const offset = sequenceAt + (first >> 1)
  const sixCodes = (record[offset] << 16) | (record[offset + 1] << 8) | record[offset + 2]
  return sixCodes >> (4 - 4 * (first & 1))
}

/** The k-mer of the read around each called base, along the strand that the call is on. */
function queryKmers({ read, calledBases }: ReadContext, ids: Int32Array, memory: ColumnMemory): LettersColumn {
  const { bytes: record, sequenceAt, length, reverse } = read
  const { positions, trackIndices, tracks } = calledBases
  const bytes = memory.bytes(KMER_LENGTH * ids.length)
  const ends = memory.integers(ids.length)
  for (let row = 0; row < ids.length; row++) {
    const position = positions[ids[row]]
    const backwards = reverse !== tracks[trackIndices[ids[row]]].opposite
    const offset = KMER_LENGTH * row
    ends[row] = offset + KMER_LENGTH
    if (position < FLANK || position + FLANK >= length) {
      putPaddedKmer(bytes, offset, read, position, backwards)
      continue
    }
    let codes = fiveCodesAt(record, sequenceAt, position - FLANK)
    for (let i = 0; i < KMER_LENGTH; i++) {
      if (backwards) bytes[offset + i] = COMPLEMENT_OF_CODE[codes & 15]
      else bytes[offset + KMER_LENGTH - 1 - i] = LETTER_OF_CODE[codes & 15]
      codes >>= 4
    }
  }
  return { bytes, ends }
}

/** The k-mer of the forward reference around each called base, or `.` where there is none. */
function referenceKmers({ reference, calledBases }: ReadContext, ids: Int32Array, memory: ColumnMemory): Column {
  if (!reference) return '.'
  const { start, letters } = reference
  const bytes = memory.bytes(KMER_LENGTH * ids.length)
  const ends = memory.integers(ids.length)
  let end = 0
  for (let row = 0; row < ids.length; row++) {
    const position = calledBases.references[ids[row]]
    if (position === UNALIGNED) {
      bytes[end++] = DOT
    } else {
      const middle = position - start
      for (let index = middle - FLANK; index <= middle + FLANK; index++) {
        bytes[end++] = index < 0 || index >= letters.length ? PADDING : letters[index]
      }
    }
    ends[row] = end
  }
  return { bytes, ends }
}

/** The values that a column of `CalledBases` has for these ids. */
function gather(values: Int32Array, ids: Int32Array, memory: ColumnMemory): Int32Array {
  const column = memory.integers(ids.length)
  for (let row = 0; row < ids.length; row++) column[row] = values[ids[row]]
  return column
}

function forwardPositions({ read, calledBases }: ReadContext, ids: Int32Array, memory: ColumnMemory): Int32Array {
  const positions = gather(calledBases.positions, ids, memory)
  const last = read.length - 1
  if (read.reverse) for (let row = 0; row < positions.length; row++) positions[row] = last - positions[row]
  return positions
}

function baseQualities({ read, calledBases }: ReadContext, ids: Int32Array, memory: ColumnMemory): Column {
  const { qualities } = read
  if (!qualities) return NO_QUALITY
  const { positions } = calledBases
  const column = memory.integers(ids.length)
  for (let row = 0; row < ids.length; row++) column[row] = qualities[positions[ids[row]]]
  return column
}

const strandSign = (isMinus: boolean): string => (isMinus ? '-' : '+')

/** The columns that both tables have, except `inferred`, with a row for each id of a called base. */
export function sharedColumns(
  context: ReadContext,
  ids: Int32Array,
  memory: ColumnMemory,
): Record<Exclude<keyof ExtractRow, 'inferred'>, Column> {
  const { read, calledBases } = context
  const { mapped, reverse, length } = read
  const clips = reverse ? softClips(read).reverse() : softClips(read)
  const codes = gather(calledBases.trackIndices, ids, memory)
  const byTrack = (labelOf: (track: Track) => string): CodedColumn => ({
    codes,
    labels: calledBases.tracks.map(labelOf),
  })
  return {
    read_id: read.name,
    forward_read_position: forwardPositions(context, ids, memory),
    ref_position: gather(calledBases.references, ids, memory),
    chrom: mapped ? (read.contig as string) : '.',
    mod_strand: byTrack(track => strandSign(track.opposite)),
    ref_strand: mapped ? strandSign(reverse) : '.',
    ref_mod_strand: mapped ? byTrack(track => strandSign(track.opposite !== reverse)) : '.',
    fw_soft_clipped_start: clips[0],
    fw_soft_clipped_end: clips[1],
    alignment_start: mapped ? read.start : -1,
    alignment_end: mapped ? read.end : -1,
    read_length: length,
    base_qual: baseQualities(context, ids, memory),
    ref_kmer: referenceKmers(context, ids, memory),
    query_kmer: queryKmers(context, ids, memory),
    canonical_base: byTrack(track => BASES[track.readBase]),
    modified_primary_base: byTrack(track => BASES[track.base]),
    flag: read.flag,
  }
}
