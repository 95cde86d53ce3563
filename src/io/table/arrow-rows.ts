// Arrow output is made in two steps, so that threads can share the work. This file packs rows into blocks of any
// number of rows, with each column already in Arrow's layout. arrow.ts copies the blocks into record batches.
//
// A block is its number of rows, and then for each column: whether it has nulls; if so, a byte for each row that is 0
// for a null; for text, the offset at which each row ends; and the values. Each part is padded to four bytes.

import { ByteWriter } from '../../core/byte-writer.ts'
import { encodeText, viewOf } from '../../core/bytes.ts'
import { KB } from '../../core/limits.ts'
import { type CodedColumn, type Column, type Field, isConstant, type RowBatch, type TableEncoder } from './table.ts'
import { asConstantIfUniform } from './uniform.ts'

const WORD_BYTES = 4
/** The bytes that a value takes. Arrow keeps a bool in one bit, but whole bytes can be cut and joined at any row. */
export const VALUE_BYTES = { int: 4, float: 4, bool: 1 } as const
const BLOCK_BYTES = 256 * KB

const paddedLength = (length: number): number => Math.ceil(length / WORD_BYTES) * WORD_BYTES

/** One column of a block. */
export interface PackedColumn {
  /** A byte for each row, which is 0 for a null. Undefined if there are no nulls. */
  present: Uint8Array | undefined
  /** For text, the offset in `values` at which each row ends. */
  ends: Int32Array | undefined
  values: Uint8Array
}

/** Makes room for `count` integers at the end of a writer that holds only integers, and returns a view of them. */
export function advanceIntegers(writer: ByteWriter, count: number): Int32Array {
  const offset = writer.advance(WORD_BYTES * count)
  return new Int32Array(writer.bytes.buffer, offset, count)
}

/** Gathers the values of one column for the next block. */
class ColumnPacker {
  private readonly type: Field['type']
  private readonly present = new ByteWriter()
  private readonly ends = new ByteWriter()
  private readonly values = new ByteWriter()
  private hasNulls = false

  constructor(type: Field['type']) {
    this.type = type
  }

  get byteCount(): number {
    return this.ends.length + this.values.length
  }

  /** Appends the first `rows` values of a batch's column. */
  add(column: Column, rows: number): void {
    const offset = this.present.advance(rows)
    this.present.bytes.fill(column === null ? 0 : 1, offset, offset + rows)
    if (column === null) this.hasNulls = true
    if (this.type === 'text') this.addTexts(asConstantIfUniform(column, 'text', rows), rows)
    else this.addNumbers(column, rows, this.type)
  }

  /** Appends the column to a block, and empties it. */
  moveTo(block: ByteWriter): void {
    const { present, ends, values } = this
    block.int32(Number(this.hasNulls))
    if (!this.hasNulls) present.length = 0
    for (const part of [present, ends, values]) {
      block.append(part.bytes.subarray(0, part.length))
      while (block.length % WORD_BYTES !== 0) block.byte(0)
      part.length = 0
    }
    this.hasNulls = false
  }

  private addNumbers(column: Column, rows: number, type: keyof typeof VALUE_BYTES): void {
    const Values = { int: Int32Array, float: Float32Array, bool: Uint8Array }[type]
    const offset = this.values.advance(rows * VALUE_BYTES[type])
    const values = new Values(this.values.bytes.buffer as ArrayBuffer, offset, rows)
    if (isConstant(column)) values.fill(Number(column))
    else values.set((column as Int32Array).subarray(0, rows))
  }

  private addTexts(column: Column, rows: number): void {
    const ends = advanceIntegers(this.ends, rows)
    if (isConstant(column)) {
      this.addRepeatedText(encodeText(`${column ?? ''}`), ends)
    } else if ('codes' in column) {
      this.addLabels(column, ends)
    } else if ('ends' in column) {
      const start = this.values.length
      for (let row = 0; row < rows; row++) ends[row] = start + column.ends[row]
      this.values.append(column.bytes.subarray(0, column.ends[rows - 1]))
    }
  }

