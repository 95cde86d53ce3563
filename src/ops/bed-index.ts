// The library's ways to bgzip and index BED files, such as bedMethyl. The commands use the same `TabixBuilder`.

import { encodeText } from '../core/bytes.ts'
import { badOption, locate } from '../core/errors.ts'
import { describeValue } from '../core/item-kind.ts'
import { checkOptionNames } from '../core/schema.ts'
import type { Items } from '../core/stream.ts'
import { EOF_BLOCK } from '../io/bgzf/block.ts'
import { BlockCompressor } from '../io/bgzf/compressor.ts'
import { DEFAULT_LEVEL, type DeflateBlock } from '../io/bgzf/make-block.ts'
import { type BedIndex, TabixBuilder } from '../io/index/tabix-build.ts'
import { buildTabixIndex } from '../io/index/tabix-existing.ts'
import type { Runtime } from '../io/runtime.ts'
import { closingAfter, type Input, openSource } from '../io/source/open.ts'
import { INPUT_OPTIONS, type InputOptions } from '../io/source/options.ts'
import type { Op } from './pipe.ts'
import { bgzipWhole, checkCompressionOptions } from './reads/format-reads.ts'

/** The options of `bgzip`. */
export interface BgzipOptions {
  /** The compression level, from 0 to 9. Default 6. */
  level?: number
  /** Asks for a tabix index, and is called with it after the last chunk. The text must be BED, sorted by position. */
  onIndex?: (index: BedIndex) => unknown
  /** Makes the index a CSI. By default it is one only if a position is too large for a TBI. */
  csi?: boolean
}

/** The options of `indexBed`. */
export interface IndexBedOptions extends InputOptions {
  /** Makes the index a CSI. By default it is one only if a position is too large for a TBI. */
  csi?: boolean
}

function bytesOf(chunk: Uint8Array | string): Uint8Array {
  if (typeof chunk === 'string') return encodeText(chunk)
  if (chunk instanceof Uint8Array) return chunk
  throw badOption(`bgzip takes bytes or text, not ${describeValue(chunk)}`, 'Put formatSites or formatTable before it.')
}

/** This is `bgzip`, for any runtime. */
export function bgzipWith(
  deflate: DeflateBlock,
  options: BgzipOptions = {},
): Op<Items<Uint8Array | string>, AsyncIterable<Uint8Array>> {
  checkOptionNames(options, { level: true, onIndex: true, csi: true }, 'bgzip')
  checkCompressionOptions(options)
  const { level = DEFAULT_LEVEL, onIndex, csi } = options
  return async function* (chunks) {
    const builder = onIndex && new TabixBuilder()
    const compressor = new BlockCompressor(deflate, level)

    function addToIndex(text: Uint8Array): void {
      try {
        builder?.addText(text)
      } catch (error) {
        throw locate(error, { place: `line ${builder?.line}` })
      }
    }

    async function* blocks(): AsyncIterable<Uint8Array> {
      for await (const chunk of chunks) {
        const text = bytesOf(chunk)
        addToIndex(text)
        yield* compressor.add([text])
      }
      yield* compressor.flush()
    }

    for await (const block of blocks()) {
      builder?.addBlocks(block)
      yield block
    }
    yield EOF_BLOCK.slice()
    if (!builder) return
    const { format, bytes } = builder.finish(csi)
    await onIndex({ format, bytes: await bgzipWhole(bytes, deflate) })
  }
}

/** This is `indexBed`, for any runtime. */
export async function indexBedWith(
  runtime: Runtime,
  deflate: DeflateBlock,
  input: Input,
  options: IndexBedOptions = {},
): Promise<BedIndex> {
  checkOptionNames(options, { ...INPUT_OPTIONS, csi: true }, 'indexBed')
  const { csi = false, ...inputOptions } = options
  const source = await openSource(input, runtime, { ...inputOptions, readsAll: true })
  const { format, bytes } = await closingAfter(source, () => buildTabixIndex(source, runtime, { csi, threads: 1 }))
  return { format, bytes: await bgzipWhole(bytes, deflate) }
}
