// CRAM stores records by column. Each field is a data series, whose encoding says where its values are: in an external
// block, or as bit codes in the slice's core block (CRAM specification, section 13).

import type { ModstreamError } from '../../core/errors.ts'
import type { Block } from './block.ts'
import { corrupt, unsupported } from './errors.ts'
import { type Encoding, instantiateCodec } from './gmod.ts'

// The numbers of the encodings.
const EXTERNAL = 1
const GOLOMB = 2
const HUFFMAN = 3
const ARRAY_WITH_LENGTH = 4
const ARRAY_WITH_STOP = 5
const BETA = 6
const SUBEXPONENTIAL = 7
const GOLOMB_RICE = 8
const GAMMA = 9

const BIT_CODES: readonly number[] = [HUFFMAN, BETA, SUBEXPONENTIAL, GAMMA]

export interface IntegerSeries {
  integer(): number
}

export interface ByteSeries {
  byte(): number
  /** The result must not be changed. */
  bytes(count: number): Uint8Array
}

export interface ArraySeries {
  /** The result must not be changed. */
  array(): Uint8Array
}

const blockEndsTooSoon = (): ModstreamError => corrupt('a block has fewer values than its records need')

/** Reads an external block from its start to its end. Several series may take their values from the same one in turn. */
class ExternalBlock implements IntegerSeries, ByteSeries {
  private readonly content: Uint8Array
  private offset = 0

  constructor(content: Uint8Array) {
    this.content = content
  }

  byte(): number {
    if (this.offset >= this.content.length) throw blockEndsTooSoon()
    return this.content[this.offset++]
  }

  bytes(count: number): Uint8Array {
    const start = this.offset
    this.offset += count
    if (count < 0 || this.offset > this.content.length) throw blockEndsTooSoon()
    return this.content.subarray(start, this.offset)
  }

  /** An ITF8 number. The leading ones of its first byte count the bytes that follow. */
  integer(): number {
    const first = this.byte()
    if (first < 0x80) return first
    if (first < 0xc0) return ((first & 0x3f) << 8) | this.byte()
    if (first < 0xe0) return ((first & 0x1f) << 16) | (this.byte() << 8) | this.byte()
    const upper28Bits = ((first & 0x0f) << 24) | (this.byte() << 16) | (this.byte() << 8) | this.byte()
    return first < 0xf0 ? upper28Bits : (upper28Bits << 4) | (this.byte() & 0x0f)
  }

  bytesUntil(stopByte: number): Uint8Array {
    const { content, offset: start } = this
    let end = start
    while (end < content.length && content[end] !== stopByte) end++
    if (end === content.length) throw blockEndsTooSoon()
    this.offset = end + 1
    return content.subarray(start, end)
  }
}

/** A codec of @gmod/cram, with the only two of its arguments that a bit code reads. */
interface BitCodec {
  decode(slice: undefined, core: CoreBlock, blocks: undefined, cursors: CoreBlock): number
}

/** The core block, and how far it has been read. */
interface CoreBlock {
  content: Uint8Array
  coreBlock: { bytePosition: number; bitPosition: number }
}

class BitCodeSeries implements IntegerSeries, ByteSeries {
  private readonly encoding: Encoding
  private readonly core: CoreBlock
  /** It is made on first use, since a series without values may have a code without symbols. */
  private codec: BitCodec | undefined

  constructor(encoding: Encoding, core: CoreBlock) {
    this.encoding = encoding
    this.core = core
  }

  integer(): number {
    this.codec ??= instantiateCodec(this.encoding, 'int') as unknown as BitCodec
    return this.codec.decode(undefined, this.core, undefined, this.core)
  }

  byte(): number {
    return this.integer() & 0xff
  }

  bytes(count: number): Uint8Array {
    const bytes = new Uint8Array(count)
    for (let i = 0; i < count; i++) bytes[i] = this.integer()
    return bytes
  }
}

/** Stands for a series that cannot be read. That is an error only if a record needs a value from it. */
function unreadable(encoding: Encoding | undefined, name: string): IntegerSeries & ByteSeries & ArraySeries {
  function fail(): never {
    if (!encoding) throw corrupt(`the data series ${name} has no encoding`)
    const isGolomb = encoding.codecId === GOLOMB || encoding.codecId === GOLOMB_RICE
    throw unsupported(`${isGolomb ? 'Golomb codes' : `encoding ${encoding.codecId}`} for the data series ${name}`)
  }
  return { integer: fail, byte: fail, bytes: fail, array: fail }
}

/** The blocks of one slice, from which its data series are read. */
export class SliceData {
  private readonly core: CoreBlock
  private readonly externalBlocks = new Map<number, ExternalBlock>()

  constructor(blocks: readonly Block[]) {
    const content = blocks.find(({ type }) => type === 'CORE_DATA')?.content ?? new Uint8Array(0)
    // Bits are read from the highest of each byte.
    this.core = { content, coreBlock: { bytePosition: 0, bitPosition: 7 } }
    for (const block of blocks) {
      if (block.type === 'EXTERNAL_DATA') this.externalBlocks.set(block.id, new ExternalBlock(block.content))
    }
  }

  /** A series of integers or of bytes. `name` is for messages. */
  values(encoding: Encoding | undefined, name: string): IntegerSeries & ByteSeries {
    if (encoding?.codecId === EXTERNAL) return this.externalBlock(encoding.parameters.blockContentId)
    if (encoding && BIT_CODES.includes(encoding.codecId)) return new BitCodeSeries(encoding, this.core)
    return unreadable(encoding, name)
  }

  /** A series of arrays of bytes. */
  arrays(encoding: Encoding | undefined, name: string): ArraySeries {
    if (encoding?.codecId === ARRAY_WITH_STOP) {
      const { blockContentId, stopByte } = encoding.parameters
      const block = this.externalBlock(blockContentId)
      return { array: () => block.bytesUntil(stopByte) }
    }
    if (encoding?.codecId === ARRAY_WITH_LENGTH) {
      const lengths = this.values(encoding.parameters.lengthsEncoding, name)
      const values = this.values(encoding.parameters.valuesEncoding, name)
      return { array: () => values.bytes(lengths.integer()) }
    }
    return unreadable(encoding, name)
  }

  /** A slice may leave out a block that would be empty. */
  private externalBlock(id: number): ExternalBlock {
    return this.externalBlocks.get(id) ?? new ExternalBlock(new Uint8Array(0))
  }
}
