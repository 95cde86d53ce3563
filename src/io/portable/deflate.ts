import { type GzipOptions, gzipSync, zlibSync } from 'fflate'
import { asBlock } from '../bgzf/make-block.ts'

/** The `DeflateBlock` that works everywhere. `CompressionStream` is not used, since it has no levels. */
export async function deflateWithFflate(content: Uint8Array, level: number): Promise<Uint8Array> {
  return asBlock(gzipSync(content, { level: level as GzipOptions['level'] }))
}

/** The `DeflateZlib` that works everywhere. */
export async function deflateZlibWithFflate(content: Uint8Array): Promise<Uint8Array> {
  return zlibSync(content)
}
