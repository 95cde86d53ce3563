import { concat } from '../../core/bytes.ts'
import { blocksIn, EOF_BLOCK, inflatedSize, TRAILER_BYTES } from '../bgzf/block.ts'
import type { BlockDecoder } from './block-decoder.ts'
import { decodeWithFflate } from './fflate-decoder.ts'
import { bufferedStreamDecoder, streamDecoder } from './stream-decoder.ts'
import { zlibDecoder } from './zlib-decoder.ts'

/** The decoders that a runtime may have, fastest first. */
const NATIVE_DECODERS = [zlibDecoder, bufferedStreamDecoder, streamDecoder]

/** A block that holds the one letter "A". */
const TRIAL_BLOCK = Uint8Array.from([
  31, 139, 8, 4, 0, 0, 0, 0, 0, 255, 6, 0, 66, 67, 2, 0, 28, 0, 115, 4, 0, 139, 158, 217, 211, 1, 0, 0, 0,
])

/** The decoder is kept, and not a promise of it: in workerd, a promise never settles if its request is cancelled. */
let chosenDecoder: BlockDecoder | undefined

async function accepts(decode: BlockDecoder, block: Uint8Array): Promise<boolean> {
  try {
    await decode(block, new Uint8Array(1))
    return true
  } catch {
    return false
  }
}

/**
 * Whether a decoder works here, and notices damage. Some streams stop at the first gzip trailer, or read on into a
 * second member. Either would hide a block whose header states too large a size.
 */
async function isReliable(decode: BlockDecoder): Promise<boolean> {
  if (!(await accepts(decode, TRIAL_BLOCK))) return false
  const wrongCrc = TRIAL_BLOCK.slice()
  wrongCrc[wrongCrc.length - TRAILER_BYTES] ^= 1
  const withTrailingBytes = concat([TRIAL_BLOCK, new Uint8Array(TRAILER_BYTES)])
  const twoMembers = concat([TRIAL_BLOCK, EOF_BLOCK])
  for (const damaged of [wrongCrc, withTrailingBytes, twoMembers]) {
    if (await accepts(decode, damaged)) return false
  }
  return true
}

/** The fastest decoder that passes a trial in this runtime. */
export async function chooseDecoder(): Promise<BlockDecoder> {
  for (const makeDecoder of NATIVE_DECODERS) {
    try {
      const decode = makeDecoder()
      if (decode && (await isReliable(decode))) return decode
    } catch {
      // Some edge runtimes have stand-ins for Node's functions, which throw when they are called.
    }
  }
  return decodeWithFflate
}

/** Inflates whole BGZF blocks that state a total of `size` bytes, and checks their CRCs. */
export async function inflate(blocks: Uint8Array, size: number): Promise<Uint8Array> {
  chosenDecoder ??= await chooseDecoder()
  const content = new Uint8Array(size)
  let offset = 0
  for (const [start, end] of blocksIn(blocks)) {
    const block = blocks.subarray(start, end)
    const out = content.subarray(offset, offset + inflatedSize(blocks, end))
    try {
      await chosenDecoder(block, out)
    } catch {
      // Runtimes differ in what they refuse and in their words for it. fflate decides, so errors are the same in all.
      decodeWithFflate(block, out.fill(0))
    }
    offset += out.length
  }
  return content
}
