import { NO_QUALITY, type Read } from '../../io/bam/read.ts'
import type { Column, LettersColumn } from '../../io/table/table.ts'
import { UNALIGNED } from '../../modbam/alignment.ts'
import { BASES, type Base } from '../../modbam/bases.ts'
import { COMPLEMENT_LETTERS } from '../../modbam/letters.ts'
import { type CalledBase, softClips } from './called-bases.ts'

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

/** A read with the sequences from which its k-mers are taken. */
export interface ReadContext {
  read: Read
  letters: Uint8Array
  /** The reference from `start` on, if there is one. */
  reference: { start: number; letters: Uint8Array } | undefined
}

/** The k-mer of the read around each called base, along the strand that the call is on. */
function queryKmers({ read, letters }: ReadContext, calledBases: readonly CalledBase[]): LettersColumn {
  const bytes = new Uint8Array(KMER_LENGTH * calledBases.length)
  for (let row = 0; row < calledBases.length; row++) {
    const { position, track } = calledBases[row]
    const backwards = read.reverse !== track.opposite
    for (let i = 0; i < KMER_LENGTH; i++) {
      const index = backwards ? position + FLANK - i : position - FLANK + i
      let letter = PADDING
      if (index >= 0 && index < letters.length) letter = backwards ? COMPLEMENT_LETTERS[letters[index]] : letters[index]
      bytes[KMER_LENGTH * row + i] = letter
    }
  }
  return { bytes, ends: new Int32Array(calledBases.length).map((_, row) => KMER_LENGTH * (row + 1)) }
}

/** The k-mer of the forward reference around each called base, or `.` where there is none. */
function referenceKmers({ reference }: ReadContext, calledBases: readonly CalledBase[]): Column {
  if (!reference) return '.'
  const { start, letters } = reference
  const bytes = new Uint8Array(KMER_LENGTH * calledBases.length)
  const ends = new Int32Array(calledBases.length)
  let end = 0
  for (let row = 0; row < calledBases.length; row++) {
    if (calledBases[row].reference === UNALIGNED) {
      bytes[end++] = DOT
    } else {
      const middle = calledBases[row].reference - start
      for (let index = middle - FLANK; index <= middle + FLANK; index++) {
        bytes[end++] = index < 0 || index >= letters.length ? PADDING : letters[index]
      }
    }
    ends[row] = end
  }
  return { bytes, ends }
}

/** A column with the result of `pick` for each item. True and false become 1 and 0. */
export function integerColumn<Item>(items: readonly Item[], pick: (item: Item) => number | boolean): Int32Array {
  const values = new Int32Array(items.length)
  for (let row = 0; row < values.length; row++) values[row] = Number(pick(items[row]))
  return values
}

/** The columns that both tables have, except `inferred`, with a row for each called base. */
export function sharedColumns(
  context: ReadContext,
  calledBases: readonly CalledBase[],
): Record<Exclude<keyof ExtractRow, 'inferred'>, Column> {
  const { read } = context
  const { mapped, reverse, length, qualities } = read
  const clips = reverse ? softClips(read).reverse() : softClips(read)
  const alignedStrand = reverse ? '-' : '+'
  const referenceStrandLabels = reverse ? ['-', '+'] : ['+', '-']
  const opposite = integerColumn(calledBases, ({ track }) => track.opposite)
  return {
    read_id: read.name,
    forward_read_position: integerColumn(calledBases, ({ position }) => (reverse ? length - 1 - position : position)),
    ref_position: integerColumn(calledBases, ({ reference }) => reference),
    chrom: mapped ? (read.contig as string) : '.',
    mod_strand: { codes: opposite, labels: ['+', '-'] },
    ref_strand: mapped ? alignedStrand : '.',
    ref_mod_strand: mapped ? { codes: opposite, labels: referenceStrandLabels } : '.',
    fw_soft_clipped_start: clips[0],
    fw_soft_clipped_end: clips[1],
    alignment_start: mapped ? read.start : -1,
    alignment_end: mapped ? read.end : -1,
    read_length: length,
    base_qual: qualities ? integerColumn(calledBases, ({ position }) => qualities[position]) : NO_QUALITY,
    ref_kmer: referenceKmers(context, calledBases),
    query_kmer: queryKmers(context, calledBases),
    canonical_base: { codes: integerColumn(calledBases, ({ track }) => track.readBase), labels: BASES },
    modified_primary_base: { codes: integerColumn(calledBases, ({ track }) => track.base), labels: BASES },
    flag: read.flag,
  }
}
