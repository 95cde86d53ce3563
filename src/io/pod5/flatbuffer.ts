import { decodeText, viewOf } from '../../core/bytes.ts'

/** Reads one table of a FlatBuffer, by the numbers of its fields. An offset that points outside throws a RangeError. */
export class FlatTable {
  private readonly bytes: Uint8Array
  private readonly view: DataView
  private readonly at: number

  /** `slot` holds the offset to the table. The root's comes first. */
  constructor(bytes: Uint8Array, slot = 0) {
    this.bytes = bytes
    this.view = viewOf(bytes)
    this.at = this.follow(slot)
  }

  has(field: number): boolean {
    return this.slot(field) > 0
  }

  /** An absent one is 0. */
  integer(field: number, bytes: 1 | 2 | 4 | 8): number {
    const slot = this.slot(field)
    return slot && unsignedAt(this.view, slot, bytes)
  }

  text(field: number): string {
    const [at, length] = this.vector(field, 1)
    return decodeText(this.bytes, at, at + length)
  }

  table(field: number): FlatTable {
    if (!this.has(field)) throw new RangeError('a table is missing')
    return new FlatTable(this.bytes, this.slot(field))
  }

  tables(field: number): FlatTable[] {
    const [at, length] = this.vector(field, 4)
    return Array.from({ length }, (_, i) => new FlatTable(this.bytes, at + 4 * i))
  }

  /** Structs whose members, of these sizes, are each padded to 8 bytes. */
  structs(field: number, sizes: readonly (4 | 8)[]): number[][] {
    const [at, length] = this.vector(field, 8 * sizes.length)
    return Array.from({ length }, (_, i) =>
      sizes.map((bytes, member) => unsignedAt(this.view, at + 8 * (i * sizes.length + member), bytes)),
    )
  }

  private follow(slot: number): number {
    return slot + this.view.getUint32(slot, true)
  }

  private slot(field: number): number {
    const vtable = this.at - this.view.getInt32(this.at, true)
    const entry = 4 + 2 * field
    const offset = entry < this.view.getUint16(vtable, true) ? this.view.getUint16(vtable + entry, true) : 0
    return offset && this.at + offset
  }

  private vector(field: number, itemBytes: number): [at: number, length: number] {
    if (!this.has(field)) return [0, 0]
    const at = this.follow(this.slot(field))
    const length = this.view.getUint32(at, true)
    if (at + 4 + length * itemBytes > this.bytes.length) throw new RangeError('a list runs past its buffer')
    return [at + 4, length]
  }
}

export function unsignedAt(view: DataView, at: number, bytes: number): number {
  let value = 0
  for (let i = bytes - 1; i >= 0; i--) value = 256 * value + view.getUint8(at + i)
  return value
}
