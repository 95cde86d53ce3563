// As much of FlatBuffers as the metadata of Arrow and pod5 files needs, written and read.
//
// A buffer starts with the offset of its root table. A table starts with the distance back to its vtable, which gives
// the vtable's size, the table's size, and then where each field is in the table, or 0 for an absent field. A string,
// vector or table inside a table is stored elsewhere: its field is a slot that holds the offset from the slot to it.

import { ByteWriter } from '../core/byte-writer.ts'
import { decodeText, encodeText, viewOf } from '../core/bytes.ts'

const OFFSET_BYTES = 4
const VECTOR_LENGTH_BYTES = 4
const VTABLE_ENTRY_BYTES = 2
/** Every struct member is padded to this size, and so is every field that we write. That keeps any type aligned. */
const WORD_BYTES = 8

/** Where a field's entry is in a vtable. The two sizes come before the first field. */
const vtableEntryOffset = (field: number): number => VTABLE_ENTRY_BYTES * (2 + field)

/** Reads a little-endian unsigned integer of `size` bytes. */
export function readUnsigned(view: DataView, offset: number, size: number): number {
  let value = 0
  for (let i = size - 1; i >= 0; i--) value = 256 * value + view.getUint8(offset + i)
  return value
}

/** A field to write, or undefined if absent. A number must be whole and not negative, so that any width reads it. */
type FlatField = number | FlatObject | undefined

/** Something to write: a string, a table with its fields in order, a vector of tables, or a vector of structs. */
export type FlatObject =
  | string
  | { table: readonly FlatField[] }
  | { tables: readonly FlatObject[] }
  | { structs: readonly (readonly number[])[] }

/** Writes parents before their children, so that every offset points forward. */
class FlatWriter {
  readonly out = new ByteWriter()

  /** Pads until the position `ahead` bytes further on is a multiple of `alignment`. */
  align(alignment: number, ahead = 0): void {
    while ((this.out.length + ahead) % alignment !== 0) this.out.byte(0)
  }

  /** Writes an object, and stores the offset to it in `slot`. */
  writeObject(slot: number, value: FlatObject): void {
    const isTable = typeof value === 'object' && 'table' in value
    const start = isTable ? this.writeTable(value.table) : this.writeVector(value)
    this.out.view.setUint32(slot, start - slot, true)
  }

  private writeUnsigned(size: number, value: number): void {
    for (let i = 0; i < size; i++) this.out.byte(Math.floor(value / 256 ** i) % 256)
  }

  /** Writes a string or a vector, and returns where it starts. */
  private writeVector(value: FlatObject): number {
    const { out } = this
    this.align(WORD_BYTES, VECTOR_LENGTH_BYTES)
    const start = out.length
    if (typeof value === 'string') {
      out.int32(encodeText(value).length)
      out.text(`${value}\0`)
    } else if ('structs' in value) {
      out.int32(value.structs.length)
      for (const member of value.structs.flat()) this.writeUnsigned(WORD_BYTES, member)
    } else if ('tables' in value) {
      out.int32(value.tables.length)
      const firstSlot = out.advance(OFFSET_BYTES * value.tables.length)
      for (const [i, table] of value.tables.entries()) this.writeObject(firstSlot + OFFSET_BYTES * i, table)
    }
    return start
  }

  /** Writes a vtable, its table and the table's children. Returns where the table starts. */
  private writeTable(fields: readonly FlatField[]): number {
    // The table's first word holds the distance to the vtable.
    const fieldOffset = (field: number): number => WORD_BYTES * (1 + field)

    this.align(VTABLE_ENTRY_BYTES)
    const vtableStart = this.out.length
    const vtableSize = vtableEntryOffset(fields.length)
    const tableSize = fieldOffset(fields.length)
    const fieldOffsets = fields.map((field, i) => (field === undefined ? 0 : fieldOffset(i)))
    for (const entry of [vtableSize, tableSize, ...fieldOffsets]) this.writeUnsigned(VTABLE_ENTRY_BYTES, entry)

    this.align(WORD_BYTES)
    const tableStart = this.out.length
    this.writeUnsigned(WORD_BYTES, tableStart - vtableStart)
    for (const field of fields) this.writeUnsigned(WORD_BYTES, typeof field === 'number' ? field : 0)
    for (const [i, field] of fields.entries()) {
      if (field !== undefined && typeof field !== 'number') this.writeObject(tableStart + fieldOffset(i), field)
    }
    return tableStart
  }
}

/** Encodes a root table as a whole buffer, padded to a multiple of 8 bytes. */
export function encodeFlatBuffer(root: FlatObject): Uint8Array {
  const writer = new FlatWriter()
  const rootSlot = writer.out.advance(OFFSET_BYTES)
  writer.writeObject(rootSlot, root)
  writer.align(WORD_BYTES)
  return writer.out.take()
}

/** Reads one table, by the numbers of its fields. An offset that points outside the buffer throws a RangeError. */
export class FlatTable {
  private readonly bytes: Uint8Array
  private readonly view: DataView
  private readonly start: number

  /** `slot` is where the offset to the table is stored. The default gives the root table. */
  constructor(bytes: Uint8Array, slot = 0) {
    this.bytes = bytes
    this.view = viewOf(bytes)
    this.start = this.followOffset(slot)
  }

  has(field: number): boolean {
    return this.slotOf(field) > 0
  }

  /** An unsigned integer of `size` bytes, or 0 if the field is absent. */
  integer(field: number, size: 1 | 2 | 4 | 8): number {
    const slot = this.slotOf(field)
    return slot === 0 ? 0 : readUnsigned(this.view, slot, size)
  }

  text(field: number): string {
    const { start, length } = this.vector(field, 1)
    return decodeText(this.bytes, start, start + length)
  }

  table(field: number): FlatTable {
    if (!this.has(field)) throw new RangeError('a table is missing')
    return new FlatTable(this.bytes, this.slotOf(field))
  }

  tables(field: number): FlatTable[] {
    const { start, length } = this.vector(field, OFFSET_BYTES)
    return Array.from({ length }, (_, i) => new FlatTable(this.bytes, start + OFFSET_BYTES * i))
  }

  /** A vector of structs, each as the list of its members. `memberSizes` are in bytes, without the padding. */
  structs(field: number, memberSizes: readonly (4 | 8)[]): number[][] {
    const structSize = WORD_BYTES * memberSizes.length
    const { start, length } = this.vector(field, structSize)
    return Array.from({ length }, (_, i) =>
      memberSizes.map((size, member) => readUnsigned(this.view, start + structSize * i + WORD_BYTES * member, size)),
    )
  }

  private followOffset(slot: number): number {
    return slot + this.view.getUint32(slot, true)
  }

  /** Where a field is in the buffer, or 0 if it is absent. */
  private slotOf(field: number): number {
    const vtableStart = this.start - this.view.getInt32(this.start, true)
    const vtableSize = this.view.getUint16(vtableStart, true)
    const entry = vtableEntryOffset(field)
    if (entry >= vtableSize) return 0
    const offset = this.view.getUint16(vtableStart + entry, true)
    return offset === 0 ? 0 : this.start + offset
  }

  /** Where a vector's items start, and how many there are. An absent vector is empty. */
  private vector(field: number, itemSize: number): { start: number; length: number } {
    if (!this.has(field)) return { start: 0, length: 0 }
    const lengthOffset = this.followOffset(this.slotOf(field))
    const length = this.view.getUint32(lengthOffset, true)
    const start = lengthOffset + VECTOR_LENGTH_BYTES
    if (start + length * itemSize > this.bytes.length) throw new RangeError('a list runs past its buffer')
    return { start, length }
  }
}
