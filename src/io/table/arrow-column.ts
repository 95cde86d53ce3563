import { ByteWriter } from '../../core/byte-writer.ts'
import { asUint8Array, encodeText, NO_BYTES } from '../../core/bytes.ts'
import { type Column, type Field, isConstant } from './table.ts'

/** Packs flags from one in each byte to one in each bit, lowest bit first. */
function toBits(flags: Uint8Array): Uint8Array {
  const bits = new Uint8Array((flags.length + 7) >> 3)
  for (let i = 0; i < flags.length; i++) bits[i >> 3] |= (flags[i] & 1) << (i & 7)
  return bits
}

/** Gathers the values of one column, in Arrow's memory layout. */
export class ArrowColumn {
  private readonly type: Field['type']
  /** A byte for each row: 0 if its value is null, and otherwise 1. */
  private readonly present = new ByteWriter()
  private readonly values = new ByteWriter()
  /** For a text column, the offset in `values` at which each row ends, after a leading 0. */
  private readonly ends = new ByteWriter()
  private nulls = 0

  constructor(type: Field['type']) {
    this.type = type
  }

  /** The bytes gathered so far. */
  get size(): number {
    return this.values.length + this.ends.length
  }

  /** Appends the first `rows` values of a batch's column. */
  add(column: Column, rows: number): void {
    const offset = this.present.advance(rows)
    this.present.bytes.fill(column === null ? 0 : 1, offset, offset + rows)
    if (column === null) this.nulls += rows
    if (this.type === 'text') this.addTexts(column, rows)
    else this.addNumbers(column, rows, this.type)
  }

  private addNumbers(column: Column, rows: number, type: 'int' | 'float' | 'bool'): void {
    const Values = { int: Int32Array, float: Float32Array, bool: Uint8Array }[type]
    const values = new Values(rows)
    if (isConstant(column)) values.fill(Number(column))
    else values.set((column as Int32Array).subarray(0, rows))
    this.values.append(asUint8Array(values))
  }

  /** Returns the column's buffers and its number of nulls, and empties the column. */
  take(): { nulls: number; buffers: Uint8Array[] } {
    const { nulls, type } = this
    const present = this.present.take()
    const values = this.values.take()
    const validity = nulls > 0 ? toBits(present) : NO_BYTES
    this.nulls = 0
    if (type === 'text') return { nulls, buffers: [validity, this.ends.take(), values] }
    return { nulls, buffers: [validity, type === 'bool' ? toBits(values) : values] }
  }

  private addTexts(column: Column, rows: number): void {
    const { values } = this
    const start = values.length
    const ends = new Int32Array(rows)
    if (isConstant(column)) {
      const text = encodeText(`${column ?? ''}`)
      for (let row = 0; row < rows; row++) ends[row] = start + (row + 1) * text.length
      values.append(text)
      values.advance((rows - 1) * text.length)
      // The text is repeated for every row. Each copy doubles the part that is filled, which takes few calls.
      for (let filled = text.length; filled < rows * text.length; filled *= 2) {
        values.bytes.copyWithin(start + filled, start, Math.min(start + filled, values.length - filled))
      }
    } else if ('ends' in column) {
      for (let row = 0; row < rows; row++) ends[row] = start + column.ends[row]
      values.append(column.bytes.subarray(0, column.ends[rows - 1]))
    } else if ('codes' in column) {
      const labels = column.labels.map(encodeText)
      for (let row = 0; row < rows; row++) {
        const label = labels[column.codes[row]]
        const offset = values.advance(label.length)
        for (let i = 0; i < label.length; i++) values.bytes[offset + i] = label[i]
        ends[row] = values.length
      }
    }
    if (this.ends.length === 0) this.ends.int32(0)
    this.ends.append(asUint8Array(ends))
  }
}
