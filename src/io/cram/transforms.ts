// CRAM 3.1's rANS and arithmetic codecs can stripe or pack their data before they code it, and say so with the same flags
// (CRAM codecs specification, "rANS Nx16" and "Range coding"). Those steps are undone here, and the rest by @gmod/cram.
//
// @gmod/cram 5.1 has them too, but gives only zeros for a packed block with all 256 byte values, as one of ML tags can be.

import { concat } from '../../core/bytes.ts'
import { corrupt } from './errors.ts'
import { ArithmeticDecoder, ByteStream, decodeRansNx16 } from './gmod.ts'

const IS_STRIPED = 0x08
const HAS_NO_SIZE = 0x10
const IS_PACKED = 0x80
/** With more different values than this, the bytes are left as they are. */
const MAX_PACKED_VALUES = 16

/** Decodes a stream that states its size, and is neither striped nor packed. */
type EntropyDecoder = (stored: Uint8Array) => Uint8Array

/** A number in seven-bit groups, the highest first. All but the last have their top bit set. */
function uint7(value: number): number[] {
  const groups = [value & 0x7f]
  for (let rest = value >>> 7; rest > 0; rest >>>= 7) groups.unshift(0x80 | (rest & 0x7f))
  return groups
}

/** Stripe n holds every byte whose position leaves the remainder n. Each is coded by itself. */
function joinStripes(input: ByteStream, size: number, decoder: EntropyDecoder): Uint8Array {
  const storedSizes = Array.from({ length: input.ReadByte() }, () => input.ReadUint7())
  const count = storedSizes.length
  const output = new Uint8Array(size)
  for (const [first, storedSize] of storedSizes.entries()) {
    const stripeSize = Math.ceil((size - first) / count)
    const stripe = decode(input.ReadData(storedSize), decoder, stripeSize)
    if (stripe.length !== stripeSize) throw corrupt('a stripe of a block does not have its stated size')
    for (let i = 0; i < stripeSize; i++) output[first + i * count] = stripe[i]
  }
  return output
}

/** Each byte holds the indexes of several values, the first in its lowest bits. A single value takes no bits at all. */
function unpack(packed: Uint8Array, values: Uint8Array, size: number): Uint8Array {
  const output = new Uint8Array(size)
  if (values.length === 1) return output.fill(values[0])
  const bits = [1, 2].find(few => values.length <= 2 ** few) ?? 4
  const perByte = 8 / bits
  const mask = (1 << bits) - 1
  if (packed.length * perByte < size) throw corrupt('a packed block does not have its stated size')
  for (let i = 0; i < size; i++) {
    output[i] = values[(packed[Math.floor(i / perByte)] >> (bits * (i % perByte))) & mask]
  }
  return output
}

function decode(stored: Uint8Array, decoder: EntropyDecoder, sizeIfUnstated = 0): Uint8Array {
  const input = new ByteStream(stored)
  const flags = input.ReadByte()
  const size = flags & HAS_NO_SIZE ? sizeIfUnstated : input.ReadUint7()
  if (flags & IS_STRIPED) return joinStripes(input, size, decoder)

  function decodeRest(restSize: number): Uint8Array {
    if (restSize === 0) return new Uint8Array(0)
    const start = Uint8Array.of(flags & ~(IS_PACKED | HAS_NO_SIZE), ...uint7(restSize))
    return decoder(concat([start, stored.subarray(input.pos)]))
  }

  if (!(flags & IS_PACKED)) return decodeRest(size)
  // The count is stored in one byte, in which 0 stands for 256.
  const valueCount = input.ReadByte() || 256
  if (valueCount > MAX_PACKED_VALUES) return decodeRest(input.ReadUint7())
  const values = input.ReadData(valueCount)
  return unpack(decodeRest(input.ReadUint7()), values, size)
}

export function decodeRans(stored: Uint8Array): Uint8Array {
  return decode(stored, decodeRansNx16)
}

export function decodeArithmetic(stored: Uint8Array): Uint8Array {
  return decode(stored, plain => new ArithmeticDecoder().decode(plain))
}
