import { decodeText, startsWith, viewOf } from '../../core/bytes.ts'
import { FlatTable, readUnsigned } from '../flatbuffer.ts'

// As much of Arrow's IPC file format as pod5's tables need. Malformed data throws a RangeError.

/** Reads exactly `length` bytes at an offset. */
export type ReadAt = (offset: number, length: number) => Promise<Uint8Array>

const MAGIC = 'ARROW1'
/** A file ends with its footer's length and the magic text. */
const TRAILER_BYTES = 4 + MAGIC.length

// The numbers of the fields that we read, and of the column types, in Arrow's File.fbs, Schema.fbs and Message.fbs.
const FOOTER = { schema: 1, batches: 3 }
const SCHEMA = { fields: 1 }
const FIELD = { name: 0, kind: 2, type: 3, dictionary: 4, children: 5 }
const MESSAGE = { header: 2 }
const BATCH = { rows: 0, buffers: 2, compression: 3 }
const TYPE_ID = { null: 1, binary: 4, text: 5, struct: 13, fixedList: 16, largeBinary: 19, largeText: 20 }
const INT_TYPE = { bitWidth: 0 }

const MAX_DEPTH = 8
/** The marker before a message's length, since Arrow 0.15. */
const CONTINUATION = -1

// The order of a column's buffers. The first, which says which values are null, is not read.
const VALUES_OR_OFFSETS_BUFFER = 1
const TEXT_BUFFER = 2
const USUAL_BUFFER_COUNT = 2

/** How many buffers a column has, for the types that do not have the usual two. */
const BUFFER_COUNTS: Record<number, number> = {
  [TYPE_ID.null]: 0,
  [TYPE_ID.struct]: 1,
  [TYPE_ID.fixedList]: 1,
  [TYPE_ID.binary]: 3,
  [TYPE_ID.text]: 3,
  [TYPE_ID.largeBinary]: 3,
  [TYPE_ID.largeText]: 3,
}

/** How many buffers a column has in each batch, those of nested columns included. */
function bufferCount(field: FlatTable, depth = 0): number {
  if (depth > MAX_DEPTH) throw new RangeError('a column is nested without end')
  if (field.has(FIELD.dictionary)) return USUAL_BUFFER_COUNT
  const ownBuffers = BUFFER_COUNTS[field.integer(FIELD.kind, 1)] ?? USUAL_BUFFER_COUNT
  return field.tables(FIELD.children).reduce((sum, child) => sum + bufferCount(child, depth + 1), ownBuffers)
}

interface Batch {
  rows: number
  /** Where each buffer is in the table's bytes. */
  buffers: [offset: number, length: number][]
}

/** A table whose columns are read only when they are asked for. */
export class ArrowTable {
  readonly batches: readonly Batch[]
  private readonly fields: readonly FlatTable[]
  private readonly readAt: ReadAt

  private constructor(fields: readonly FlatTable[], batches: readonly Batch[], readAt: ReadAt) {
    this.fields = fields
    this.batches = batches
    this.readAt = readAt
  }

  /** Reads the footer and each batch's metadata, but no values. `size` is the table's size in bytes. */
  static async open(readAt: ReadAt, size: number): Promise<ArrowTable> {
    const trailer = await readAt(size - TRAILER_BYTES, TRAILER_BYTES)
    if (!startsWith(trailer, MAGIC, 4)) throw new RangeError('a table has no end')
    const footerBytes = viewOf(trailer).getUint32(0, true)
    const footer = new FlatTable(await readAt(size - TRAILER_BYTES - footerBytes, footerBytes))
    const batches: Batch[] = []
    for (const [offset, metadataBytes] of footer.structs(FOOTER.batches, [8, 4, 8])) {
      const metadata = await readAt(offset, metadataBytes)
      const hasMarker = viewOf(metadata).getInt32(0) === CONTINUATION
      const message = new FlatTable(metadata.subarray(hasMarker ? 8 : 4))
      const batch = message.table(MESSAGE.header)
      if (batch.has(BATCH.compression)) throw new RangeError('a table is compressed')
      batches.push({
        rows: batch.integer(BATCH.rows, 8),
        buffers: batch
          .structs(BATCH.buffers, [8, 8])
          .map(([offsetInBody, length]) => [offset + metadataBytes + offsetInBody, length]),
      })
    }
    return new ArrowTable(footer.table(FOOTER.schema).tables(SCHEMA.fields), batches, readAt)
  }

  /** The first `rows` values of a column in which each takes `width` bytes. */
  fixedWidthValues(batch: Batch, name: string, width: number, rows = batch.rows): Promise<Uint8Array> {
    const [offset, length] = this.buffer(batch, name, VALUES_OR_OFFSETS_BUFFER)
    if (length < rows * width) throw new RangeError(`the column ${name} is too short`)
    return this.readAt(offset, rows * width)
  }

  /** The values of an unsigned integer column in one batch. */
  async integers(batch: Batch, name: string): Promise<number[]> {
    const width = this.fields[this.indexOf(name)].table(FIELD.type).integer(INT_TYPE.bitWidth, 4) / 8
    if (![1, 2, 4, 8].includes(width)) throw new RangeError(`the column ${name} does not hold integers`)
    const view = viewOf(await this.fixedWidthValues(batch, name, width))
    return Array.from({ length: batch.rows }, (_, row) => readUnsigned(view, row * width, width))
  }

  /** The values of a text column in one batch. */
  async texts(batch: Batch, name: string): Promise<string[]> {
    if (this.fields[this.indexOf(name)].integer(FIELD.kind, 1) !== TYPE_ID.text) {
      throw new RangeError(`the column ${name} does not hold text`)
    }
    const offsets = viewOf(await this.fixedWidthValues(batch, name, 4, batch.rows + 1))
    const bytes = await this.readAt(...this.buffer(batch, name, TEXT_BUFFER))
    const start = (row: number): number => Math.min(bytes.length, offsets.getUint32(4 * row, true))
    return Array.from({ length: batch.rows }, (_, row) => decodeText(bytes, start(row), start(row + 1)))
  }

  private indexOf(name: string): number {
    const index = this.fields.findIndex(field => field.text(FIELD.name) === name)
    if (index < 0) throw new RangeError(`a table has no column ${name}`)
    return index
  }

  private buffer({ buffers }: Batch, name: string, bufferInColumn: number): [offset: number, length: number] {
    const earlierFields = this.fields.slice(0, this.indexOf(name))
    const index = earlierFields.reduce((sum, field) => sum + bufferCount(field), bufferInColumn)
    if (index >= buffers.length) throw new RangeError(`a batch lacks the column ${name}`)
    return buffers[index]
  }
}
