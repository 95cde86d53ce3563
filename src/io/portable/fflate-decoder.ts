import { inflateSync } from 'fflate'
import { crc32 } from '../bgzf/crc32.ts'
import { checkCrc, deflatedData } from './block-decoder.ts'

/** The `BlockDecoder` that works everywhere. It is JavaScript, and takes at least twice as long as a runtime's own. */
export function decodeWithFflate(block: Uint8Array, out: Uint8Array): void {
  // fflate drops what does not fit. One spare byte shows up a block that has content, but whose trailer was zeroed.
  const statesNoContent = out.length === 0
  const content = inflateSync(deflatedData(block), { out: statesNoContent ? new Uint8Array(1) : out })
  // fflate checks no CRC itself. A wrong size fails this check too.
  checkCrc(block, crc32(statesNoContent ? content : out))
}
