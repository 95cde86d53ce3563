import { ByteWriter } from '../../core/byte-writer.ts'
import { encodeFlatBuffer, type FlatObject } from '../flatbuffer.ts'
import { ArrowRowPacker } from './arrow-rows.ts'
import { type RecordBatch, RecordBatcher } from './record-batches.ts'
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

/** The most rows in a record batch. */
const BATCH_ROWS = 2 ** 16
/** Each buffer of a batch starts at a multiple of this. */
const ALIGNMENT = 8

const paddingAfter = (length: number): number => (ALIGNMENT - (length % ALIGNMENT)) % ALIGNMENT

function arrowField({ name, type }: Field): FlatObject {
  const { id, parameters } = TYPES[type]
  const dictionary = undefined
  const children = { tables: [] }
  return { table: [name, NULLABLE, id, parameters, dictionary, children] }
}

/**
 * Makes an Arrow IPC file (Feather 2) out of blocks of packed rows. Its footer comes last, so it can go down a pipe.
 * The bytes that it yields are valid only until the next ones are asked for.
 */
export class ArrowFile {
  private readonly schema: FlatObject
  private readonly batcher: RecordBatcher
  private readonly out = new ByteWriter()
  /** For the footer: each record batch's offset, and the sizes of its metadata and body. */
  private readonly blocks: number[][] = []
  private bytesWritten = 0

  constructor(fields: readonly Field[]) {
    this.schema = { table: [LITTLE_ENDIAN, { tables: fields.map(arrowField) }] }
    this.batcher = new RecordBatcher(fields, BATCH_ROWS)
  }

  start(): Uint8Array {
    this.out.text(`${MAGIC}\0\0`)
    this.writeMessage(SCHEMA_MESSAGE, this.schema, 0)
    return this.take()
  }

  *push(block: Uint8Array): Iterable<Uint8Array> {
    for (const batch of this.batcher.push(block)) yield* this.recordBatch(batch)
  }

  *finish(): Iterable<Uint8Array> {
    const { out } = this
    for (const batch of this.batcher.flush()) yield* this.recordBatch(batch)
    const dictionaries = { structs: [] }
    const footer = encodeFlatBuffer({ table: [VERSION_5, this.schema, dictionaries, { structs: this.blocks }] })
    // A message of no bytes ends the stream of batches.
    out.int32(CONTINUATION)
    out.int32(0)
    out.append(footer)
    out.int32(footer.length)
    out.text(MAGIC)
    yield this.take()
  }

  private *recordBatch({ rows, columns }: RecordBatch): Iterable<Uint8Array> {
    const { out } = this
    const buffers = columns.flatMap(column => column.buffers)
    const bufferRanges: number[][] = []
    let bodyLength = 0
    for (const { length } of buffers) {
      bufferRanges.push([bodyLength, length])
      bodyLength += length + paddingAfter(length)
    }
    const fieldNodes = columns.map(({ nulls }) => [rows, nulls])
    this.writeMessage(
      RECORD_BATCH_MESSAGE,
      { table: [rows, { structs: fieldNodes }, { structs: bufferRanges }] },
      bodyLength,
    )
    this.blocks.push([this.bytesWritten, out.length, bodyLength])
    yield this.take()
    this.bytesWritten += bodyLength
    for (const buffer of buffers) {
      const padding = paddingAfter(buffer.length)
      if (buffer.length > 0) yield buffer
      if (padding > 0) yield new Uint8Array(padding)
    }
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

const copiesOf = (parts: Iterable<Uint8Array>): Uint8Array[] => Array.from(parts, bytes => bytes.slice())

/** Writes rows as an Arrow file, doing both steps on one thread. */
export class ArrowEncoder implements TableEncoder {
  private readonly packer: ArrowRowPacker
  private readonly file: ArrowFile

  constructor(fields: readonly Field[]) {
    this.packer = new ArrowRowPacker(fields)
    this.file = new ArrowFile(fields)
  }

  start(): Uint8Array {
    return this.file.start()
  }

  push(batch: RowBatch<unknown>): Uint8Array[] {
    return this.addBlocks(this.packer.push(batch))
  }

  finish(): Uint8Array[] {
    return [...this.addBlocks(this.packer.finish()), ...copiesOf(this.file.finish())]
  }

  private addBlocks(blocks: readonly Uint8Array[]): Uint8Array[] {
    return blocks.flatMap(block => copiesOf(this.file.push(block)))
  }
}
