import { NO_QUALITY } from '../../io/bam/read.ts'
import type { ColumnMemory } from '../../io/table/column-memory.ts'
import type { CodedColumn, Column } from '../../io/table/table.ts'
import { BASES, type Base } from '../../modbam/bases.ts'
import type { Track } from '../../modbam/track.ts'
import { softClips } from './called-bases.ts'
import { queryKmers, referenceKmers } from './kmers.ts'
import { motifColumn } from './motif-column.ts'
import type { ReadContext } from './read-context.ts'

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
  /** Only with `annotateMotifs`: the motifs that the base lies in, such as `CG,0;CGCG,2`, or `.`. */
  motifs?: string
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
    motifs: motifColumn(context, ids, memory),
  }
}
