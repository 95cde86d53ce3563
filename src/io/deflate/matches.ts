// Finds the repeats in a block of table text. deflate.ts says what this is for.

import { MAX_BLOCK_BYTES } from '../bgzf/block.ts'

export const MIN_MATCH_LENGTH = 3
const MAX_MATCH_LENGTH = 258
const MAX_DISTANCE = 32_768

/**
 * A token's low bits are its "head": a literal byte, or `FIRST_MATCH_HEAD` and up for the length of a match. The match's
 * distance lies above them, and is 0 for a literal.
 */
export const HEAD_BITS = 9
export const FIRST_MATCH_HEAD = 256

const HASH_BITS = 13
/** A match this long is taken without looking at the other candidates. */
const GOOD_MATCH_LENGTH = 16
/** Hashing and comparing may read this far past the end of the content. Those bytes are zeros. */
const PADDING_BYTES = 32

// These are module constants for the reason that core/scratch.ts gives.
const bytes = new Uint8Array(MAX_BLOCK_BYTES + PADDING_BYTES)
const view = new DataView(bytes.buffer)
/** Where the last text was seen that has this hash of its first 8 bytes, and of its first 16. */
const lastShort = new Uint16Array(1 << HASH_BITS)
const lastLong = new Uint16Array(1 << HASH_BITS)
/** The result of `findMatches`. */
export const tokens: Int32Array = new Int32Array(MAX_BLOCK_BYTES)

const wordAt = (offset: number): number => view.getInt32(offset | 0, true)

/** How many bytes two words agree in at their start, given the bits that differ. `x & -x` keeps the lowest of those. */
const equalBytesOf = (difference: number): number => (31 - Math.clz32(difference & (0 - difference))) >> 3

/** Notes the text at a position. Returns where the two tables saw it before, in the two halves of one integer. */
function remember(position: number): number {
  // Multiplying by a large odd number mixes all the bits of a word into the top bits.
  const shortHash = (Math.imul(wordAt(position), 0x1e3779b1) + Math.imul(wordAt(position + 4), 0x45ebca6b)) | 0
  const restHash = Math.imul(wordAt(position + 8), 0x42b2ae35) + Math.imul(wordAt(position + 12), 0x27d4eb2f)
  const longHash = (shortHash + restHash) | 0
  const shortSlot = shortHash >>> (32 - HASH_BITS)
  const longSlot = longHash >>> (32 - HASH_BITS)
  const earlier = lastShort[shortSlot] | (lastLong[longSlot] << 16)
  lastShort[shortSlot] = position
  lastLong[longSlot] = position
  return earlier
}

/** How many bytes at `position` repeat those `distance` before them, up to `maxLength`. 0 if that is out of reach. */
function matchLength(position: number, distance: number, maxLength: number): number {
  // `>>> 0` makes a negative number huge, so this tests both ends of the range.
  if ((distance - 1) >>> 0 >= MAX_DISTANCE) return 0
  const earlier = (position - distance) | 0
  for (let length = 0; length < maxLength; length = (length + 4) | 0) {
    const difference = wordAt(position + length) ^ wordAt(earlier + length)
    if (difference !== 0) return Math.min(maxLength, (length + equalBytesOf(difference)) | 0)
  }
  return maxLength
}

function tokenize(end: number): number {
  const text = bytes
  const out = tokens
  let count = 0
  let position = 0
  // A row often differs from an earlier one in a single digit, after which the last match goes on.
  let distance = 0
  while (position < end) {
    const maxLength = Math.min(MAX_MATCH_LENGTH, end - position)
    const earlier = remember(position)
    const shortDistance = position - (earlier & 0xffff)
    const longDistance = position - (earlier >>> 16)
    const lastDistance = distance
    let length = matchLength(position, longDistance, maxLength)
    if (length >= MIN_MATCH_LENGTH) distance = longDistance
    if (length < GOOD_MATCH_LENGTH) {
      const shortLength = matchLength(position, shortDistance, maxLength)
      if (shortLength > length && shortLength >= MIN_MATCH_LENGTH) {
        length = shortLength
        distance = shortDistance
      }
      const continuedLength = matchLength(position, lastDistance, maxLength)
      if (continuedLength > length) {
        length = continuedLength
        distance = lastDistance
      }
    }
    if (length < MIN_MATCH_LENGTH) {
      out[count++] = text[position++]
      continue
    }
    // The match may also cover the literals before it.
    while (
      length < MAX_MATCH_LENGTH &&
      position > distance &&
      out[count - 1] < FIRST_MATCH_HEAD &&
      text[position - 1] === text[position - 1 - distance]
    ) {
      position--
      length++
      count--
    }
    out[count++] = (distance << HEAD_BITS) | (FIRST_MATCH_HEAD + length - MIN_MATCH_LENGTH)
    // Rows differ in the same columns, so later matches start near the ends of this one. The rest is not worth noting.
    remember(position + 1)
    position = (position + length) | 0
    remember(position - 1)
  }
  return count
}

/** Turns at most `MAX_BLOCK_BYTES` into `tokens`, and returns how many there are. */
export function findMatches(content: Uint8Array): number {
  bytes.set(content)
  bytes.fill(0, content.length, content.length + PADDING_BYTES)
  lastShort.fill(0)
  lastLong.fill(0)
  return tokenize(content.length)
}
