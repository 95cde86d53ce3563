import { smallIndex } from '../core/arrays.ts'
import { byteScratch, integerScratch, loadBytes, reserveIntegers, storeIntegers } from '../core/scratch.ts'
import type { Read } from '../io/bam/read.ts'

// The SEQ of the read that was decoded last, kept packed so that bases can be counted and compared eight at a time.
//
// BAM stores a base in four bits, its "packed base": A is 1, C is 2, G is 4 and T is 8. So a 32-bit word holds eight
// bases, one to a hexadecimal digit, with the first in the top bits: ACGTTGCA is 0x12488421. Position p is digit
// `p & 7`, from the left, of word `p >> 3`. Positions are along SEQ as stored.
//
// Several functions work on "flags": a word whose digits are 1 for the bases of interest and 0 for the others.

/** The flags of all eight bases. Multiplying a packed base by this repeats it eight times. */
export const ONES = 0x11111111
/** The packed base that stands for anything other than A, C, G and T. */
const AMBIGUOUS = 15
/** Words of zeros before the first base, so that a shifted copy may start early. One more follows the last base. */
export const PADDING_WORDS = 1

/** Room for 4.2 million bases. Memory that is never touched costs nothing. */
const INITIAL_WORDS = 2 ** 19 + 2 ** 12

/**
 * There is one sequence for the whole module, because V8 drops most checks on an array that it can prove constant,
 * which makes the loops over it twice as fast. It is valid only until the next `loadSequence`, so use it without
 * awaiting or yielding.
 */
export const sequence: { words: Int32Array; length: number } = { words: new Int32Array(INITIAL_WORDS), length: 0 }

/**
 * The number of flags that are set. Multiplying by `ONES` adds to each digit all the digits to its right, so the top
 * digit becomes the sum.
 */
const countFlags = (ones: number): number => Math.imul(ones, ONES) >>> 28

/**
 * Flags the bases of a word that equal `base`, an index into `BASES`. The first term tests that base's bit. The second
 * demands that the next bit is clear, which rules out `AMBIGUOUS`.
 */
const flagMatches = (word: number, base: number): number => (word >>> base) & ~(word >>> ((base + 1) & 3)) & ONES

/** A mask for the first `count` bases of a word, for 0 to 7. For 3 it is 0xfff00000. */
export const firstBasesMask = (count: number): number => ~(-1 >>> (4 * count))

/** Replaces each base that does not have exactly one bit set with `AMBIGUOUS`. */
function normalizeAmbiguous(word: number): number {
  let normalized = word
  for (let shift = 0; shift < 32; shift += 4) {
    const code = (word >>> shift) & 15
    // Subtracting 1 clears the lowest set bit, so something is left only if there are several.
    const hasSeveralBits = (code & (code - 1)) !== 0
    if (code === 0 || hasSeveralBits) normalized |= AMBIGUOUS << shift
  }
  return normalized
}

const packedBytes = byteScratch()

/**
 * Fills the first `count` words from `packedBytes`. They are read big-endian, which puts a word's first base in its top
 * bits. Returns a non-zero number if any base is ambiguous.
 */
function readWords(count: number): number {
  const { words } = sequence
  const { view } = packedBytes
  let ambiguousBits = 0
  for (let i = 0; i < count; i = smallIndex(i + 1)) {
    const word = view.getInt32(i << 2)
    // Subtract 1 from each digit. A digit with several bits then shares a bit with its old value, and a digit of 0 gets
    // its top bit set. Neither happens to 1, 2, 4 or 8.
    const lowered = (word - ONES) | 0
    ambiguousBits |= lowered & (word | (ONES << 3))
    words[PADDING_WORDS + i] = word
  }
  return ambiguousBits
}

