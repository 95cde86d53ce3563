// Writes Parquet through hyparquet-writer, one row group at a time. parquet.ts gives it the rows of a table, and
// parquet-from-text.ts those of tab-separated text.

import type * as Hyparquet from 'hyparquet-writer'

/** The most rows in a row group. A group is held in memory while it is encoded. */
export const GROUP_ROWS = 2 ** 16

/** A column of a Parquet file. Any value may be null. */
export interface ParquetColumn {
  name: string
  type: 'INT32' | 'INT64' | 'FLOAT' | 'DOUBLE' | 'BOOLEAN' | 'STRING'
}

/** The values of one column in a row group. */
export type ParquetValues = Int32Array | Float32Array | (string | number | bigint | boolean | null)[]

/** The package is loaded only when Parquet is written. */
export async function loadHyparquet(): Promise<typeof Hyparquet> {
  const { ByteWriter, ParquetWriter } = await import('hyparquet-writer')
  return { ByteWriter, ParquetWriter } as typeof Hyparquet
}

/** Positions rise in small steps, so their differences take a fraction of the room. */
const POSITION_COLUMN = /^(start|end)$|position$|_(start|end)$/
/** The columns by which a query can skip row groups. The minimum and maximum of the others would only cost time. */
const SEARCHED_COLUMN = /^(chrom|contig|start|end|ref_position)$/

function schemaElementOf({ name, type }: ParquetColumn): Hyparquet.SchemaElement {
  const element = { name, repetition_type: 'OPTIONAL' } as const
  return type === 'STRING' ? { ...element, type: 'BYTE_ARRAY', converted_type: 'UTF8' } : { ...element, type }
}

function sourceOf({ name, type }: ParquetColumn, data: ParquetValues): Hyparquet.ColumnSource {
  const isPosition = type === 'INT32' && POSITION_COLUMN.test(name)
  const encoding = isPosition ? 'DELTA_BINARY_PACKED' : undefined
  return { name, data, encoding, statistics: SEARCHED_COLUMN.test(name), offsetIndex: false }
}

/** A Parquet file. Its footer comes last, so it can go down a pipe. */
export class ParquetGroups {
  private readonly columns: readonly ParquetColumn[]
  private readonly out: Hyparquet.ByteWriter
  private readonly writer: Hyparquet.ParquetWriter

  /** `metadata` is stored in the footer, as keys and values. */
  constructor(hyparquet: typeof Hyparquet, columns: readonly ParquetColumn[], metadata?: Hyparquet.KeyValue[]) {
    this.columns = columns
    this.out = new hyparquet.ByteWriter()
    const schema = [{ name: 'root', num_children: columns.length }, ...columns.map(schemaElementOf)]
    this.writer = new hyparquet.ParquetWriter({ writer: this.out, schema, kvMetadata: metadata })
  }

  /** Encodes a row group, and returns the next bytes of the file. */
  addGroup(values: readonly ParquetValues[]): Uint8Array {
    const columnData = this.columns.map((column, i) => sourceOf(column, values[i]))
    // A column of one group is small enough for one page, which spares measuring each value.
    this.writer.write({ columnData, rowGroupSize: values[0].length, pageSize: 0 })
    return this.takeBytes()
  }

  /** Returns the last bytes of the file. */
  finish(): Uint8Array {
    this.writer.finish()
    return this.takeBytes()
  }

  private takeBytes(): Uint8Array {
    const bytes = this.out.getBytes().slice()
    // This empties the writer's buffer. It keeps its own count of the bytes in the file.
    this.out.index = 0
    return bytes
  }
}
