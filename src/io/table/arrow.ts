import { ByteWriter } from '../../core/byte-writer.ts'
import { MB } from '../../core/limits.ts'
import { ArrowColumn } from './arrow-column.ts'
import { flatbuffer, type Reference } from './flatbuffer.ts'
import type { Field, RowBatch, TableEncoder } from './table.ts'

// The numbers below, and the order of each table's fields, are those of Arrow's Schema.fbs, Message.fbs and File.fbs.
const MAGIC = 'ARROW1'
const VERSION_5 = 4
const SCHEMA = 1
const RECORD_BATCH = 3
const CONTINUATION = -1
const TYPES: Record<Field['type'], [id: number, Reference]> = {
  int: [2, { table: [32, 1] }],
  float: [3, { table: [1] }],
  text: [5, { table: [] }],
  bool: [6, { table: [] }],
}

const BATCH_ROWS = 2 ** 16
const BATCH_BYTES = 16 * MB

const padded = (length: number): number => Math.ceil(length / 8) * 8

/** Writes an Arrow IPC file (Feather 2). Its footer comes last, so it can go down a pipe. */
export class ArrowEncoder implements TableEncoder {
  private readonly schema: Reference
  private readonly columns: ArrowColumn[]
  private readonly out = new ByteWriter()
  /** For the footer: each record batch's offset, and the sizes of its metadata and body. */
  private readonly blocks: number[][] = []
  private written = 0
  private rows = 0

  constructor(fields: readonly Field[]) {
    const fieldOf = ({ name, type }: Field): Reference => ({
      table: [name, 1, ...TYPES[type], undefined, { tables: [] }],
    })
    this.schema = { table: [0, { tables: fields.map(fieldOf) }] }
    this.columns = fields.map(({ type }) => new ArrowColumn(type))
  }

  start(): Uint8Array {
    this.out.text(`${MAGIC}\0\0`)
    this.message(SCHEMA, this.schema, 0)
    return this.take()
  }

  push({ columns, length }: RowBatch<unknown>): Uint8Array[] {
    if (length === 0) return []
    for (const [i, column] of this.columns.entries()) column.add(columns[i], length)
    this.rows += length
    return this.rows >= BATCH_ROWS || this.columns.some(column => column.size >= BATCH_BYTES)
      ? [this.recordBatch()]
      : []
  }

  finish(): Uint8Array[] {
    const { out } = this
    const last = this.rows > 0 ? [this.recordBatch()] : []
    const footer = flatbuffer({ table: [VERSION_5, this.schema, { structs: [] }, { structs: this.blocks }] })
    out.int32(CONTINUATION)
    out.int32(0)
    out.append(footer)
    out.int32(footer.length)
    out.text(MAGIC)
    return [...last, this.take()]
  }

  private recordBatch(): Uint8Array {
    const { rows, out } = this
    const columns = this.columns.map(column => column.take())
    const buffers = columns.flatMap(column => column.buffers)
    let body = 0
    const places = buffers.map(({ length }) => {
      body += padded(length)
      return [body - padded(length), length]
    })
    this.message(
      RECORD_BATCH,
      { table: [rows, { structs: columns.map(({ nulls }) => [rows, nulls]) }, { structs: places }] },
      body,
    )
    this.blocks.push([this.written, out.length, body])
    for (const buffer of buffers) {
      out.append(buffer)
      while (out.length % 8 !== 0) out.byte(0)
    }
    this.rows = 0
    return this.take()
  }

  private message(type: number, header: Reference, body: number): void {
    const metadata = flatbuffer({ table: [VERSION_5, type, header, body] })
    this.out.int32(CONTINUATION)
    this.out.int32(metadata.length)
    this.out.append(metadata)
  }

  private take(): Uint8Array {
    this.written += this.out.length
    return this.out.take()
  }
}
