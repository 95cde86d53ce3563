// SipHash-1-3 under an all-zero key, which is Rust's default hasher. It lets a seed sample the same reads as
// nanalogue does. JavaScript has no fast 64-bit integers, so each word is held as a low and then a high 32-bit half.

/** SipHash's starting state, which spells "somepseudorandomlygeneratedbytes". */
const INITIAL = Uint32Array.of(
  0x70736575,
  0x736f6d65,
  0x6e646f6d,
  0x646f7261,
  0x6e657261,
  0x6c796765,
  0x79746573,
  0x74656462,
)
const state = new Uint32Array(8)
// Where the algorithm's four words start in `state`.
const V0 = 0
const V1 = 2
const V2 = 4
const V3 = 6
const FINAL_ROUNDS = 3

/** Adds word `b` to word `a`. Then rotates `b` left by `bits`, and XORs it with `a`. */
function mix(a: number, b: number, bits: number): void {
  const low = state[b]
  const high = state[b + 1]
  const sum = state[a] + low
  state[a] = sum
  const carry = sum > 0xffffffff ? 1 : 0
  state[a + 1] += high + carry
  state[b] = ((low << bits) | (high >>> (32 - bits))) ^ state[a]
  state[b + 1] = ((high << bits) | (low >>> (32 - bits))) ^ state[a + 1]
}

/** Rotates a word by 32 bits. */
function swapHalves(word: number): void {
  const low = state[word]
  state[word] = state[word + 1]
  state[word + 1] = low
}

function round(): void {
  mix(V0, V1, 13)
  swapHalves(V0)
  mix(V2, V3, 16)
  mix(V0, V3, 21)
  mix(V2, V1, 17)
  swapHalves(V2)
}

/** The 64-bit hash of a message, rounded to the nearest double. */
export function sipHash13(message: Uint8Array): number {
  // The message is cut into little-endian 64-bit words. The top byte of the last word holds the message's length.
  const blocks = new Uint32Array(2 * (message.length >> 3) + 2)
  for (let i = 0; i < message.length; i++) blocks[i >> 2] |= message[i] << (8 * (i & 3))
  blocks[blocks.length - 1] |= message.length << 24
  state.set(INITIAL)
  for (let word = 0; word < blocks.length; word += 2) {
    state[V3] ^= blocks[word]
    state[V3 + 1] ^= blocks[word + 1]
    round()
    state[V0] ^= blocks[word]
    state[V0 + 1] ^= blocks[word + 1]
  }
  state[V2] ^= 0xff
  for (let i = 0; i < FINAL_ROUNDS; i++) round()
  const half = (i: number): number => (state[V0 + i] ^ state[V1 + i] ^ state[V2 + i] ^ state[V3 + i]) >>> 0
  return half(1) * 2 ** 32 + half(0)
}
