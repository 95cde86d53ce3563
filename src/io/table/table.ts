// Tables of results, held by column in batches. This file has their types. text.ts prints them as TSV or JSON Lines,
// arrow.ts writes them as an Arrow file, and parquet.ts as Parquet.

import { decodeText } from '../../core/bytes.ts'
import { INSPECT, labelled, shortList } from '../../core/inspect.ts'
import { Stream } from '../../core/stream.ts'

/** A column's name and type. */
export interface Field {
  readonly name: string
  readonly type: 'int' | 'float' | 'bool' | 'text'
}

/** The types of the columns of a table that is printed as text, by their names. Any other column holds text. */
export interface TextColumns {
  /** The names of all the columns, if the text has no header line. */
  names?: readonly string[]
  integers?: RegExp
  decimals?: RegExp
  booleans?: RegExp
}

/** A text column with few distinct values. Row `i` is `labels[codes[i]]`. */
export interface CodedColumn {
  readonly codes: Uint8Array | Int32Array
  readonly labels: readonly string[]
}

/** A text column that needs no escaping, such as bases. Row `i` is the bytes from `ends[i - 1]` up to `ends[i]`. */
export interface LettersColumn {
  readonly bytes: Uint8Array
  readonly ends: Int32Array
}

/** One value of a table. */
export type Cell = string | number | boolean | null

/** One value for all the rows of a batch, or a value for each. */
export type Column = Cell | Int32Array | Uint8Array | Float32Array | CodedColumn | LettersColumn

/** Whether a column has one value for all the rows of its batch. */
export const isConstant = (column: Column): column is Cell => column === null || typeof column !== 'object'

/** @internal The value of a column in one row. */
export function cellAt(column: Column, { type }: Field, row: number): Cell {
  if (isConstant(column)) return column
  if ('codes' in column) return column.labels[column.codes[row]]
  if ('ends' in column) return decodeText(column.bytes, row === 0 ? 0 : column.ends[row - 1], column.ends[row])
  return type === 'bool' ? column[row] !== 0 : column[row]
}

/** Rows of a table, held by column. */
export class RowBatch<Row> implements Iterable<Row> {
  readonly length: number
  /** @internal */ readonly fields: readonly Field[]
  /** @internal */ readonly columns: readonly Column[]

  /** @internal */
  constructor(fields: readonly Field[], length: number, columns: Record<keyof Row, Column>) {
    this.length = length
    this.fields = fields
    this.columns = fields.map(({ name }) => columns[name as keyof Row])
  }

  *[Symbol.iterator](): Iterator<Row> {
    const { fields, columns } = this
    for (let row = 0; row < this.length; row++) {
      const cells: Record<string, Cell> = {}
      for (let i = 0; i < fields.length; i++) cells[fields[i].name] = cellAt(columns[i], fields[i], row)
      yield cells as Row
    }
  }

  toJSON(): Row[] {
    return [...this]
  }

  /** @internal */
  [INSPECT](): object {
    return labelled('RowBatch', { length: this.length, rows: shortList(this, this.length) })
  }
}

/** Rows with named columns, which `formatTable` can print. */
export class Table<Row> extends Stream<Row, RowBatch<Row>> {
  readonly fields: readonly Field[]

  /** @internal */
  constructor(fields: readonly Field[], open: () => AsyncIterable<RowBatch<Row>>) {
    super(open)
    this.fields = fields
  }

  override toJSON(): { stream: string; fields: readonly Field[] } {
    return { stream: 'rows', fields: this.fields }
  }
}

/** @internal Lists the fields in the order of the keys. The compiler checks that each column of `Row` is there. */
export function fieldsOf<Row>(types: Record<keyof Row, Field['type']>): Field[] {
  return Object.entries<Field['type']>(types).map(([name, type]) => ({ name, type }))
}

/** Turns batches into bytes. */
export interface Encoder<Batch> {
  /** The bytes that come before the first batch, such as a header. */
  start(): Uint8Array
  /** Encodes a batch. The encoder may hold rows back until it has enough. */
  push(batch: Batch): Uint8Array[]
  /** The rows that were held back, and any footer. */
  finish(): Uint8Array[]
}

export type TableEncoder = Encoder<RowBatch<unknown>>
