import { roomFor } from '../io/arrays.ts'
import type { Read } from '../io/bam/read.ts'

/** The lowest bit of each of a word's eight bases. Multiplying by it sums them, leftwards. */
export const ONES = 0x11111111
/** What every base other than A, C, G and T becomes. */
export const AMBIGUOUS = 15
/** Words of zeros before the first base, so that a shifted copy may start early. One more follows the last. */
export const PAD = 1

const sumOf = (ones: number): number => Math.imul(ones, ONES) >>> 28

/** A 1 for each base of a word that is `base`. The second term rules out `AMBIGUOUS`, which has every bit. */
const matches = (word: number, base: number): number => (word >>> base) & ~(word >>> ((base + 1) & 3)) & ONES

/** The bits of a word's first `count` bases, for 0 to 7. */
export const firstBases = (count: number): number => ~(-1 >>> (4 * count))

function withAmbiguous(word: number): number {
  let clean = word
  for (let shift = 0; shift < 32; shift += 4) {
    const code = (word >>> shift) & 15
    if (code === 0 || code & (code - 1)) clean |= AMBIGUOUS << shift
  }
  return clean
}

/**
 * A read's SEQ, eight bases to a word with the first in the top bits. BAM gives A, C, G and T one bit each, so bases
 * are counted and compared eight at a time and never unpacked. Positions are along SEQ as stored.
 */
export class PackedSequence {
  words: Int32Array = new Int32Array(0)
  length = 0

  load({ bytes, view, sequenceAt, length }: Read): void {
    const whole = length >> 3
    this.words = roomFor(this.words, PAD + whole + 2)
    this.length = length
    const { words } = this
    for (let i = 0; i < whole; i++) {
      const word = view.getInt32(sequenceAt + 4 * i)
      const lowered = (word - ONES) | 0
      // Non-zero if any base has more than one bit set, or none.
      words[PAD + i] = (word & lowered) | (lowered & ~word & (ONES << 3)) ? withAmbiguous(word) : word
    }
    let tail = 0
    for (let i = 0; 2 * i < (length & 7); i++) tail |= bytes[sequenceAt + 4 * whole + i] << (24 - 8 * i)
    words[PAD + whole] = withAmbiguous(tail) & firstBases(length & 7)
    words[PAD + whole + 1] = 0
  }

  is(base: number, position: number): boolean {
    return ((this.words[PAD + (position >> 3)] >>> (28 - 4 * (position & 7))) & 15) === 1 << base
  }

  /** How often `base` stands in [start, end). */
  count(base: number, start: number, end: number): number {
    const { words } = this
    const [first, last] = [PAD + (start >> 3), PAD + (end >> 3)]
    let count = sumOf(matches(words[last], base) & firstBases(end & 7))
    for (let i = first; i < last; i++) count += sumOf(matches(words[i], base))
    return count - sumOf(matches(words[first], base) & firstBases(start & 7))
  }

  /**
   * Turns MM's skip counts into positions, in place, walking from the read's end if `backwards`.
   * Returns false if they run past the read.
   */
  locate(base: number, skips: Int32Array, count: number, backwards: boolean): boolean {
    const { words } = this
    const last = PAD + (this.length >> 3)
    const step = backwards ? -1 : 1
    const stop = backwards ? PAD - 1 : last + 1
    let at = backwards ? last : PAD
    let here = matches(words[at], base)
    // The wanted occurrence, counted from where the walk entered this word.
    let wanted = -1
    for (let i = 0; i < count; i++) {
      wanted += skips[i] + 1
      let inWord = sumOf(here)
      while (wanted >= inWord) {
        wanted -= inWord
        at += step
        if (at === stop) return false
        here = matches(words[at], base)
        inWord = sumOf(here)
      }
      // Each base gets the number of matches from it rightwards, plus just enough to set its top bit if it is the
      // wanted one or lies to its left. Counting those bits finds it without a branch.
      const toTheRight = backwards ? wanted : inWord - 1 - wanted
      const reached = (Math.imul(here + 7 - toTheRight, ONES) >>> 3) & ONES
      skips[i] = 8 * (at - PAD) + sumOf(reached) - 1
    }
    return true
  }
}
