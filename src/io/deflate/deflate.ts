// This folder is a deflate compressor (RFC 1951) for the text of tables. Start here.
//
// zlib looks at every byte for the start of a repeat. Rows of a table repeat each other in long pieces that start in the
// same columns, so matches.ts looks only where the last repeat ended. On a bedMethyl of all contexts, that is more than
// twice as fast as zlib's level 4, and no larger. Other text may come out larger: node/bgzip.ts tries a block first.

import { MAX_BLOCK_BYTES } from '../bgzf/block.ts'
import { codeLengths, codesOf } from './huffman.ts'
import { FIRST_MATCH_TOKEN, findMatches, LENGTH_BITS, MIN_MATCH_LENGTH, tokens } from './matches.ts'

const END_OF_BLOCK = 256
const FIRST_LENGTH_SYMBOL = 257
const LITERAL_AND_LENGTH_SYMBOLS = 286
const DISTANCE_SYMBOLS = 30
/** The longest match has a symbol of its own, the last, which takes no extra bits. */
const LONGEST_MATCH = 258
const MAX_CODE_LENGTH = 15

/** "The last block, with codes of its own", as the three bits that start it. */
const LAST_DYNAMIC_BLOCK = 0b101
/** The lengths of the codes are themselves written in a code. Its lengths come in this order. */
const LENGTH_CODE_ORDER = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15]
const MAX_LENGTH_CODE_LENGTH = 7
/** In that code, this symbol stands for 11 to 138 lengths of 0, and seven extra bits say how many. */
const MANY_ZEROS = 18
const MIN_MANY_ZEROS = 11
const MAX_MANY_ZEROS = 138

// These are module constants for the reason that core/scratch.ts gives.
/** No byte takes more than 15 bits, so even content that does not compress fits. */
const output = new Uint8Array(2 * MAX_BLOCK_BYTES + 1024)
const outputView = new DataView(output.buffer)
const literalCounts = new Int32Array(LITERAL_AND_LENGTH_SYMBOLS)
const distanceCounts = new Int32Array(DISTANCE_SYMBOLS)
const literalCodes = new Uint16Array(LITERAL_AND_LENGTH_SYMBOLS)
const literalLengths = new Uint8Array(LITERAL_AND_LENGTH_SYMBOLS)
const distanceCodes = new Int32Array(DISTANCE_SYMBOLS)
const distanceLengths = new Int32Array(DISTANCE_SYMBOLS)

/** The number of the highest bit that is set. */
const highestBit = (value: number): number => 31 - Math.clz32(value)

// A length or a distance is written as a symbol, which gives its top bits, and then its other bits, called extra.
const extraBitsOfLength = (length: number): number =>
  length === LONGEST_MATCH ? 0 : highestBit((length - MIN_MATCH_LENGTH) | 4) - 2
const extraBitsOfDistance = (distance: number): number => highestBit((distance - 1) | 2) - 1

function symbolOfLength(length: number): number {
  if (length === LONGEST_MATCH) return LITERAL_AND_LENGTH_SYMBOLS - 1
  const extraBits = extraBitsOfLength(length)
  return FIRST_LENGTH_SYMBOL + 4 * extraBits + ((length - MIN_MATCH_LENGTH) >> extraBits)
}

function symbolOfDistance(distance: number): number {
  const extraBits = extraBitsOfDistance(distance)
  return 2 * extraBits + ((distance - 1) >> extraBits)
}

const lowBits = (value: number, count: number): number => value & ((1 << count) - 1)

/** Writes up to 24 bits at a position that counts bits, and returns the next position. It zeroes the bits after them. */
function putBits(position: number, value: number, count: number): number {
  outputView.setInt32(position >> 3, output[position >> 3] | (value << (position & 7)), true)
  return (position + count) | 0
}

function countSymbols(tokenCount: number): void {
  literalCounts.fill(0)
  distanceCounts.fill(0)
  for (let i = 0; i < tokenCount; i++) {
    const token = tokens[i]
    if (token < FIRST_MATCH_TOKEN) {
      literalCounts[token]++
    } else {
      literalCounts[symbolOfLength(lowBits(token, LENGTH_BITS))]++
      distanceCounts[symbolOfDistance(token >> LENGTH_BITS)]++
    }
  }
  literalCounts[END_OF_BLOCK]++
  // A code needs two symbols, whatever the content.
  literalCounts[FIRST_LENGTH_SYMBOL]++
  distanceCounts[0]++
  distanceCounts[1]++
}

