import { ByteWriter } from '../../core/byte-writer.ts'
import { MB } from '../../core/limits.ts'
import { encodeFlatBuffer, type FlatObject } from '../flatbuffer.ts'
import { ArrowColumn } from './arrow-column.ts'
import type { Field, RowBatch, TableEncoder } from './table.ts'

// The numbers below, and the order of each table's fields, are those of Arrow's Schema.fbs, Message.fbs and File.fbs.
const MAGIC = 'ARROW1'
const VERSION_5 = 4
const SCHEMA_MESSAGE = 1
const RECORD_BATCH_MESSAGE = 3
/** The marker before each message's length. */
const CONTINUATION = -1
const LITTLE_ENDIAN = 0
const NULLABLE = 1
const SIGNED = 1
const SINGLE_PRECISION = 1
/** For each of our column types: its number in Arrow's `Type` union, and its parameters. */
const TYPES: Record<Field['type'], { id: number; parameters: FlatObject }> = {
  int: { id: 2, parameters: { table: [32, SIGNED] } },
  float: { id: 3, parameters: { table: [SINGLE_PRECISION] } },
  text: { id: 5, parameters: { table: [] } },
  bool: { id: 6, parameters: { table: [] } },
}

/** A record batch is written once it has this many rows, or once one of its columns has `BATCH_BYTES`. */
const BATCH_ROWS = 2 ** 16
const BATCH_BYTES = 16 * MB
/** Each buffer of a batch starts at a multiple of this. */
const ALIGNMENT = 8

function arrowField({ name, type }: Field): FlatObject {
  const { id, parameters } = TYPES[type]
  const dictionary = undefined
  const children = { tables: [] }
  return { table: [name, NULLABLE, id, parameters, dictionary, children] }
}

/** Writes an Arrow IPC file (Feather 2). Its footer comes last, so it can go down a pipe. */
export class ArrowEncoder implements TableEncoder {
  private readonly schema: FlatObject
  private readonly columns: ArrowColumn[]
  private readonly out = new ByteWriter()
  /** For the footer: each record batch's offset, and the sizes of its metadata and body. */
  private readonly blocks: number[][] = []
  private bytesWritten = 0
  private rows = 0

  constructor(fields: readonly Field[]) {
    this.schema = { table: [LITTLE_ENDIAN, { tables: fields.map(arrowField) }] }
    this.columns = fields.map(({ type }) => new ArrowColumn(type))
  }

  start(): Uint8Array {
    this.out.text(`${MAGIC}\0\0`)
    this.writeMessage(SCHEMA_MESSAGE, this.schema, 0)
    return this.take()
  }

  push({ columns, length }: RowBatch<unknown>): Uint8Array[] {
    if (length === 0) return []
    for (const [i, column] of this.columns.entries()) column.add(columns[i], length)
    this.rows += length
    const isFull = this.rows >= BATCH_ROWS || this.columns.some(column => column.size >= BATCH_BYTES)
    return isFull ? [this.recordBatch()] : []
  }

  finish(): Uint8Array[] {
    const { out } = this
    const lastBatch = this.rows > 0 ? [this.recordBatch()] : []
    const dictionaries = { structs: [] }
    const footer = encodeFlatBuffer({ table: [VERSION_5, this.schema, dictionaries, { structs: this.blocks }] })
    // A message of no bytes ends the stream of batches.
    out.int32(CONTINUATION)
    out.int32(0)
    out.append(footer)
    out.int32(footer.length)
    out.text(MAGIC)
    return [...lastBatch, this.take()]
  }

  private recordBatch(): Uint8Array {
    const { rows, out } = this
    const columns = this.columns.map(column => column.take())
    const buffers = columns.flatMap(column => column.buffers)
    const bufferRanges: number[][] = []
    let bodyLength = 0
    for (const { length } of buffers) {
      bufferRanges.push([bodyLength, length])
      bodyLength += Math.ceil(length / ALIGNMENT) * ALIGNMENT
    }
    const fieldNodes = columns.map(({ nulls }) => [rows, nulls])
    this.writeMessage(
      RECORD_BATCH_MESSAGE,
      { table: [rows, { structs: fieldNodes }, { structs: bufferRanges }] },
      bodyLength,
    )
    this.blocks.push([this.bytesWritten, out.length, bodyLength])
    for (const buffer of buffers) {
      out.append(buffer)
      while (out.length % ALIGNMENT !== 0) out.byte(0)
    }
    this.rows = 0
    return this.take()
  }

  private writeMessage(type: number, header: FlatObject, bodyLength: number): void {
    const metadata = encodeFlatBuffer({ table: [VERSION_5, type, header, bodyLength] })
    this.out.int32(CONTINUATION)
    this.out.int32(metadata.length)
    this.out.append(metadata)
  }

  private take(): Uint8Array {
    this.bytesWritten += this.out.length
    return this.out.take()
  }
}
