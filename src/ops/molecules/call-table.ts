import type { Items } from '../../core/stream.ts'
import { fieldsOf, RowBatch, Table } from '../../io/table/table.ts'
import type { Op } from '../pipe.ts'
import { type AlignmentType, alignmentType } from '../reads/alignment-type.ts'
import type { CallGroup, Molecule } from './molecule.ts'
import { moleculeBatches } from './molecule-kind.ts'

/** One call. The columns are those of pynanalogue's `polars_bam_mods`. */
export interface CallRow {
  read_id: string
  seq_len: number
  alignment_type: AlignmentType
  /** This and the next three are null if the read is unmapped. */
  align_start: number | null
  align_end: number | null
  contig: string | null
  contig_id: number | null
  base: string
  is_strand_plus: boolean
  mod_code: string
  /** Along SEQ as stored. */
  position: number
  /** -1 for a base that is not aligned. */
  ref_position: number
  /** The ML byte. */
  mod_quality: number
}

/** @internal */
export const CALL_FIELDS = fieldsOf<CallRow>({
  read_id: 'text',
  seq_len: 'int',
  alignment_type: 'text',
  align_start: 'int',
  align_end: 'int',
  contig: 'text',
  contig_id: 'int',
  base: 'text',
  is_strand_plus: 'bool',
  mod_code: 'text',
  position: 'int',
  ref_position: 'int',
  mod_quality: 'int',
})

/** The most rows in a batch. Without a limit, a read of megabases would be printed in one piece. */
const MAX_ROWS = 2 ** 14

function* rowsOf({ read }: Molecule, group: CallGroup): Generator<RowBatch<CallRow>> {
  const ifMapped = <Value>(value: Value | undefined): Value | null => (read.mapped ? (value as Value) : null)
  for (let from = 0; from < group.ml.length; from += MAX_ROWS) {
    const to = Math.min(group.ml.length, from + MAX_ROWS)
    yield new RowBatch<CallRow>(CALL_FIELDS, to - from, {
      read_id: read.name,
      seq_len: read.length,
      alignment_type: alignmentType(read),
      align_start: ifMapped(read.start),
      align_end: ifMapped(read.indexEnd),
      contig: ifMapped(read.contig),
      contig_id: ifMapped(read.contigId),
      base: group.base,
      is_strand_plus: group.strand === '+',
      mod_code: group.code,
      position: group.positions.subarray(from, to),
      ref_position: group.referencePositions.subarray(from, to),
      mod_quality: group.ml.subarray(from, to),
    })
  }
}

/**
 * Turns molecules into a table with a row for each call.
 *
 * @example
 * const bam = await openBam('reads.bam')
 * const rows = pipe(bam.reads(), decodeCalls(), callTable())
 * for await (const row of rows) console.log(row.read_id, row.position, row.mod_quality)
 */
export function callTable(): Op<Items<Molecule>, Table<CallRow>> {
  return molecules =>
    new Table(CALL_FIELDS, async function* () {
      for await (const batch of moleculeBatches(molecules)) {
        for (const molecule of batch) {
          for (const group of molecule.groups) {
            for (const rows of rowsOf(molecule, group)) yield rows
          }
        }
      }
    })
}
