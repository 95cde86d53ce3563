import { decodeText, startsWith, viewOf } from '../../core/bytes.ts'
import { FlatTable, unsignedAt } from './flatbuffer.ts'

// As much of Arrow's IPC file format as pod5's tables need. Whatever does not fit throws a RangeError.

/** Exactly `length` bytes. */
export type ReadAt = (at: number, length: number) => Promise<Uint8Array>

const MAGIC = 'ARROW1'
const TRAILER = 4 + MAGIC.length
const FOOTER = { schema: 1, batches: 3 }
const SCHEMA = { fields: 1 }
const FIELD = { name: 0, kind: 2, type: 3, dictionary: 4, children: 5 }
const MESSAGE = { header: 2 }
const BATCH = { rows: 0, buffers: 2, compression: 3 }
const KIND = { null: 1, binary: 4, text: 5, struct: 13, fixedList: 16, largeBinary: 19, largeText: 20 }
const MAX_DEPTH = 8

/** Most kinds have two: which values are present, and the values or their offsets. */
const BUFFERS: Record<number, number> = {
  [KIND.null]: 0,
  [KIND.struct]: 1,
  [KIND.fixedList]: 1,
  [KIND.binary]: 3,
  [KIND.text]: 3,
  [KIND.largeBinary]: 3,
  [KIND.largeText]: 3,
}

function buffersOf(field: FlatTable, depth = 0): number {
  if (depth > MAX_DEPTH) throw new RangeError('a column is nested without end')
  if (field.has(FIELD.dictionary)) return 2
  const own = BUFFERS[field.integer(FIELD.kind, 1)] ?? 2
  return field.tables(FIELD.children).reduce((sum, child) => sum + buffersOf(child, depth + 1), own)
}

interface Batch {
  rows: number
  /** Places in the table. */
  buffers: [at: number, length: number][]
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

  static async open(readAt: ReadAt, size: number): Promise<ArrowTable> {
    const trailer = await readAt(size - TRAILER, TRAILER)
    if (!startsWith(trailer, MAGIC, 4)) throw new RangeError('a table has no end')
    const footerBytes = viewOf(trailer).getUint32(0, true)
    const footer = new FlatTable(await readAt(size - TRAILER - footerBytes, footerBytes))
    const batches: Batch[] = []
    for (const [at, headBytes] of footer.structs(FOOTER.batches, [8, 4, 8])) {
      const head = await readAt(at, headBytes)
      // Since Arrow 0.15, a marker comes before the length.
      const batch = new FlatTable(head.subarray(viewOf(head).getInt32(0) === -1 ? 8 : 4)).table(MESSAGE.header)
      if (batch.has(BATCH.compression)) throw new RangeError('a table is compressed')
      batches.push({
        rows: batch.integer(BATCH.rows, 8),
        buffers: batch.structs(BATCH.buffers, [8, 8]).map(([offset, length]) => [at + headBytes + offset, length]),
      })
    }
    return new ArrowTable(footer.table(FOOTER.schema).tables(SCHEMA.fields), batches, readAt)
  }

  /** The first `rows` values of a column in which each takes `width` bytes. */
  fixed(batch: Batch, name: string, width: number, rows = batch.rows): Promise<Uint8Array> {
    const [at, length] = this.buffer(batch, name, 1)
    if (length < rows * width) throw new RangeError(`the column ${name} is too short`)
    return this.readAt(at, rows * width)
  }

  async integers(batch: Batch, name: string): Promise<number[]> {
    const width = this.fields[this.indexOf(name)].table(FIELD.type).integer(0, 4) / 8
    if (![1, 2, 4, 8].includes(width)) throw new RangeError(`the column ${name} does not hold integers`)
    const view = viewOf(await this.fixed(batch, name, width))
    return Array.from({ length: batch.rows }, (_, row) => unsignedAt(view, row * width, width))
  }

  async texts(batch: Batch, name: string): Promise<string[]> {
    if (this.fields[this.indexOf(name)].integer(FIELD.kind, 1) !== KIND.text)
      throw new RangeError(`the column ${name} does not hold text`)
    const offsets = viewOf(await this.fixed(batch, name, 4, batch.rows + 1))
    const bytes = await this.readAt(...this.buffer(batch, name, 2))
    const start = (row: number): number => Math.min(bytes.length, offsets.getUint32(4 * row, true))
    return Array.from({ length: batch.rows }, (_, row) => decodeText(bytes, start(row), start(row + 1)))
  }

  private indexOf(name: string): number {
    const index = this.fields.findIndex(field => field.text(FIELD.name) === name)
    if (index < 0) throw new RangeError(`a table has no column ${name}`)
    return index
  }

  private buffer({ buffers }: Batch, name: string, which: number): [at: number, length: number] {
    const index = this.fields.slice(0, this.indexOf(name)).reduce((sum, field) => sum + buffersOf(field), which)
    if (index >= buffers.length) throw new RangeError(`a batch lacks the column ${name}`)
    return buffers[index]
  }
}
