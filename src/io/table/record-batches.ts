import { ArrowColumn } from './arrow-column.ts'
import { unpackRows } from './arrow-rows.ts'
import type { Field } from './table.ts'

/** Rows in Arrow's layout. The buffers are valid only until more rows are added. */
export interface RecordBatch {
  rows: number
  columns: { nulls: number; buffers: Uint8Array[] }[]
}

/** Regroups blocks of packed rows into batches of one size, so that a file does not depend on how its rows were cut. */
export class RecordBatcher {
  private readonly fields: readonly Field[]
  private readonly batchRows: number
  private readonly columns: ArrowColumn[]
  private rows = 0

  /** Every batch but the last has `batchRows` rows, unless its texts are very long (see `ArrowColumn`). */
  constructor(fields: readonly Field[], batchRows: number) {
    this.fields = fields
    this.batchRows = batchRows
    this.columns = fields.map(({ type }) => new ArrowColumn(type))
  }

  /** Takes a block, and yields the batches that it completes. */
  *push(block: Uint8Array): Iterable<RecordBatch> {
    const { rows, columns: packed } = unpackRows(block, this.fields)
    let from = 0
    while (from < rows) {
      let to = Math.min(rows, from + this.batchRows - this.rows)
      for (const [i, column] of this.columns.entries()) to = column.endOfFittingRows(packed[i], from, to)
      for (const [i, column] of this.columns.entries()) column.add(packed[i], from, to)
      this.rows += to - from
      from = to
      if (this.rows === this.batchRows || this.columns.some(column => column.isFull)) yield* this.flush()
    }
  }

  /** Yields the rows that are held, if there are any. */
  *flush(): Iterable<RecordBatch> {
    const { rows } = this
    this.rows = 0
    if (rows > 0) yield { rows, columns: this.columns.map(column => column.take()) }
  }
}
