// The columns `query_kmer` and `ref_kmer`. A k-mer of even size has its extra base after the called one.

import { BASE_LETTERS, type Read } from '../../io/bam/read.ts'
import type { ColumnMemory } from '../../io/table/column-memory.ts'
import type { Column, LettersColumn } from '../../io/table/table.ts'
import { UNALIGNED } from '../../modbam/alignment.ts'
import { COMPLEMENT_LETTERS } from '../../modbam/letters.ts'
import type { ReadContext } from './read-context.ts'

export const DEFAULT_KMER_SIZE = 5
export const MAX_KMER_SIZE = 50

/** Bases on each side of the middle of a k-mer of the default size. */
const DEFAULT_FLANK = 2
/** Stands for a position of a k-mer that lies beyond the end of the sequence. */
const PADDING = '-'.charCodeAt(0)
const DOT = '.'.charCodeAt(0)

/** The letter of each four-bit code in SEQ, and of its complement. */
const LETTER_OF_CODE = Uint8Array.from(BASE_LETTERS, letter => letter.charCodeAt(0))
const COMPLEMENT_OF_CODE = LETTER_OF_CODE.map(letter => COMPLEMENT_LETTERS[letter])

const basesBefore = (kmerSize: number): number => (kmerSize - 1) >> 1
const basesAfter = (kmerSize: number): number => kmerSize >> 1

/** Writes the k-mer that starts at `first` in SEQ. It may have any size, and may reach beyond the ends of the read. */
function putKmer(out: Uint8Array, offset: number, read: Read, first: number, size: number, backwards: boolean): void {
  const letters = backwards ? COMPLEMENT_OF_CODE : LETTER_OF_CODE
  for (let i = 0; i < size; i++) {
    const position = backwards ? first + size - 1 - i : first + i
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
export function queryKmers(context: ReadContext, ids: Int32Array, memory: ColumnMemory): LettersColumn {
  const { read, calledBases, kmerSize } = context
  const { bytes: record, sequenceAt, length, reverse } = read
  const { positions, trackIndices, tracks } = calledBases
  // The k-mer is cut from the read as it was sequenced, and SEQ holds a reverse read the other way round.
  const basesToTheLeft = reverse ? basesAfter(kmerSize) : basesBefore(kmerSize)
  const bytes = memory.bytes(kmerSize * ids.length)
  const ends = memory.integers(ids.length)
  for (let row = 0; row < ids.length; row++) {
    const position = positions[ids[row]]
    const backwards = reverse !== tracks[trackIndices[ids[row]]].opposite
    const offset = kmerSize * row
    ends[row] = offset + kmerSize
    if (kmerSize !== DEFAULT_KMER_SIZE || position < DEFAULT_FLANK || position + DEFAULT_FLANK >= length) {
      putKmer(bytes, offset, read, position - basesToTheLeft, kmerSize, backwards)
      continue
    }
    let codes = fiveCodesAt(record, sequenceAt, position - DEFAULT_FLANK)
    for (let i = 0; i < DEFAULT_KMER_SIZE; i++) {
      if (backwards) bytes[offset + i] = COMPLEMENT_OF_CODE[codes & 15]
      else bytes[offset + DEFAULT_KMER_SIZE - 1 - i] = LETTER_OF_CODE[codes & 15]
      codes >>= 4
    }
  }
  return { bytes, ends }
}

/** The k-mer of the forward reference around each called base, or `.` where there is none. */
export function referenceKmers(context: ReadContext, ids: Int32Array, memory: ColumnMemory): Column {
  const { reference, calledBases, kmerSize } = context
  if (!reference) return '.'
  const { start, letters } = reference
  const before = basesBefore(kmerSize)
  const bytes = memory.bytes(kmerSize * ids.length)
  const ends = memory.integers(ids.length)
  let end = 0
  for (let row = 0; row < ids.length; row++) {
    const position = calledBases.references[ids[row]]
    if (position === UNALIGNED) {
      bytes[end++] = DOT
    } else {
      const first = position - start - before
      for (let index = first; index < first + kmerSize; index++) {
        bytes[end++] = index < 0 || index >= letters.length ? PADDING : letters[index]
      }
    }
    ends[row] = end
  }
  return { bytes, ends }
}
