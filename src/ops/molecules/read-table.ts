import { NameMap } from '../../core/name-map.ts'
import { alignmentLength, alignmentType } from '../reads/alignment-type.ts'
import { codeValue, type Molecule } from './molecule.ts'
import { type SequenceOptions, sequenceFormatter } from './sequence-table.ts'

/** Which columns a `ReadTable` has. */
export interface ReadTableColumns {
  showMods: boolean
  sequence?: SequenceOptions
  showQualities?: boolean
}

interface ReadRow {
  name: string
  length: number
  /** The columns that have a value for each record of the read. */
  cells: string[]
}

/** The row of one record, as plain data. */
export interface RecordRow extends ReadRow {
  /** Whether it has bases to show. */
  hasBases: boolean
}

/** The modified calls of each code, such as `h:3;m:12`, or `NA` if there are no groups. */
function modCount({ groups }: Molecule): string {
  const counts = new Map<string, number>()
  for (const { code, modifiedCount } of groups) counts.set(code, (counts.get(code) ?? 0) + modifiedCount)
  const sorted = [...counts].sort(([a], [b]) => codeValue(a) - codeValue(b))
  return sorted.map(([code, count]) => `${code}:${count}`).join(';') || 'NA'
}

/** A function that makes the row of one record. */
export function recordFormatter({
  showMods,
  sequence,
  showQualities,
}: ReadTableColumns): (molecule: Molecule) => RecordRow {
  const formatSequence = sequence && sequenceFormatter(sequence)
  return molecule => {
    const { read } = molecule
    const cells = [`${alignmentLength(read)}`, alignmentType(read)]
    if (showMods) cells.push(modCount(molecule))
    const formatted = formatSequence?.(molecule)
    if (formatted) cells.push(formatted.sequence)
    if (formatted && showQualities) cells.push(formatted.qualities.join('.'))
    const hasBases = formatted !== undefined && formatted.sequence !== '*'
    return { name: read.name, length: read.length, cells, hasBases }
  }
}

/**
 * A table with a line for each read, in the order of their first records. All lines are held in memory, because even
 * the last record may belong to any read.
 */
export class ReadTable {
  /** Records left out because the sequencing summary lacks their read. */
  unlisted = 0
  /** Records that are in the table. */
  listed = 0
  /** Records that are in the table and have bases to show. */
  withBases = 0
  private readonly columns: ReadTableColumns
  private readonly lengths: NameMap<number> | undefined
  private readonly rows: ReadRow[] = []
  private readonly byName = new NameMap<ReadRow>()

  /** With `lengths` from a sequencing summary, only the reads listed there get a row, and it shows that length. */
  constructor(columns: ReadTableColumns, lengths?: NameMap<number>) {
    this.columns = columns
    this.lengths = lengths
  }

  /** Adds one record to the table. */
  add(record: RecordRow): void {
    const { name, cells } = record
    const length = this.lengths ? this.lengths.get(name) : record.length
    if (length === undefined) {
      this.unlisted++
      return
    }
    this.listed++
    if (record.hasBases) this.withBases++
    this.merge({ name, length, cells })
  }

  /** The header and the rows, tab-separated and without line ends. */
  *lines(): Generator<string> {
    const { showMods, sequence, showQualities } = this.columns
    const header = ['read_id', 'align_length', 'sequence_length_template', 'alignment_type']
    if (showMods) header.push('mod_count')
    if (sequence) header.push('sequence')
    if (showQualities) header.push('qualities')
    yield header.join('\t')
    for (const { name, length, cells } of this.rows) yield [name, cells[0], length, ...cells.slice(1)].join('\t')
  }

  /** Adds a record's row. If its read already has a row, the cells are joined with commas. */
  private merge(row: ReadRow): void {
    const earlier = this.byName.get(row.name)
    if (earlier) {
      earlier.length = Math.max(earlier.length, row.length)
      earlier.cells = earlier.cells.map((cell, i) => `${cell}, ${row.cells[i]}`)
    } else {
      this.byName.set(row.name, row)
      this.rows.push(row)
    }
  }
}
