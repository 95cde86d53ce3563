import { NO_QUALITY, type Read } from '../../io/bam/read.ts'
import type { Column, LettersColumn } from '../../io/table/table.ts'
import { UNALIGNED } from '../../modbam/alignment.ts'
import { BASES, type Base } from '../../modbam/bases.ts'
import { COMPLEMENT_LETTERS } from '../../modbam/letters.ts'
import { clipsOf, type Entry } from './entries.ts'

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

export const CONTEXT_FIELDS = {
  base_qual: 'int',
  ref_kmer: 'text',
  query_kmer: 'text',
  canonical_base: 'text',
  modified_primary_base: 'text',
} as const

/** Bases on each side of a k-mer's middle. */
export const FLANK = 2
const KMER = 2 * FLANK + 1
const [PADDING, DOT] = Array.from('-.', letter => letter.charCodeAt(0))

/** What the rows of one read are cut from. */
export interface Context {
  read: Read
  letters: Uint8Array
  /** The reference from `start` on, if there is one. */
  reference: { start: number; letters: Uint8Array } | undefined
}

function queryKmers({ read, letters }: Context, entries: readonly Entry[]): LettersColumn {
  const bytes = new Uint8Array(KMER * entries.length)
  for (let row = 0; row < entries.length; row++) {
    const { position, track } = entries[row]
    const backwards = read.reverse !== track.opposite
    for (let i = 0; i < KMER; i++) {
      const at = backwards ? position + FLANK - i : position - FLANK + i
      bytes[KMER * row + i] =
        at < 0 || at >= letters.length ? PADDING : backwards ? COMPLEMENT_LETTERS[letters[at]] : letters[at]
    }
  }
  return { bytes, ends: new Int32Array(entries.length).map((_, row) => KMER * (row + 1)) }
}

function referenceKmers({ reference }: Context, entries: readonly Entry[]): Column {
  if (!reference) return '.'
  const { start, letters } = reference
  const [bytes, ends] = [new Uint8Array(KMER * entries.length), new Int32Array(entries.length)]
  for (let row = 0, end = 0; row < entries.length; ends[row++] = end) {
    const middle = entries[row].reference - start
    if (entries[row].reference === UNALIGNED) bytes[end++] = DOT
    else {
      for (let at = middle - FLANK; at <= middle + FLANK; at++) {
        bytes[end++] = at < 0 || at >= letters.length ? PADDING : letters[at]
      }
    }
  }
  return { bytes, ends }
}

export function integersOf<Item>(items: readonly Item[], pick: (item: Item) => number | boolean): Int32Array {
  const values = new Int32Array(items.length)
  for (let row = 0; row < values.length; row++) values[row] = +pick(items[row])
  return values
}

/** The shared columns, but for `inferred`, with a row for each entry. */
export function sharedColumns(
  context: Context,
  entries: readonly Entry[],
): Record<Exclude<keyof ExtractRow, 'inferred'>, Column> {
  const { read } = context
  const { mapped, reverse, length, qualities } = read
  const clips = reverse ? clipsOf(read).reverse() : clipsOf(read)
  const opposite = integersOf(entries, ({ track }) => track.opposite)
  return {
    read_id: read.name,
    forward_read_position: integersOf(entries, ({ position }) => (reverse ? length - 1 - position : position)),
    ref_position: integersOf(entries, ({ reference }) => reference),
    chrom: mapped ? (read.contig as string) : '.',
    mod_strand: { codes: opposite, labels: ['+', '-'] },
    ref_strand: mapped ? (reverse ? '-' : '+') : '.',
    ref_mod_strand: mapped ? { codes: opposite, labels: reverse ? ['-', '+'] : ['+', '-'] } : '.',
    fw_soft_clipped_start: clips[0],
    fw_soft_clipped_end: clips[1],
    alignment_start: mapped ? read.start : -1,
    alignment_end: mapped ? read.end : -1,
    read_length: length,
    base_qual: qualities ? integersOf(entries, ({ position }) => qualities[position]) : NO_QUALITY,
    ref_kmer: referenceKmers(context, entries),
    query_kmer: queryKmers(context, entries),
    canonical_base: { codes: integersOf(entries, ({ track }) => track.readBase), labels: BASES },
    modified_primary_base: { codes: integersOf(entries, ({ track }) => track.base), labels: BASES },
    flag: read.flag,
  }
}
