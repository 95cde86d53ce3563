import { growKeepingContents } from '../../core/arrays.ts'
import { NameMap } from '../../core/name-map.ts'
import { parseUuid, UUID_BYTES, uuidText } from '../../io/pod5/uuid.ts'

/** The 32-bit words in a UUID. */
const UUID_WORDS = UUID_BYTES / 4
/** The hash table's size is always a power of two. */
const INITIAL_SLOTS = 1024
const EMPTY_SLOT = 0
/** Large odd multipliers, which spread each bit of a word over the high bits of the product. */
const WORD_MULTIPLIER = 0x9e3779b1
const FINAL_MULTIPLIER = 0x85ebca6b

/** Hashes the UUID at `offset` to a slot of a table whose size is a power of two. */
function homeSlot(words: Int32Array, offset: number, slotCount: number): number {
  let hash = 0
  for (let i = 0; i < UUID_WORDS; i++) {
    hash = Math.imul(hash ^ words[offset + i], WORD_MULTIPLIER)
    // Folds the high bits into the low ones, which multiplying alone never does.
    hash ^= hash >>> 15
  }
  // The high bits are the best mixed, so the top log2(slotCount) of them are kept.
  const unusedBits = Math.clz32(slotCount) + 1
  return Math.imul(hash, FINAL_MULTIPLIER) >>> unusedBits
}

/**
 * Gives each read name an index, in the order that the names come, and keeps an integer of state for each. A flow cell
 * has tens of millions of reads, so UUIDs are held packed: about 35 bytes each, where a `Map` of strings takes over 100.
 */
export class ReadNameTable {
  size = 0
  /** Each name's state, by index. The array is replaced as it grows. */
  states: Int32Array = new Int32Array(0)
  /** Each name's UUID, by index. */
  private uuids: Int32Array = new Int32Array(0)
  /** A hash table with linear probing. A slot holds an index plus 1, so that 0 can mean empty. */
  private slots = new Int32Array(INITIAL_SLOTS)
  private readonly nonUuidNames = new NameMap<number>()
  /** The UUID that is being looked up, as words and as bytes. */
  private readonly key = new Int32Array(UUID_WORDS)
  private readonly keyBytes = new Uint8Array(this.key.buffer)

  /** The index of a name, which is added if it is new. */
  indexOf(name: string): number {
    if (parseUuid(name, this.keyBytes)) return this.indexOfKey()
    const index = this.nonUuidNames.get(name) ?? this.append()
    this.nonUuidNames.set(name, index)
    return index
  }

  /** The index of the packed UUID at `offset`, which is added if it is new. */
  indexOfPacked(ids: Uint8Array, offset: number): number {
    this.keyBytes.set(ids.subarray(offset, offset + UUID_BYTES))
    return this.indexOfKey()
  }

  /** The name at an index. It works only for names that are UUIDs. */
  nameOf(index: number): string {
    return uuidText(new Uint8Array(this.uuids.buffer), index * UUID_BYTES)
  }

  private append(): number {
    this.states = growKeepingContents(this.states, this.size + 1)
    this.uuids = growKeepingContents(this.uuids, UUID_WORDS * (this.size + 1))
    return this.size++
  }

  private indexOfKey(): number {
    // The table is kept under half full, so that probes stay short.
    while (2 * this.size >= this.slots.length) this.doubleSlots()
    const slot = this.findSlot(this.key, 0)
    if (this.slots[slot] !== EMPTY_SLOT) return this.slots[slot] - 1
    const index = this.append()
    this.uuids.set(this.key, UUID_WORDS * index)
    this.slots[slot] = index + 1
    return index
  }

  /** The slot that holds the UUID at `offset`, or the empty slot where it belongs. */
  private findSlot(words: Int32Array, offset: number): number {
    const { slots } = this
    let slot = homeSlot(words, offset, slots.length)
    while (slots[slot] !== EMPTY_SLOT && !this.hasUuid(slots[slot] - 1, words, offset)) {
      slot = (slot + 1) % slots.length
    }
    return slot
  }

  private hasUuid(index: number, words: Int32Array, offset: number): boolean {
    for (let i = 0; i < UUID_WORDS; i++) {
      if (this.uuids[UUID_WORDS * index + i] !== words[offset + i]) return false
    }
    return true
  }

  private doubleSlots(): void {
    const oldSlots = this.slots
    this.slots = new Int32Array(2 * oldSlots.length)
    for (const entry of oldSlots) {
      if (entry === EMPTY_SLOT) continue
      const slot = this.findSlot(this.uuids, UUID_WORDS * (entry - 1))
      this.slots[slot] = entry
    }
  }
}
