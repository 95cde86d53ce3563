import { badOption } from '../io/errors.ts'
import { refuseUnknown } from '../io/known-options.ts'
import type { Items } from '../io/stream.ts'
import { ArrowEncoder } from '../io/table/arrow.ts'
import { type Encoder, type Field, RowBatch, Table, type TableEncoder } from '../io/table/table.ts'
import { JSON_LINES, LineEncoder, TSV } from '../io/table/text.ts'
import type { Op } from './pipe.ts'

export const TABLE_FORMATS = ['tsv', 'jsonl', 'arrow'] as const
export type TableFormat = (typeof TABLE_FORMATS)[number]

export interface TableOptions {
  /** Default `tsv`. `arrow` is an Arrow IPC file, as polars' `read_ipc` takes. */
  format?: TableFormat
  /** The `fields` of the table that the rows came from. Needed only behind an op of your own. */
  fields?: readonly Field[]
}

export function tableEncoder(format: TableFormat, fields: readonly Field[]): TableEncoder {
  return format === 'arrow' ? new ArrowEncoder(fields) : new LineEncoder(fields, format === 'tsv' ? TSV : JSON_LINES)
}

/** The start waits for the first batch, so that an input which fails at once gives nothing. */
export async function* encodeBatches<Batch>(
  batches: AsyncIterable<Batch>,
  encoder: Encoder<Batch>,
): AsyncIterable<Uint8Array> {
  let start = [encoder.start()].filter(bytes => bytes.length > 0)
  for await (const batch of batches) {
    for (const bytes of [...start, ...encoder.push(batch)]) yield bytes
    start = []
  }
  yield* [...start, ...encoder.finish()]
}

async function* singleRows(rows: Items<object>, fields: readonly Field[]): AsyncIterable<RowBatch<unknown>> {
  for await (const row of rows) {
    const missing = fields.find(({ name }) => (row as Record<string, unknown>)[name] === undefined)
    if (missing) throw badOption(`a row has no ${missing.name}`)
    yield new RowBatch<unknown>(fields, 1, row)
  }
}

/** Prints a table of calls or windows. */
export function formatTable(options: TableOptions = {}): Op<Items<object>, AsyncIterable<Uint8Array>> {
  refuseUnknown(options, { format: true, fields: true }, 'formatTable')
  const { format = 'tsv', fields } = options
  if (!TABLE_FORMATS.includes(format))
    throw badOption(`the format must be one of ${TABLE_FORMATS.join(', ')}; not ${format}`)
  return rows => {
    if (fields) return encodeBatches(singleRows(rows, fields), tableEncoder(format, fields))
    if (rows instanceof Table) return encodeBatches(rows.batches(), tableEncoder(format, rows.fields))
    throw badOption('formatTable does not know the columns of these rows', "Pass their table's fields.")
  }
}
