import { ByteWriter } from '../../core/byte-writer.ts'
import { encodeText } from '../../core/bytes.ts'

// As much of FlatBuffers as Arrow's metadata needs. Objects are laid out parents first, so every offset points forward.

/** A number is any whole one from 0 up: little-endian, it reads the same at every width. */
type Value = number | Reference

export type Reference =
  | string
  | { table: readonly (Value | undefined)[] }
  | { tables: readonly Reference[] }
  /** Structs whose members are all 64-bit, or padded to that. */
  | { structs: readonly (readonly number[])[] }

class Builder {
  readonly out = new ByteWriter()

  /** Pads so that `offset` bytes further on lies a multiple of `alignment`. */
  align(alignment: number, offset = 0): void {
    while ((this.out.length + offset) % alignment !== 0) this.out.byte(0)
  }

  number(bytes: number, value: number): void {
    for (let i = 0; i < bytes; i++) this.out.byte(Math.floor(value / 256 ** i) % 256)
  }

  /** Writes an object, and points the offset at `slot` to it. */
  link(slot: number, value: Reference): void {
    const at = this.object(value)
    this.out.view.setUint32(slot, at - slot, true)
  }

  private object(value: Reference): number {
    if (typeof value === 'object' && 'table' in value) return this.table(value.table)
    const { out } = this
    this.align(8, 4)
    const at = out.length
    if (typeof value === 'string') {
      out.int32(encodeText(value).length)
      out.text(`${value}\0`)
    } else if ('structs' in value) {
      out.int32(value.structs.length)
      for (const member of value.structs.flat()) this.number(8, member)
    } else if ('tables' in value) {
      out.int32(value.tables.length)
      const slots = out.advance(4 * value.tables.length)
      for (const [i, table] of value.tables.entries()) this.link(slots + 4 * i, table)
    }
    return at
  }

  /** Each field gets a slot of 8 bytes, which keeps any type aligned. */
  private table(fields: readonly (Value | undefined)[]): number {
    const { out } = this
    this.align(2)
    const vtable = out.length
    for (const entry of [
      4 + 2 * fields.length,
      8 + 8 * fields.length,
      ...fields.map((field, i) => (field === undefined ? 0 : 8 + 8 * i)),
    ]) {
      this.number(2, entry)
    }
    this.align(8)
    const at = out.length
    this.number(8, at - vtable)
    for (const field of fields) this.number(8, typeof field === 'number' ? field : 0)
    for (const [i, field] of fields.entries())
      if (field !== undefined && typeof field !== 'number') this.link(at + 8 + 8 * i, field)
    return at
  }
}

/** A whole buffer, padded to 8 bytes. */
export function flatbuffer(root: Reference): Uint8Array {
  const builder = new Builder()
  builder.link(builder.out.advance(4), root)
  builder.align(8)
  return builder.out.take()
}
