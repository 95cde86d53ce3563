// The start of the CRAM that samtools is given. Its header is not the file's own. htslib looks for a missing reference by
// a contig's M5 field on the internet, and by its UR field anywhere at all, so neither field is passed on.

import { ByteWriter } from '../../../core/byte-writer.ts'
import { encodeText } from '../../../core/bytes.ts'
import { crc32 } from '../../bgzf/crc32.ts'
import { FILE_DEFINITION_BYTES } from '../../cram/container.ts'
import type { Contig } from '../../genome/header.ts'

/** samtools reads the containers of version 3.0 under this version too. */
const MAGIC_AND_VERSION = 'CRAM\x03\x01'
const TEXT_LENGTH_BYTES = 4

/** Writes a number below 2 ** 28 as ITF8. htslib works out a block's size from the shortest form, so it must be that. */
function writeItf8(out: ByteWriter, value: number): void {
  let laterBytes = 0
  while (value >= 2 ** (7 * (laterBytes + 1))) laterBytes++
  // The first byte starts with a one for each byte that follows.
  out.byte((0xff00 >> laterBytes) | (value >> (8 * laterBytes)))
  for (let i = laterBytes - 1; i >= 0; i--) out.byte(value >> (8 * i))
}

function withCrc(out: ByteWriter): Uint8Array {
  out.int32(crc32(out.bytes.subarray(0, out.length)))
  return out.take()
}

function headerBlock(text: Uint8Array): Uint8Array {
  const out = new ByteWriter()
  // It is not compressed, its type is that of a file's header, and it has no id.
  out.append(Uint8Array.of(0, 0, 0))
  writeItf8(out, TEXT_LENGTH_BYTES + text.length)
  writeItf8(out, TEXT_LENGTH_BYTES + text.length)
  out.int32(text.length)
  out.append(text)
  return withCrc(out)
}

function containerHeader(blockBytes: number): Uint8Array {
  const out = new ByteWriter()
  out.int32(blockBytes)
  // It has no contig, start, span, records, records before it or bases. It has one block, and no slices.
  out.append(Uint8Array.of(0, 0, 0, 0, 0, 0, 1, 0))
  return withCrc(out)
}

/** A CRAM up to its first records, with only what decoding needs: the contigs and the read groups. */
export function minimalCramStart(contigs: readonly Contig[], readGroups: readonly string[]): Uint8Array {
  const lines = [
    '@HD\tVN:1.6\n',
    ...contigs.map(({ name, length }) => `@SQ\tSN:${name}\tLN:${length}\n`),
    ...readGroups.map(id => `@RG\tID:${id}\n`),
  ]
  const block = headerBlock(encodeText(lines.join('')))
  const out = new ByteWriter()
  out.text(MAGIC_AND_VERSION.padEnd(FILE_DEFINITION_BYTES, '\0'))
  out.append(containerHeader(block.length))
  out.append(block)
  return out.take()
}
