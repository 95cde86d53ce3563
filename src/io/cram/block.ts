// A container is made of blocks, each of which is compressed by itself (CRAM specification, section 8).

import { type Chunks, collect, NO_BYTES, viewOf } from '../../core/bytes.ts'
import { tooLarge } from '../../core/limits.ts'
import { crc32 } from '../bgzf/crc32.ts'
import type { Runtime } from '../runtime.ts'
import { CRC_BYTES, MAX_CONTAINER_BYTES } from './container.ts'
import { corrupt, unsupported } from './errors.ts'
import { decodeFqzcomp } from './fqzcomp.ts'
import { type BlockHeader, decodeBzip2, decodeRans4x8, getSectionParsers, MAJOR_VERSION } from './gmod.ts'
import { decodeNameTokens } from './name-tokens.ts'
import { decodeArithmetic, decodeRans } from './transforms.ts'

export interface Block {
  type: BlockHeader['contentType']
  /** The number by which an encoding names an external block. */
  id: number
  /** Decompressed. */
  content: Uint8Array
  /** Where the next block starts. */
  end: number
}

async function* asChunks(bytes: Uint8Array): Chunks {
  yield bytes
}

async function decompress(stored: Uint8Array, header: BlockHeader, runtime: Runtime): Promise<Uint8Array> {
  const { compressionMethod, uncompressedSize } = header
  if (uncompressedSize === 0) return NO_BYTES
  // @gmod/cram's decompressors need bytes that start where their buffer does.
  const ownCopy = (): Uint8Array => new Uint8Array(stored)
  switch (compressionMethod) {
    case 'raw':
      return stored
    case 'gzip':
      return collect(runtime.gunzip(asChunks(stored)), uncompressedSize + 1)
    case 'bzip2':
      return decodeBzip2(ownCopy(), uncompressedSize)
    case 'lzma':
      throw unsupported('LZMA compression')
    case 'rans': {
      const content = new Uint8Array(uncompressedSize)
      decodeRans4x8(ownCopy(), content)
      return content
    }
    case 'rans4x16':
      return decodeRans(stored)
    case 'arith':
      return decodeArithmetic(stored)
    case 'fqzcomp':
      return decodeFqzcomp(ownCopy())
    case 'tok3':
      return decodeNameTokens(ownCopy())
  }
}

/** Reads, checks and decompresses the block at an offset of a container's bytes. */
export async function readBlock(bytes: Uint8Array, offset: number, runtime: Runtime): Promise<Block> {
  const parsed = getSectionParsers(MAJOR_VERSION).cramBlockHeader.parser(bytes.subarray(offset))
  const header = parsed.value
  const contentStart = offset + parsed.offset
  const contentEnd = contentStart + header.compressedSize
  const fits = contentEnd >= contentStart && contentEnd + CRC_BYTES <= bytes.length
  if (!fits) throw corrupt('a block runs past the end of its container')
  if (crc32(bytes.subarray(offset, contentEnd)) !== viewOf(bytes).getUint32(contentEnd, true)) {
    throw corrupt('a block fails its checksum')
  }
  if (header.uncompressedSize > MAX_CONTAINER_BYTES) throw tooLarge("a block's stated size", MAX_CONTAINER_BYTES)
  const content = await decompress(bytes.subarray(contentStart, contentEnd), header, runtime)
  if (content.length !== header.uncompressedSize) throw corrupt('a block does not have its stated size')
  return { type: header.contentType, id: header.contentId, content, end: contentEnd + CRC_BYTES }
}