  private addRepeatedText(text: Uint8Array, ends: Int32Array): void {
    const { values } = this
    const { length } = text
    const byteCount = ends.length * length
    const start = values.advance(byteCount)
    for (let row = 0; row < ends.length; row++) ends[row] = start + (row + 1) * length
    values.bytes.set(text, start)
    // Each copy doubles the part that is filled, which takes few calls.
    for (let filled = length; filled < byteCount; filled *= 2) {
      values.bytes.copyWithin(start + filled, start, start + Math.min(filled, byteCount - filled))
    }
  }

  private addLabels({ codes, labels }: CodedColumn, ends: Int32Array): void {
    const { values } = this
    const texts = labels.map(encodeText)
    if (texts.every(text => text.length === 1)) {
      this.addSingleLetters(
        codes,
        Uint8Array.from(texts, text => text[0]),
        ends,
      )
      return
    }
    const longest = texts.reduce((length, text) => Math.max(length, text.length), 0)
    values.reserve(ends.length * longest)
    const { bytes } = values
    let end = values.length
    for (let row = 0; row < ends.length; row++) {
      const text = texts[codes[row]]
      for (let i = 0; i < text.length; i++) bytes[end++] = text[i]
      ends[row] = end
    }
    values.length = end
  }

  /** Strands, bases and most codes are one letter long, and need no loop over their bytes. */
  private addSingleLetters(codes: CodedColumn['codes'], letters: Uint8Array, ends: Int32Array): void {
    const start = this.values.advance(ends.length)
    const { bytes } = this.values
    for (let row = 0; row < ends.length; row++) {
      bytes[start + row] = letters[codes[row]]
      ends[row] = start + row + 1
    }
  }
}

/** Packs rows into blocks for an `ArrowFile`. A block is valid only until the next call. */
export class ArrowRowPacker implements TableEncoder {
  private readonly columns: ColumnPacker[]
  private readonly block = new ByteWriter()
  private rows = 0

  constructor(fields: readonly Field[]) {
    this.columns = fields.map(({ type }) => new ColumnPacker(type))
  }

  start(): Uint8Array {
    return new Uint8Array(0)
  }

  push(batch: RowBatch<unknown>): Uint8Array[] {
    this.add(batch)
    const byteCount = this.columns.reduce((sum, column) => sum + column.byteCount, 0)
    return byteCount >= BLOCK_BYTES ? this.finish() : []
  }

  /** Adds rows to the next block, however large that grows. */
  add({ columns, length }: RowBatch<unknown>): void {
    if (length === 0) return
    for (const [i, column] of this.columns.entries()) column.add(columns[i], length)
    this.rows += length
  }

  /** The block of the rows that are held, if there are any. More rows may be added afterwards. */
  finish(): Uint8Array[] {
    const { block } = this
    if (this.rows === 0) return []
    block.length = 0
    block.int32(this.rows)
    for (const column of this.columns) column.moveTo(block)
    this.rows = 0
    return [block.bytes.subarray(0, block.length)]
  }
}

/** The columns of a block, as views of its bytes. The block must start at a multiple of four in its buffer. */
export function unpackRows(block: Uint8Array, fields: readonly Field[]): { rows: number; columns: PackedColumn[] } {
  let offset = 0
  function nextBytes(length: number): Uint8Array {
    const bytes = block.subarray(offset, offset + length)
    offset += paddedLength(length)
    return bytes
  }
  const nextInteger = (): number => viewOf(nextBytes(WORD_BYTES)).getInt32(0, true)
  const rows = nextInteger()
  const columns = fields.map(({ type }): PackedColumn => {
    const hasNulls = nextInteger() !== 0
    const present = hasNulls ? nextBytes(rows) : undefined
    if (type !== 'text') return { present, ends: undefined, values: nextBytes(rows * VALUE_BYTES[type]) }
    const ends = new Int32Array(block.buffer, nextBytes(WORD_BYTES * rows).byteOffset, rows)
    return { present, ends, values: nextBytes(ends[rows - 1]) }
  })
  return { rows, columns }
}
