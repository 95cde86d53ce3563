// This folder inflates BGZF blocks where Node's modules cannot be imported. Start with inflate.ts, which chooses among
// the decoders. Each of the other files holds one `BlockDecoder`.

import { viewOf } from '../../core/bytes.ts'
import { dataStart, TRAILER_BYTES } from '../bgzf/block.ts'

/**
 * Inflates one whole block into `out`, which has the size that the block states. It throws unless the content fills
 * `out` exactly and has the CRC that the block states.
 */
export type BlockDecoder = (block: Uint8Array, out: Uint8Array) => void | Promise<void>

/** The part of a block between its header and its trailer. */
export function deflatedData(block: Uint8Array): Uint8Array {
  return block.subarray(dataStart(block, 0), block.length - TRAILER_BYTES)
}

/** Throws, in zlib's words, unless the block states this CRC. */
export function checkCrc(block: Uint8Array, crc: number): void {
  const statedCrc = viewOf(block).getUint32(block.length - TRAILER_BYTES, true)
  if (crc !== statedCrc) throw new Error('incorrect data check')
}

/** Throws, in zlib's words, unless a block inflated to as many bytes as `out` has. */
export function checkLength(out: Uint8Array, inflatedBytes: number): void {
  if (inflatedBytes !== out.length) throw new Error('incorrect length check')
}
