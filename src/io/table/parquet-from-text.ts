// Parquet for the tables that the commands print as tab-separated text, such as summaries. The types of the columns are
// declared and not guessed, so that a contig named 1 stays text, and the files of all samples have one schema.

import type * as Hyparquet from 'hyparquet-writer'
import { decodeText } from '../../core/bytes.ts'
import { ModstreamError, quote } from '../../core/errors.ts'
import { LIMITS, MB } from '../../core/limits.ts'
import { LineSplitter } from '../text/lines.ts'
import { GROUP_ROWS, type ParquetColumn, ParquetGroups } from './parquet-groups.ts'
import type { TextColumns } from './table.ts'

type Value = string | number | bigint | boolean | null

/** A row group ends early once its lines take this much, as they do if they hold whole reads. */
const MAX_GROUP_BYTES = 32 * MB
const TSV_ADVICE = 'Write the table as .tsv instead.'
/** The ways in which a table says that a number is missing. */
const MISSING = new Set(['', '.', 'NA'])
/** Other programs' spellings of the numbers that are not finite. */
const NOT_FINITE = new Map([
  ['NaN', Number.NaN],
  ['inf', Infinity],
  ['-inf', -Infinity],
])

function typeOf(name: string, { integers, decimals, booleans }: TextColumns): ParquetColumn['type'] {
  if (integers?.test(name)) return 'INT64'
  if (decimals?.test(name)) return 'DOUBLE'
  return booleans?.test(name) ? 'BOOLEAN' : 'STRING'
}

function parseCell(cell: string, { name, type }: ParquetColumn): Value {
  if (type === 'STRING') return cell
  if (MISSING.has(cell)) return null
  if (type === 'INT64' && /^-?\d+$/.test(cell)) return BigInt(cell)
  if (type === 'DOUBLE' && !Number.isNaN(Number(cell))) return Number(cell)
  if (type === 'DOUBLE' && NOT_FINITE.has(cell)) return NOT_FINITE.get(cell) as number
  if (type === 'BOOLEAN' && /^(true|false)$/i.test(cell)) return cell.toLowerCase() === 'true'
  throw new ModstreamError('bad-input', `${quote(cell)} does not fit the ${type} column ${name}`, {
    remedy: TSV_ADVICE,
  })
}

/** Turns the text of a table into a Parquet file. The `# key value` lines above the table become the file's metadata. */
export class ParquetFromText {
  private readonly hyparquet: typeof Hyparquet
  private readonly declared: TextColumns
  private readonly splitter = new LineSplitter(LIMITS.samLineBytes)
  private readonly metadata: Hyparquet.KeyValue[] = []
  private columns: ParquetColumn[] = []
  private groups: ParquetGroups | undefined
  private values: Value[][] = []
  private groupBytes = 0

  constructor(hyparquet: typeof Hyparquet, declared: TextColumns) {
    this.hyparquet = hyparquet
    this.declared = declared
  }

  /** Takes the next piece of text, and yields the row groups that it completes. */
  *push(text: Uint8Array): Iterable<Uint8Array> {
    // The splitter keeps an unfinished line, and the caller may reuse its memory.
    for (const line of this.splitter.push(new Uint8Array(text))) yield* this.addLine(decodeText(line))
  }

  *finish(): Iterable<Uint8Array> {
    for (const line of this.splitter.finish()) yield* this.addLine(decodeText(line))
    const groups = this.groups ?? this.startTable(this.declared.names ?? [])
    if (this.groupBytes > 0) yield this.takeGroup(groups)
    yield groups.finish()
  }

  private *addLine(line: string): Iterable<Uint8Array> {
    const cells = line.split('\t')
    if (!this.groups && line.startsWith('# ')) {
      this.metadata.push({ key: cells[0].slice('# '.length), value: cells.slice(1).join('\t') })
      return
    }
    const { names } = this.declared
    if (!this.groups && !names) {
      this.startTable(line.replace(/^#/, '').split('\t'))
      return
    }
    const groups = this.groups ?? this.startTable(names ?? [])
    this.addRow(cells)
    this.groupBytes += line.length + 1
    if (this.values[0].length === GROUP_ROWS || this.groupBytes >= MAX_GROUP_BYTES) yield this.takeGroup(groups)
  }

  private startTable(names: readonly string[]): ParquetGroups {
    const repeated = names.find((name, i) => names.indexOf(name) !== i)
    if (repeated !== undefined) {
      throw new ModstreamError('bad-input', `two columns are named ${quote(repeated)}, which Parquet does not allow`, {
        remedy: TSV_ADVICE,
      })
    }
    this.columns = names.map(name => ({ name, type: typeOf(name, this.declared) }))
    this.values = names.map(() => [])
    this.groups = new ParquetGroups(this.hyparquet, this.columns, this.metadata)
    return this.groups
  }

  private addRow(cells: readonly string[]): void {
    const { columns } = this
    if (cells.length !== columns.length) {
      throw new ModstreamError('bad-input', `a row has ${cells.length} columns, and the table has ${columns.length}`, {
        remedy: TSV_ADVICE,
      })
    }
    for (const [i, cell] of cells.entries()) this.values[i].push(parseCell(cell, columns[i]))
  }

  private takeGroup(groups: ParquetGroups): Uint8Array {
    const bytes = groups.addGroup(this.values)
    this.values = this.columns.map(() => [])
    this.groupBytes = 0
    return bytes
  }
}
