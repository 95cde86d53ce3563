import { NameMap } from '../../core/name-map.ts'
import type { Items } from '../../core/stream.ts'
import { alignmentLength, alignmentType } from '../reads/alignment-type.ts'
import { codeValue, type Molecule } from './molecule.ts'
import { moleculeBatches } from './molecule-kind.ts'
import { type SequenceOptions, sequenceShower } from './sequence-table.ts'

export interface ReadTableOptions {
  showMods: boolean
  sequence?: SequenceOptions
  showQualities?: boolean
  /** From a sequencing summary. Only the reads in it get a row, with its length. */
  lengths?: NameMap<number>
}

interface Entry {
  name: string
  length: number
  /** The columns that have a value for each record of the read. */
  cells: string[]
}

function modCount({ groups }: Molecule): string {
  const counts = new Map<string, number>()
  for (const { code, modifiedCount } of groups) counts.set(code, (counts.get(code) ?? 0) + modifiedCount)
  const sorted = [...counts].sort(([a], [b]) => codeValue(a) - codeValue(b))
  return sorted.map(([code, count]) => `${code}:${count}`).join(';') || 'NA'
}

/** A line for each read, in the order of their first records. It is held until the last, which may belong to any. */
export class ReadTable {
  /** Records left out because the sequencing summary lacks their read. */
  unlisted = 0
  /** Records with a row, and those of them that have bases to show. */
  listed = 0
  withBases = 0
  private readonly options: ReadTableOptions
  private readonly entries: Entry[] = []
  private readonly byName = new NameMap<Entry>()

  constructor(options: ReadTableOptions) {
    this.options = options
  }

  async add(molecules: Items<Molecule>): Promise<void> {
    const { showMods, sequence, showQualities, lengths } = this.options
    const show = sequence && sequenceShower(sequence)
    for await (const batch of moleculeBatches(molecules)) {
      for (const molecule of batch) {
        const { read } = molecule
        const { name } = read
        const length = lengths ? lengths.get(name) : read.length
        if (length === undefined) {
          this.unlisted++
          continue
        }
        const cells = [`${alignmentLength(read)}`, alignmentType(read), ...(showMods ? [modCount(molecule)] : [])]
        const shown = show?.(molecule)
        this.listed++
        if (shown && shown.sequence !== '*') this.withBases++
        if (shown) cells.push(shown.sequence, ...(showQualities ? [shown.qualities.join('.')] : []))
        this.merge({ name, length, cells })
      }
    }
  }

  *lines(): Generator<string> {
    const { showMods, sequence, showQualities } = this.options
    const optional = [showMods && 'mod_count', sequence && 'sequence', showQualities && 'qualities'].filter(Boolean)
    yield ['read_id', 'align_length', 'sequence_length_template', 'alignment_type', ...optional].join('\t')
    for (const { name, length, cells } of this.entries) yield [name, cells[0], length, ...cells.slice(1)].join('\t')
  }

  private merge(entry: Entry): void {
    const earlier = this.byName.get(entry.name)
    if (earlier) {
      earlier.length = Math.max(earlier.length, entry.length)
      earlier.cells = earlier.cells.map((cell, i) => `${cell}, ${entry.cells[i]}`)
    } else {
      this.byName.set(entry.name, entry)
      this.entries.push(entry)
    }
  }
}