/** Copies a read's SEQ into `sequence`. */
export function loadSequence({ bytes, sequenceAt, length }: Read): void {
  const last = PADDING_WORDS + (length >> 3)
  if (last + 2 > sequence.words.length) sequence.words = new Int32Array(2 * last)
  const { words } = sequence
  sequence.length = length
  loadBytes(packedBytes, bytes, sequenceAt, sequenceAt + (length >> 1))
  const hasAmbiguousBases = readWords(length >> 3) !== 0
  if (hasAmbiguousBases) {
    for (let i = PADDING_WORDS; i < last; i++) words[i] = normalizeAmbiguous(words[i])
  }
  // The last word holds 0 to 7 bases, and is put together byte by byte.
  const tailStart = sequenceAt + 4 * (last - PADDING_WORDS)
  let tail = 0
  for (let i = 0; 2 * i < (length & 7); i++) tail |= bytes[tailStart + i] << (24 - 8 * i)
  words[last] = normalizeAmbiguous(tail) & firstBasesMask(length & 7)
  words[last + 1] = 0
}

/** The packed base at a position of an array of words. */
export const packedBaseAt = (words: Int32Array, position: number): number =>
  (words[position >> 3] >>> (28 - 4 * (position & 7))) & 15

/** Whether SEQ has `base`, an index into `BASES`, at a position. */
export function isBase(base: number, position: number): boolean {
  return packedBaseAt(sequence.words, 8 * PADDING_WORDS + position) === 1 << base
}

/** The index in `BASES` of the base at a position; -1 if it is not A, C, G or T. */
export function baseAt(position: number): number {
  const code = packedBaseAt(sequence.words, 8 * PADDING_WORDS + position)
  // `31 - clz32` is the number of the one bit that is set.
  return code === AMBIGUOUS ? -1 : 31 - Math.clz32(code)
}

/** The number of times that `base` occurs in [start, end) of SEQ. */
export function countBase(base: number, start: number, end: number): number {
  const { words } = sequence
  const first = PADDING_WORDS + (start >> 3)
  const last = PADDING_WORDS + (end >> 3)
  let count = countFlags(flagMatches(words[last], base) & firstBasesMask(end & 7))
  for (let wordIndex = first; wordIndex < last; wordIndex++) count += countFlags(flagMatches(words[wordIndex], base))
  return count - countFlags(flagMatches(words[first], base) & firstBasesMask(start & 7))
}

/** Holds a group's skip counts, and then the positions that replace them. */
export const skipsOrPositions = integerScratch()

/** Gathers the eight flags of a word into one byte, with the first base in the top bit. */
function flagsAsByte(flags: number): number {
  const pairs = (flags | (flags >>> 3)) & 0x03030303
  // The multiplication adds shifted copies, which puts the four pairs side by side in the top byte.
  return Math.imul(pairs, 0x01041040) >>> 24
}

/** For each byte of flags, the places of its flags from the left, one to a hexadecimal digit, starting at the lowest. */
const PLACES_OF_FLAGS = new Int32Array(256).map((_, byte) => {
  let places = 0
  for (let place = 7; place >= 0; place--) if (byte & (128 >> place)) places = (places << 4) | place
  return places
})

/**
 * Writes the position of every occurrence of `base` in SEQ to `out`, in ascending order, and returns how many there are.
 * It gives up once it has found more than `maxCount`.
 */
export function listBases(base: number, out: Int32Array, maxCount: number): number {
  reserveIntegers(skipsOrPositions, maxCount)
  const found = listBasesInScratch(base, maxCount)
  storeIntegers(skipsOrPositions, Math.min(found, maxCount), out)
  return found
}

function listBasesInScratch(base: number, maxCount: number): number {
  const { words, length } = sequence
  const out = skipsOrPositions.integers
  const placesOf = PLACES_OF_FLAGS
  let found = 0
  for (let start = 0; start < length && found <= maxCount; start += 8) {
    const flags = flagMatches(words[PADDING_WORDS + (start >> 3)], base)
    const places = placesOf[flagsAsByte(flags)]
    const count = countFlags(flags)
    // Few words have more than four matches. Writing four in any case avoids a branch, and later words overwrite the surplus.
    out[found] = start | (places & 7)
    out[(found + 1) | 0] = start | ((places >> 4) & 7)
    out[(found + 2) | 0] = start | ((places >> 8) & 7)
    out[(found + 3) | 0] = start | ((places >> 12) & 7)
    for (let i = 4; i < count; i++) out[found + i] = start | ((places >> (4 * i)) & 7)
    found = (found + count) | 0
  }
  return found
}

