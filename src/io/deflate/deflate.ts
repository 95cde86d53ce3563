// This folder is a deflate compressor (RFC 1951) for the text of tables. Start here.
//
// zlib looks at every byte for the start of a repeat. Rows of a table repeat each other in long pieces that start in the
// same columns, so matches.ts looks only where the last repeat ended. On a bedMethyl of all contexts, that is about
// 1.7 times as fast as zlib's level 4, and no larger. Other text may come out larger: node/bgzip.ts tries a block first.

import { MAX_BLOCK_BYTES } from '../bgzf/block.ts'
import { codeLengths, codesOf } from './huffman.ts'
import { FIRST_MATCH_HEAD, findMatches, HEAD_BITS, tokens } from './matches.ts'

const END_OF_BLOCK = 256
const FIRST_LENGTH_SYMBOL = 257
const LITERAL_AND_LENGTH_SYMBOLS = 286
const DISTANCE_SYMBOLS = 30
const HEAD_COUNT = 1 << HEAD_BITS
const MAX_CODE_LENGTH = 15
/** A distance has up to 13 extra bits. With a code of at most this length, both fit in one `putBits`. */
const MAX_DISTANCE_CODE_LENGTH = 11
/** A literal is treated as having a distance too, which avoids a branch. It gets this symbol, which takes no bits. */
const NO_DISTANCE = 31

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
const headCounts = new Int32Array(HEAD_COUNT)
const distanceCounts = new Int32Array(NO_DISTANCE + 1)
/** The bits that stand for each head, with any extra bits, and how many they are. */
const headBits = new Int32Array(HEAD_COUNT)
const headBitCounts = new Int32Array(HEAD_COUNT)
/** By distance symbol: its code, the code's length, and the number of extra bits. */
const distanceCodes = new Int32Array(NO_DISTANCE + 1)
const distanceLengths = new Int32Array(NO_DISTANCE + 1)
const distanceExtraBits = new Int32Array(NO_DISTANCE + 1).map((_, symbol) =>
  symbol < DISTANCE_SYMBOLS ? Math.max(0, (symbol >> 1) - 1) : 0,
)

/** The number of the highest bit that is set. */
const highestBit = (value: number): number => 31 - Math.clz32(value)

// A length or a distance is written as a symbol, which gives its top bits, and then its other bits, called extra.
// The longest match, which is the last head, has a symbol of its own.

function extraBitsOfHead(head: number): number {
  const hasNone = head < FIRST_MATCH_HEAD || head === HEAD_COUNT - 1
  return hasNone ? 0 : highestBit((head - FIRST_MATCH_HEAD) | 4) - 2
}

function symbolOfHead(head: number): number {
  if (head < FIRST_MATCH_HEAD) return head
  if (head === HEAD_COUNT - 1) return LITERAL_AND_LENGTH_SYMBOLS - 1
  const extraBits = extraBitsOfHead(head)
  return FIRST_LENGTH_SYMBOL + 4 * extraBits + ((head - FIRST_MATCH_HEAD) >> extraBits)
}

/** A token's distance less 1, in 16 bits. For a literal they are all set, which gives the symbol `NO_DISTANCE`. */
const distanceBitsOf = (token: number): number => ((token >> HEAD_BITS) - 1) & 0xffff

function symbolOfDistance(distanceBits: number): number {
  const extraBits = highestBit(distanceBits | 2) - 1
  return (extraBits << 1) + (distanceBits >> extraBits)
}

const lowBits = (value: number, count: number): number => value & ((1 << count) - 1)

/** Writes up to 24 bits at a position that counts bits, and returns the next position. It zeroes the bits after them. */
function putBits(position: number, value: number, count: number): number {
  outputView.setInt32(position >> 3, output[position >> 3] | (value << (position & 7)), true)
  return (position + count) | 0
}

function countTokens(tokenCount: number): void {
  headCounts.fill(0)
  distanceCounts.fill(0)
  for (let i = 0; i < tokenCount; i++) {
    const head = tokens[i] & (HEAD_COUNT - 1)
    const distanceSymbol = symbolOfDistance(distanceBitsOf(tokens[i]))
    headCounts[head] = (headCounts[head] + 1) | 0
    distanceCounts[distanceSymbol] = (distanceCounts[distanceSymbol] + 1) | 0
  }
}

/** Makes the code for literals and lengths, and fills `headBits` from it. */
function makeHeadCode(): { lengths: Uint8Array; codes: Uint16Array } {
  const counts = new Int32Array(LITERAL_AND_LENGTH_SYMBOLS)
  for (let head = 0; head < HEAD_COUNT; head++) counts[symbolOfHead(head)] += headCounts[head]
  counts[END_OF_BLOCK]++
  // A code needs two symbols, whatever the content.
  counts[FIRST_LENGTH_SYMBOL]++
  const lengths = codeLengths(counts, MAX_CODE_LENGTH)
  const codes = codesOf(lengths)
  for (let head = 0; head < HEAD_COUNT; head++) {
    const symbol = symbolOfHead(head)
    const extraBits = extraBitsOfHead(head)
    headBits[head] = codes[symbol] | (lowBits(head, extraBits) << lengths[symbol])
    headBitCounts[head] = lengths[symbol] + extraBits
  }
  return { lengths, codes }
}

/** Fills `distanceCodes` and `distanceLengths`. */
function makeDistanceCode(): void {
  const counts = distanceCounts.slice(0, DISTANCE_SYMBOLS)
  // A code needs two symbols, whatever the content.
  counts[0]++
  counts[1]++
  const lengths = codeLengths(counts, MAX_DISTANCE_CODE_LENGTH)
  distanceLengths.set(lengths)
  distanceCodes.set(codesOf(lengths))
}

/** The lengths of both codes as symbols of the length code, each with the value of its extra bits above its low byte. */
function lengthSymbols(literalLengths: Uint8Array): number[] {
  const lengths = new Uint8Array(LITERAL_AND_LENGTH_SYMBOLS + DISTANCE_SYMBOLS)
  lengths.set(literalLengths)
  lengths.set(distanceLengths.subarray(0, DISTANCE_SYMBOLS), LITERAL_AND_LENGTH_SYMBOLS)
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
function putHeader(literalLengths: Uint8Array): number {
  const symbols = lengthSymbols(literalLengths)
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
    const head = tokens[i] & (HEAD_COUNT - 1)
    const distanceBits = distanceBitsOf(tokens[i])
    const symbol = symbolOfDistance(distanceBits)
    const codeLength = distanceLengths[symbol]
    const extraBits = distanceExtraBits[symbol]
    const distance = distanceCodes[symbol] | (lowBits(distanceBits, extraBits) << codeLength)
    position = putBits(position, headBits[head], headBitCounts[head])
    position = putBits(position, distance, (codeLength + extraBits) | 0)
  }
  return position
}

/** Compresses at most `MAX_BLOCK_BYTES` to raw deflate data. The result is valid only until the next call. */
export function deflateTable(content: Uint8Array): Uint8Array {
  const tokenCount = findMatches(content)
  countTokens(tokenCount)
  const { lengths, codes } = makeHeadCode()
  makeDistanceCode()
  const tokensEnd = putTokens(putHeader(lengths), tokenCount)
  const end = putBits(tokensEnd, codes[END_OF_BLOCK], lengths[END_OF_BLOCK])
  return output.subarray(0, Math.ceil(end / 8))
}
