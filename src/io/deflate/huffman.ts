// Huffman codes, as RFC 1951 (section 3.2.2) defines them.

/** The depth of each leaf in a Huffman tree. The weights must ascend, and there must be two or more. */
function leafDepths(weights: readonly number[]): number[] {
  const leafCount = weights.length
  // Inner nodes follow the leaves. They are made in order of weight too, so the lightest node is first of its kind.
  const nodeWeights = [...weights]
  const parents = new Array<number>(2 * leafCount - 1).fill(0)
  let nextLeaf = 0
  let nextInner = leafCount
  for (let node = leafCount; node < parents.length; node++) {
    let weight = 0
    for (let child = 0; child < 2; child++) {
      const takesLeaf = nextLeaf < leafCount && (nextInner === node || weights[nextLeaf] <= nodeWeights[nextInner])
      const lightest = takesLeaf ? nextLeaf++ : nextInner++
      parents[lightest] = node
      weight += nodeWeights[lightest]
    }
    nodeWeights.push(weight)
  }
  const depths = new Array<number>(parents.length).fill(0)
  for (let node = parents.length - 2; node >= 0; node--) depths[node] = depths[parents[node]] + 1
  return depths.slice(0, leafCount)
}

/** A symbol and its count are sorted as one number, with the symbol in this many low bits. */
const SYMBOL_BITS = 9

/** The length of each symbol's code, or 0 for a symbol that does not occur. Two symbols at least must occur. */
export function codeLengths(counts: Int32Array, maxLength: number): Uint8Array {
  const keys: number[] = []
  for (let symbol = 0; symbol < counts.length; symbol++) {
    if (counts[symbol] > 0) keys.push((counts[symbol] << SYMBOL_BITS) | symbol)
  }
  const sorted = Int32Array.from(keys).sort()
  let weights = Array.from(sorted, key => key >> SYMBOL_BITS)
  let depths = leafDepths(weights)
  // Halving the weights evens them out, and so makes the tree shallower.
  while (Math.max(...depths) > maxLength) {
    weights = weights.map(weight => (weight + 1) >> 1)
    depths = leafDepths(weights)
  }
  const lengths = new Uint8Array(counts.length)
  for (let i = 0; i < sorted.length; i++) lengths[sorted[i] & ((1 << SYMBOL_BITS) - 1)] = depths[i]
  return lengths
}

const MAX_CODE_LENGTH = 15

function reverseBits(code: number, length: number): number {
  let reversed = 0
  for (let bit = 0; bit < length; bit++) reversed = (reversed << 1) | ((code >> bit) & 1)
  return reversed
}

/** The code of each symbol, with its bits in the order in which they are written. */
export function codesOf(lengths: Uint8Array): Uint16Array {
  const countsByLength = new Array<number>(MAX_CODE_LENGTH + 1).fill(0)
  for (let symbol = 0; symbol < lengths.length; symbol++) if (lengths[symbol] > 0) countsByLength[lengths[symbol]]++
  const nextCodes = [0]
  for (let length = 0; length < MAX_CODE_LENGTH; length++) {
    nextCodes.push((nextCodes[length] + countsByLength[length]) << 1)
  }
  const codes = new Uint16Array(lengths.length)
  for (let symbol = 0; symbol < lengths.length; symbol++) {
    if (lengths[symbol] > 0) codes[symbol] = reverseBits(nextCodes[lengths[symbol]]++, lengths[symbol])
  }
  return codes
}
