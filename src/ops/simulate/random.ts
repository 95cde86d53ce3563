/** An integer hash: similar inputs give unrelated outputs. */
function scramble(value: number): number {
  const once = Math.imul(value ^ (value >>> 16), 0x7feb352d)
  const twice = Math.imul(once ^ (once >>> 15), 0x846ca68b)
  return twice ^ (twice >>> 16)
}

/** Two bounds, both included. */
export type Range = readonly [low: number, high: number]

/** A seeded generator (sfc32). Each thing that is simulated has its own, so it can be made alone and in any order. */
export class Random {
  /** Three words that start as arbitrary constants, and a counter. */
  private readonly state = Int32Array.of(0x243f6a88, 0x13198a2e, 0x299f31d0, 1)

  /** `keys` tell the streams of one seed apart. */
  constructor(seed: number, ...keys: number[]) {
    const { state } = this
    const seedLowBits = seed % 2 ** 32
    const seedHighBits = Math.floor(seed / 2 ** 32)
    for (const key of [seedLowBits, seedHighBits, ...keys]) {
      // Each key is mixed into all three words, and each word into its neighbour.
      for (let i = 0; i < 3; i++) {
        const nextWord = state[(i + 1) % 3]
        state[i] = scramble(state[i] + scramble(key + i)) + nextWord
      }
    }
    // The first outputs still resemble the keys, so they are discarded.
    for (let i = 0; i < 8; i++) this.bits()
  }

  /** 32 random bits, as a signed integer. The shifts are those that define sfc32. */
  bits(): number {
    const { state } = this
    const third = state[2]
    const result = (state[0] + state[1] + state[3]) | 0
    state[3]++
    state[0] = state[1] ^ (state[1] >>> 9)
    state[1] = third + (third << 3)
    state[2] = ((third << 21) | (third >>> 11)) + result
    return result
  }

  /** A number from 0 up to, but not including, 1. */
  next(): number {
    return (this.bits() >>> 0) / 2 ** 32
  }

  /** A whole number from 0 to `limit - 1`. */
  below(limit: number): number {
    return Math.floor(this.next() * limit)
  }

  /** A whole number in the range, both ends included. */
  within(range: Range): number {
    return range[0] + this.below(range[1] - range[0] + 1)
  }

  /** A draw from the geometric distribution: how many trials fail before one with this chance succeeds. */
  gap(chance: number): number {
    if (chance <= 0) return Infinity
    return Math.floor(Math.log(1 - this.next()) / Math.log(1 - chance))
  }
}
