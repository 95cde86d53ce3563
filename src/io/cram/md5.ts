// MD5 (RFC 1321), by which a CRAM identifies its reference. The Web Crypto API does not have it.

import { concat, NO_BYTES, viewOf } from '../../core/bytes.ts'

const BLOCK_BYTES = 64
const LENGTH_BYTES = 8
const STEPS = 64

/** The constant that each step adds. */
const SINES = Int32Array.from({ length: STEPS }, (_, step) => Math.floor(2 ** 32 * Math.abs(Math.sin(step + 1))))
/** How far each step rotates. Each of the four rounds repeats four distances. */
const ROTATIONS = Uint8Array.of(7, 12, 17, 22, 5, 9, 14, 20, 4, 11, 16, 23, 6, 10, 15, 21)

export class Md5 {
  private readonly state = Int32Array.of(0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476)
  /** The bytes that do not fill a block yet. */
  private rest = NO_BYTES
  private length = 0

  update(bytes: Uint8Array): void {
    const all = this.rest.length > 0 ? concat([this.rest, bytes]) : bytes
    const view = viewOf(all)
    let offset = 0
    for (; offset + BLOCK_BYTES <= all.length; offset += BLOCK_BYTES) this.addBlock(view, offset)
    this.rest = new Uint8Array(all.subarray(offset))
    this.length += bytes.length
  }

  /** The digest in hexadecimal. Nothing may be added afterwards. */
  finish(): string {
    // The message is padded with a one bit and with zeros, and ends in its length in bits.
    const paddingBytes = BLOCK_BYTES - ((this.length + LENGTH_BYTES) % BLOCK_BYTES)
    const ending = new Uint8Array(paddingBytes + LENGTH_BYTES)
    ending[0] = 0x80
    viewOf(ending).setBigUint64(paddingBytes, 8n * BigInt(this.length), true)
    this.update(ending)
    return Array.from(new Uint8Array(this.state.buffer), byte => byte.toString(16).padStart(2, '0')).join('')
  }

  private addBlock(view: DataView, offset: number): void {
    const { state } = this
    let a = state[0]
    let b = state[1]
    let c = state[2]
    let d = state[3]
    for (let step = 0; step < STEPS; step++) {
      const round = step >> 4
      let mixed: number
      let word: number
      if (round === 0) {
        mixed = (b & c) | (~b & d)
        word = step
      } else if (round === 1) {
        mixed = (d & b) | (~d & c)
        word = 5 * step + 1
      } else if (round === 2) {
        mixed = b ^ c ^ d
        word = 3 * step + 5
      } else {
        mixed = c ^ (b | ~d)
        word = 7 * step
      }
      const sum = (a + mixed + SINES[step] + view.getInt32(offset + 4 * (word & 15), true)) | 0
      const rotation = ROTATIONS[4 * round + (step & 3)]
      a = d
      d = c
      c = b
      b = (b + ((sum << rotation) | (sum >>> (32 - rotation)))) | 0
    }
    state[0] += a
    state[1] += b
    state[2] += c
    state[3] += d
  }
}

/** The MD5 of some bytes, in hexadecimal. */
export function md5Of(bytes: Uint8Array): string {
  const md5 = new Md5()
  md5.update(bytes)
  return md5.finish()
}
