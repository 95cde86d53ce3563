// SipHash-1-3 under an all-zero key, which is Rust's default hasher. Each 64-bit word is a low and a high half.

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
const [V0, V1, V2, V3] = [0, 2, 4, 6]

/** a += b; b = rotl(b, bits) ^ a */
function mix(a: number, b: number, bits: number): void {
  const [low, high] = [state[b], state[b + 1]]
  const sum = state[a] + low
  state[a] = sum
  state[a + 1] += high + (sum > 0xffffffff ? 1 : 0)
  state[b] = ((low << bits) | (high >>> (32 - bits))) ^ state[a]
  state[b + 1] = ((high << bits) | (low >>> (32 - bits))) ^ state[a + 1]
}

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

/** The hash as the nearest double. */
export function sipHash13(message: Uint8Array): number {
  const blocks = new Uint32Array(2 * (message.length >> 3) + 2)
  for (let i = 0; i < message.length; i++) blocks[i >> 2] |= message[i] << (8 * (i & 3))
  blocks[blocks.length - 1] |= message.length << 24
  state.set(INITIAL)
  for (let at = 0; at < blocks.length; at += 2) {
    state[V3] ^= blocks[at]
    state[V3 + 1] ^= blocks[at + 1]
    round()
    state[V0] ^= blocks[at]
    state[V0 + 1] ^= blocks[at + 1]
  }
  state[V2] ^= 0xff
  for (let i = 0; i < 3; i++) round()
  const half = (i: number): number => (state[V0 + i] ^ state[V1 + i] ^ state[V2 + i] ^ state[V3 + i]) >>> 0
  return half(1) * 2 ** 32 + half(0)
}
