import type { Read } from '../io/bam/read.ts'

// The SEQ of the read at hand, eight bases to a word with the first in the top bits. BAM gives A, C, G and T one bit
// each, so bases are counted and compared eight at a time and never unpacked. Positions are along SEQ as stored.

/** The lowest bit of each of a word's eight bases. Multiplying by it sums them, leftwards. */
export const ONES = 0x11111111
/** What every base other than A, C, G and T becomes. */
const AMBIGUOUS = 15
/** Words of zeros before the first base, so that a shifted copy may start early. One more follows the last. */
export const PAD = 1

/** Room for 4.2 million bases. Memory that is never touched costs nothing. */
const WORDS = 2 ** 19 + 2 ** 12

/**
 * One for the whole module, since V8 drops most checks on an array that it can prove constant, which makes the loops
 * over it twice as fast. So it holds only until the next `loadSequence`: use it without awaiting or yielding.
 */
export const sequence: { words: Int32Array; length: number } = { words: new Int32Array(WORDS), length: 0 }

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

/** Puts copied bytes in big-endian order. The result is non-zero if any base has several bits set, or none. */
function swapBytes(end: number): number {
  const { words } = sequence
  let unusual = 0
  for (let at = PAD; at < end; at++) {
    const word = words[at]
    const lowered = (word - ONES) | 0
    unusual |= lowered & (word | (ONES << 3))
    const outer = word & 0xff00ff00
    const inner = word & 0x00ff00ff
    words[at] = (outer << 8) | (outer >>> 24) | (inner >>> 8) | (inner << 24)
  }
  return unusual
}

export function loadSequence({ bytes, sequenceAt, length }: Read): void {
  const last = PAD + (length >> 3)
  if (last + 2 > sequence.words.length) sequence.words = new Int32Array(2 * last)
  const { words } = sequence
  sequence.length = length
  new Uint8Array(words.buffer).set(bytes.subarray(sequenceAt, sequenceAt + ((length + 1) >> 1)), 4 * PAD)
  if (swapBytes(last) !== 0) for (let at = PAD; at < last; at++) words[at] = withAmbiguous(words[at])
  let tail = 0
  for (let i = 0; 2 * i < (length & 7); i++) tail |= bytes[sequenceAt + 4 * (last - PAD) + i] << (24 - 8 * i)
  words[last] = withAmbiguous(tail) & firstBases(length & 7)
  words[last + 1] = 0
}

export function isBase(base: number, position: number): boolean {
  return ((sequence.words[PAD + (position >> 3)] >>> (28 - 4 * (position & 7))) & 15) === 1 << base
}

/** The index in `BASES` of the base at a position; -1 if it is not A, C, G or T. */
export function baseAt(position: number): number {
  const code = (sequence.words[PAD + (position >> 3)] >>> (28 - 4 * (position & 7))) & 15
  return code === AMBIGUOUS ? -1 : 31 - Math.clz32(code)
}

/** How often `base` stands in [start, end). */
export function countBase(base: number, start: number, end: number): number {
  const { words } = sequence
  const first = PAD + (start >> 3)
  const last = PAD + (end >> 3)
  let count = sumOf(matches(words[last], base) & firstBases(end & 7))
  for (let at = first; at < last; at++) count += sumOf(matches(words[at], base))
  return count - sumOf(matches(words[first], base) & firstBases(start & 7))
}

/** Words that are indexed at a time, so that the index stays in the fastest cache. */
const BLOCK = 256
/** For each occurrence of the base in a block, which of the block's words it is in. */
const wordOf = new Uint8Array(8 * BLOCK + 8)
const wordOfFours = new DataView(wordOf.buffer)
/** For each word of a block, the occurrences before it. */
const before = new Int32Array(BLOCK)

/** Each word claims the next eight entries, and later words take back those that it has no match for: no branch. */
function indexBlock(base: number, first: number, step: number, size: number): number {
  const { words } = sequence
  let found = 0
  for (let word = 0, at = first; word < size; word++, at = (at + step) | 0) {
    const four = Math.imul(word, 0x01010101)
    before[word] = found
    wordOfFours.setInt32(found, four, true)
    wordOfFours.setInt32(found + 4, four, true)
    found = (found + sumOf(matches(words[at], base))) | 0
  }
  return found
}

/**
 * Turns MM's skip counts into positions, in place, counting from the read's end if `backwards`.
 * Returns false if they run past the read.
 */
export function locateBases(base: number, skips: Int32Array, count: number, backwards: boolean): boolean {
  const { words } = sequence
  const total = (sequence.length >> 3) + 1
  const step = backwards ? -1 : 1
  // The occurrence that is wanted next, counted from the start of the block.
  let wanted = count > 0 ? skips[0] : 0
  let i = 0
  for (let done = 0; done < total && i < count; done += BLOCK) {
    const first = backwards ? PAD + total - 1 - done : PAD + done
    const found = indexBlock(base, first, step, Math.min(BLOCK, total - done))
    while (wanted < found) {
      const word = wordOf[wanted]
      const at = (first + Math.imul(word, step)) | 0
      const here = matches(words[at], base)
      const toTheRight = backwards ? wanted - before[word] : sumOf(here) - 1 - (wanted - before[word])
      // Each base gets the number of matches from it rightwards, plus just enough to set its top bit if it is the
      // wanted one or lies to its left. Counting those bits finds it without a branch.
      const reached = (Math.imul(here + 7 - toTheRight, ONES) >>> 3) & ONES
      skips[i++] = ((at - PAD) << 3) + sumOf(reached) - 1
      if (i === count) return true
      wanted = (wanted + skips[i] + 1) | 0
    }
    wanted -= found
  }
  return i === count
}
