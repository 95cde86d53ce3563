import { ByteWriter } from '../../core/byte-writer.ts'
import { NO_BYTES } from '../../core/bytes.ts'
import { MB } from '../../core/limits.ts'
import { advanceIntegers, type PackedColumn, VALUE_BYTES } from './arrow-rows.ts'
import type { Field } from './table.ts'

/** A record batch ends early at the row that brings a text column to this size. It takes texts of over 256 bytes. */
const MAX_TEXT_BYTES = 16 * MB

/** Packs flags from one in each byte to one in each bit, lowest bit first. */
function toBits(flags: Uint8Array): Uint8Array {
  const bits = new Uint8Array((flags.length + 7) >> 3)
  for (let i = 0; i < flags.length; i++) bits[i >> 3] |= (flags[i] & 1) << (i & 7)
  return bits
}

/** Empties a writer, and returns a view of what it held. */
function drain(writer: ByteWriter): Uint8Array {
  const bytes = writer.bytes.subarray(0, writer.length)
  writer.length = 0
  return bytes
}

const startOfText = (ends: Int32Array, row: number): number => (row === 0 ? 0 : ends[row - 1])

/** Gathers one column of a record batch from blocks of packed rows. */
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

  get isFull(): boolean {
    return this.values.length >= MAX_TEXT_BYTES
  }

  /** The end of those of the rows [from, to) that can be added before the column is full. */
  endOfFittingRows({ ends }: PackedColumn, from: number, to: number): number {
    if (!ends) return to
    const limit = startOfText(ends, from) + MAX_TEXT_BYTES - this.values.length
    if (ends[to - 1] < limit) return to
    return ends.findIndex(end => end >= limit) + 1
  }

  /** Appends the rows [from, to) of a block's column. */
  add({ present, ends, values }: PackedColumn, from: number, to: number): void {
    this.addPresence(present, from, to)
    if (ends) {
      this.addEnds(ends, from, to)
      this.values.append(values.subarray(startOfText(ends, from), ends[to - 1]))
    } else {
      const width = VALUE_BYTES[this.type as keyof typeof VALUE_BYTES]
      this.values.append(values.subarray(from * width, to * width))
    }
  }

  /** Empties the column. Returns its number of nulls, and its buffers, which are valid until rows are added. */
  take(): { nulls: number; buffers: Uint8Array[] } {
    const { nulls, type } = this
    const present = drain(this.present)
    const values = drain(this.values)
    const validity = nulls > 0 ? toBits(present) : NO_BYTES
    this.nulls = 0
    if (type === 'text') return { nulls, buffers: [validity, drain(this.ends), values] }
    return { nulls, buffers: [validity, type === 'bool' ? toBits(values) : values] }
  }

  private addPresence(present: Uint8Array | undefined, from: number, to: number): void {
    if (present) {
      this.present.append(present.subarray(from, to))
      for (let row = from; row < to; row++) this.nulls += 1 - present[row]
    } else {
      const offset = this.present.advance(to - from)
      this.present.bytes.fill(1, offset, this.present.length)
    }
  }

  private addEnds(ends: Int32Array, from: number, to: number): void {
    if (this.ends.length === 0) this.ends.int32(0)
    const shift = this.values.length - startOfText(ends, from)
    const shifted = advanceIntegers(this.ends, to - from)
    for (let i = 0; i < shifted.length; i++) shifted[i] = ends[from + i] + shift
  }
}