/** The lengths of both codes as symbols of the length code, each with the value of its extra bits above its low byte. */
function lengthSymbols(): number[] {
  const lengths = new Uint8Array(LITERAL_AND_LENGTH_SYMBOLS + DISTANCE_SYMBOLS)
  lengths.set(literalLengths)
  lengths.set(distanceLengths, LITERAL_AND_LENGTH_SYMBOLS)
  const symbols: number[] = []
  for (let i = 0; i < lengths.length; ) {
    let zeros = 0
    while (zeros < MAX_MANY_ZEROS && i + zeros < lengths.length && lengths[i + zeros] === 0) zeros++
    const isLongRun = zeros >= MIN_MANY_ZEROS
    symbols.push(isLongRun ? MANY_ZEROS | ((zeros - MIN_MANY_ZEROS) << 8) : lengths[i])
    i += isLongRun ? zeros : 1
  }
  return symbols
}

/** Writes the block's header, which describes its codes. Returns the position after it, in bits. */
function putHeader(): number {
  const symbols = lengthSymbols()
  const counts = new Int32Array(LENGTH_CODE_ORDER.length)
  for (const symbol of symbols) counts[symbol & 0xff]++
  counts[0]++
  const lengths = codeLengths(counts, MAX_LENGTH_CODE_LENGTH)
  const codes = codesOf(lengths)
  output[0] = 0
  let position = putBits(0, LAST_DYNAMIC_BLOCK, 3)
  position = putBits(position, LITERAL_AND_LENGTH_SYMBOLS - FIRST_LENGTH_SYMBOL, 5)
  position = putBits(position, DISTANCE_SYMBOLS - 1, 5)
  position = putBits(position, LENGTH_CODE_ORDER.length - 4, 4)
  for (const symbol of LENGTH_CODE_ORDER) position = putBits(position, lengths[symbol], 3)
  for (const symbolAndExtra of symbols) {
    const symbol = symbolAndExtra & 0xff
    position = putBits(position, codes[symbol], lengths[symbol])
    if (symbol === MANY_ZEROS) position = putBits(position, symbolAndExtra >> 8, 7)
  }
  return position
}

function putTokens(start: number, tokenCount: number): number {
  let position = start
  for (let i = 0; i < tokenCount; i++) {
    const token = tokens[i]
    if (token < FIRST_MATCH_TOKEN) {
      position = putBits(position, literalCodes[token], literalLengths[token])
      continue
    }
    const length = lowBits(token, LENGTH_BITS)
    const lengthSymbol = symbolOfLength(length)
    const lengthBits = extraBitsOfLength(length)
    const codeBits = literalLengths[lengthSymbol]
    const lengthExtra = lowBits(length - MIN_MATCH_LENGTH, lengthBits)
    position = putBits(position, literalCodes[lengthSymbol] | (lengthExtra << codeBits), codeBits + lengthBits)
    const distance = token >> LENGTH_BITS
    const distanceSymbol = symbolOfDistance(distance)
    const distanceBits = extraBitsOfDistance(distance)
    position = putBits(position, distanceCodes[distanceSymbol], distanceLengths[distanceSymbol])
    position = putBits(position, lowBits(distance - 1, distanceBits), distanceBits)
  }
  return position
}

/** Compresses at most `MAX_BLOCK_BYTES` to raw deflate data. The result is valid only until the next call. */
export function deflateTable(content: Uint8Array): Uint8Array {
  const tokenCount = findMatches(content)
  countSymbols(tokenCount)
  literalLengths.set(codeLengths(literalCounts, MAX_CODE_LENGTH))
  literalCodes.set(codesOf(literalLengths))
  const lengthsOfDistances = codeLengths(distanceCounts, MAX_CODE_LENGTH)
  distanceLengths.set(lengthsOfDistances)
  distanceCodes.set(codesOf(lengthsOfDistances))
  const tokensEnd = putTokens(putHeader(), tokenCount)
  const end = putBits(tokensEnd, literalCodes[END_OF_BLOCK], literalLengths[END_OF_BLOCK])
  return output.subarray(0, Math.ceil(end / 8))
}
