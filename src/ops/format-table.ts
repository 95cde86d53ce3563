import { badOption } from '../core/errors.ts'
import { describeValue, type ItemKind, isObject } from '../core/item-kind.ts'
import { checkOptionNames } from '../core/schema.ts'
import { checkedBatches, type Items } from '../core/stream.ts'
import { ArrowEncoder } from '../io/table/arrow.ts'
import { type Encoder, type Field, RowBatch, Table, type TableEncoder } from '../io/table/table.ts'
import { JSON_LINES, LineEncoder, type Syntax, TSV } from '../io/table/text.ts'
import type { Op } from './pipe.ts'

/** The formats that `formatTable` writes. */
export const TABLE_FORMATS = ['tsv', 'jsonl', 'arrow', 'parquet'] as const
export type TableFormat = (typeof TABLE_FORMATS)[number]

/** The options of `formatTable`. */
export interface TableOptions {
  /** Default `tsv`. `arrow` is an Arrow IPC file, as polars' `read_ipc` takes. `parquet` is much smaller. */
  format?: TableFormat
  /** The `fields` of the table that the rows came from. They are needed only after an op that you wrote. */
  fields?: readonly Field[]
}

/** The punctuation of a text format. A table may have a `tsv` syntax of its own, such as one with another header. */
export function syntaxOf(format: Exclude<TableFormat, 'arrow' | 'parquet'>, tsv: Syntax = TSV): Syntax {
  return format === 'tsv' ? tsv : JSON_LINES
}

/** The encoder for a table with these columns. */
async function tableEncoder(format: TableFormat, fields: readonly Field[]): Promise<TableEncoder> {
  if (format === 'parquet') return (await import('../io/table/parquet.ts')).parquetEncoder(fields)
  if (format === 'arrow') return new ArrowEncoder(fields)
  return new LineEncoder(fields, syntaxOf(format))
}

/**
 * Runs an encoder over batches. The header waits for the first batch, so an input that fails at once writes nothing.
 */
export async function* encodeBatches<Batch>(
  batches: AsyncIterable<Batch>,
  encoder: Encoder<Batch>,
): AsyncIterable<Uint8Array> {
  let pendingHeader = [encoder.start()].filter(bytes => bytes.length > 0)
  for await (const batch of batches) {
    for (const bytes of [...pendingHeader, ...encoder.push(batch)]) yield bytes
    pendingHeader = []
  }
  yield* [...pendingHeader, ...encoder.finish()]
}

const ROWS: ItemKind = {
  name: 'rows',
  faultOf: value => (isObject(value) && !(Symbol.iterator in value) ? undefined : describeValue(value)),
  remedy: 'Give it a table, such as that of callTable or windows, or objects with its columns.',
}

/** Turns plain objects from a user's op into batches of one row, checking that each has every column. */
async function* singleRows(rows: Items<object>, fields: readonly Field[]): AsyncIterable<RowBatch<unknown>> {
  for await (const batch of checkedBatches(rows, ROWS)) {
    for (const row of batch) {
      for (const { name } of fields) {
        const cell = (row as Record<string, unknown>)[name]
        if (cell === undefined) throw badOption(`a row has no ${name}`)
        if (isObject(cell)) throw badOption(`a row's ${name} is ${describeValue(cell)}, and not a single value`)
      }
      yield new RowBatch<unknown>(fields, 1, row)
    }
  }
}

/**
 * An op that prints a table, such as one of calls or windows, as chunks of bytes.
 *
 * @example
 * const chunks = pipe(table, formatTable({ format: 'jsonl' }))
 * for await (const chunk of chunks) process.stdout.write(chunk)
 */
export function formatTable(options: TableOptions = {}): Op<Items<object>, AsyncIterable<Uint8Array>> {
  checkOptionNames(options, { format: true, fields: true }, 'formatTable')
  const { format = 'tsv', fields } = options
  if (!TABLE_FORMATS.includes(format)) {
    throw badOption(`the format must be one of ${TABLE_FORMATS.join(', ')}; not ${format}`)
  }
  async function* encode(
    batches: AsyncIterable<RowBatch<unknown>>,
    columns: readonly Field[],
  ): AsyncIterable<Uint8Array> {
    yield* encodeBatches(batches, await tableEncoder(format, columns))
  }
  return rows => {
    if (fields) return encode(singleRows(rows, fields), fields)
    if (rows instanceof Table) return encode(rows.batches(), rows.fields)
    throw badOption('formatTable does not know the columns of these rows', "Pass their table's fields.")
  }
}