/** The number of words that are indexed at a time. It is small so that the index stays in the fastest cache. */
const BLOCK_WORDS = 256
/** For each occurrence of the base in a block, which of the block's words it is in. */
const wordOfOccurrence = new Uint8Array(8 * BLOCK_WORDS + 8)
const wordOfOccurrenceView = new DataView(wordOfOccurrence.buffer)
/** For each word of a block, the number of occurrences in the block's earlier words. */
const occurrencesBefore = new Int32Array(BLOCK_WORDS)

/**
 * The place in a word, 0 to 7 from the left, of the flag that has `flagsToTheRight` other flags to its right.
 *
 * It needs no loop or branch. The multiplication gives each digit the number of flags from there rightwards, plus
 * `7 - flagsToTheRight`. That reaches 8, the digit's top bit, at the wanted flag and at every digit to its left.
 */
function findFlag(flags: number, flagsToTheRight: number): number {
  const atOrLeftOfFlag = (Math.imul(flags + 7 - flagsToTheRight, ONES) >>> 3) & ONES
  return countFlags(atOrLeftOfFlag) - 1
}

/**
 * Fills `wordOfOccurrence` and `occurrencesBefore` for `size` words, starting at `first` and going in the direction of
 * `step`. Returns the number of occurrences.
 *
 * To avoid a branch, each word writes its number into the next eight entries, however few matches it has. Later words
 * overwrite the surplus. Here and below, `| 0` tells V8 that a sum needs no overflow check.
 */
function indexBlock(base: number, first: number, step: number, size: number): number {
  const { words } = sequence
  let found = 0
  let wordIndex = first
  for (let word = 0; word < size; word++) {
    // The word's number, repeated in all four bytes.
    const repeated = Math.imul(word, 0x01010101)
    occurrencesBefore[word] = found
    wordOfOccurrenceView.setInt32(found, repeated, true)
    wordOfOccurrenceView.setInt32(found + 4, repeated, true)
    found = (found + countFlags(flagMatches(words[wordIndex], base))) | 0
    wordIndex = (wordIndex + step) | 0
  }
  return found
}

/**
 * Turns the skip counts in `skipsOrPositions` into positions. In ACCTC, the skips 0,1 on C become the positions 1 and 4. With
 * `backwards`, they are counted from the end of SEQ. Returns false if they run past the read.
 */
export function locateBases(base: number, count: number, backwards: boolean): boolean {
  const { words } = sequence
  const skips = skipsOrPositions.integers
  const wordOf = wordOfOccurrence
  const before = occurrencesBefore
  const wordCount = (sequence.length >> 3) + 1
  const step = backwards ? -1 : 1
  // The occurrence that is wanted next, counted from the start of the block.
  let wanted = count > 0 ? skips[0] : 0
  let i = 0
  for (let wordsDone = 0; wordsDone < wordCount && i < count; wordsDone += BLOCK_WORDS) {
    const first = backwards ? PADDING_WORDS + wordCount - 1 - wordsDone : PADDING_WORDS + wordsDone
    const found = indexBlock(base, first, step, Math.min(BLOCK_WORDS, wordCount - wordsDone))
    while (wanted < found) {
      const word = wordOf[wanted]
      const wordIndex = (first + Math.imul(word, step)) | 0
      const flags = flagMatches(words[wordIndex], base)
      const rankInWord = wanted - before[word]
      const flagsToTheRight = backwards ? rankInWord : countFlags(flags) - 1 - rankInWord
      skips[i] = ((wordIndex - PADDING_WORDS) << 3) + findFlag(flags, flagsToTheRight)
      i++
      if (i === count) return true
      wanted = (wanted + skips[i] + 1) | 0
    }
    wanted -= found
  }
  return i === count
}
