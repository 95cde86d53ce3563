import { NameMap } from '../../core/name-map.ts'
import type { Items } from '../../core/stream.ts'
import { alignmentLength, alignmentType } from '../reads/alignment-type.ts'
import { codeValue, type Molecule } from './molecule.ts'
import { moleculeBatches } from './molecule-kind.ts'
import { type SequenceOptions, sequenceFormatter } from './sequence-table.ts'

/** Which columns and reads a `ReadTable` has. */
export interface ReadTableOptions {
  showMods: boolean
  sequence?: SequenceOptions
  showQualities?: boolean
  /** Read lengths from a sequencing summary. Only the reads listed there get a row, and it shows that length. */
  lengths?: NameMap<number>
}

interface ReadRow {
  name: string
  length: number
  /** The columns that have a value for each record of the read. */
  cells: string[]
}

/** The modified calls of each code, such as `h:3;m:12`, or `NA` if there are no groups. */
function modCount({ groups }: Molecule): string {
  const counts = new Map<string, number>()
  for (const { code, modifiedCount } of groups) counts.set(code, (counts.get(code) ?? 0) + modifiedCount)
  const sorted = [...counts].sort(([a], [b]) => codeValue(a) - codeValue(b))
  return sorted.map(([code, count]) => `${code}:${count}`).join(';') || 'NA'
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
  private readonly options: ReadTableOptions
  private readonly rows: ReadRow[] = []
  private readonly byName = new NameMap<ReadRow>()

  constructor(options: ReadTableOptions) {
    this.options = options
  }

  /** Adds the records of these molecules to the table. */
  async add(molecules: Items<Molecule>): Promise<void> {
    const { showMods, sequence, showQualities, lengths } = this.options
    const formatSequence = sequence && sequenceFormatter(sequence)
    for await (const batch of moleculeBatches(molecules)) {
      for (const molecule of batch) {
        const { read } = molecule
        const { name } = read
        const length = lengths ? lengths.get(name) : read.length
        if (length === undefined) {
          this.unlisted++
          continue
        }
        const cells = [`${alignmentLength(read)}`, alignmentType(read)]
        if (showMods) cells.push(modCount(molecule))
        const formatted = formatSequence?.(molecule)
        this.listed++
        if (formatted) {
          if (formatted.sequence !== '*') this.withBases++
          cells.push(formatted.sequence)
          if (showQualities) cells.push(formatted.qualities.join('.'))
        }
        this.merge({ name, length, cells })
      }
    }
  }

  /** The header and the rows, tab-separated and without line ends. */
  *lines(): Generator<string> {
    const { showMods, sequence, showQualities } = this.options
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
