import { grownTo } from '../core/arrays.ts'
import { NameMap } from '../core/name-map.ts'
import { parseUuid, UUID_BYTES, uuidText } from '../io/pod5/uuid.ts'

const WORDS = UUID_BYTES / 4

/**
 * Numbers read names in the order that they come, and keeps an integer for each. A flow cell has tens of millions, so
 * UUIDs are held packed: about 35 bytes each, where a `Map` of strings takes over 100.
 */
export class ReadMarks {
  size = 0
  /** By number. It is replaced as it grows. */
  marks: Int32Array = new Int32Array(0)
  private ids: Int32Array = new Int32Array(0)
  /** Open addressing. Each holds a number plus 1. */
  private slots = new Int32Array(1024)
  private readonly others = new NameMap<number>()
  private readonly key = new Int32Array(WORDS)
  private readonly keyBytes = new Uint8Array(this.key.buffer)

  numberOf(name: string): number {
    if (parseUuid(name, this.keyBytes)) return this.numberOfKey()
    const number = this.others.get(name) ?? this.append()
    this.others.set(name, number)
    return number
  }

  numberOfPacked(ids: Uint8Array, at: number): number {
    this.keyBytes.set(ids.subarray(at, at + UUID_BYTES))
    return this.numberOfKey()
  }

  /** Of a name that is a UUID. */
  nameOf(number: number): string {
    return uuidText(new Uint8Array(this.ids.buffer), number * UUID_BYTES)
  }

  private append(): number {
    this.marks = grownTo(this.marks, this.size + 1)
    this.ids = grownTo(this.ids, WORDS * (this.size + 1))
    return this.size++
  }

  private numberOfKey(): number {
    while (2 * this.size >= this.slots.length) this.rehash()
    const slot = this.slotOf(this.key, 0)
    if (this.slots[slot] > 0) return this.slots[slot] - 1
    const number = this.append()
    this.ids.set(this.key, WORDS * number)
    this.slots[slot] = number + 1
    return number
  }

  /** The slot that holds this id, or the free one where it belongs. */
  private slotOf(words: Int32Array, at: number): number {
    const { ids, slots } = this
    let hash = 0
    for (let i = 0; i < WORDS; i++) {
      hash = Math.imul(hash ^ words[at + i], 0x9e3779b1)
      hash ^= hash >>> 15
    }
    for (
      let slot = Math.imul(hash, 0x85ebca6b) >>> (Math.clz32(slots.length) + 1);
      ;
      slot = (slot + 1) % slots.length
    ) {
      if (slots[slot] === 0) return slot
      let same = 0
      while (same < WORDS && ids[WORDS * (slots[slot] - 1) + same] === words[at + same]) same++
      if (same === WORDS) return slot
    }
  }

  private rehash(): void {
    const old = this.slots
    this.slots = new Int32Array(2 * old.length)
    for (const held of old) if (held > 0) this.slots[this.slotOf(this.ids, WORDS * (held - 1))] = held
  }
}
