import { type BlockDecoder, checkCrc, checkLength, deflatedData } from './block-decoder.ts'

/** The part of Node's zlib that is used here. Older versions have no `crc32`. */
interface Zlib {
  inflateRawSync(data: Uint8Array, options: { chunkSize: number; maxOutputLength: number }): Uint8Array
  crc32(data: Uint8Array): number
}

interface NodeLikeGlobals {
  process?: { getBuiltinModule?(name: string): unknown }
}

/** With an output buffer a little larger than the content, zlib finishes in one pass. It accepts none under 64 bytes. */
const SPARE_BYTES = 64

/**
 * A decoder that uses the synchronous zlib of Deno, Bun, Node, or workerd with Node compatibility. The module is asked
 * for through `globalThis`, because an import or a bare `process` would make bundlers fail or add a shim.
 */
export function zlibDecoder(): BlockDecoder | undefined {
  const { process: host } = globalThis as NodeLikeGlobals
  const zlib = host?.getBuiltinModule?.('zlib') as Zlib | undefined
  if (!zlib) return undefined
  return (block, out) => {
    // `gunzipSync` would check the CRC itself, but it also reads on into whatever follows the deflated data.
    const options = { chunkSize: out.length + SPARE_BYTES, maxOutputLength: out.length + 1 }
    const content = zlib.inflateRawSync(deflatedData(block), options)
    checkLength(out, content.length)
    checkCrc(block, zlib.crc32(content))
    out.set(content)
  }
}
