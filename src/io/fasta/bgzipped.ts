import type { BgzfFilehandle } from '@gmod/bgzf-filehandle'
import { concat, NO_BYTES, viewOf } from '../../core/bytes.ts'
import { hasCode, ModstreamError } from '../../core/errors.ts'
import { LIMITS } from '../../core/limits.ts'
import { blocksIn, inflatedSize, MAX_BLOCK_BYTES } from '../bgzf/block.ts'
import { frameRuns } from '../bgzf/frame.ts'
import { inflateRuns } from '../bgzf/inflate.ts'
import type { Runtime } from '../runtime.ts'
import { asFilehandle } from '../source/as-filehandle.ts'
import { closingAfter, openSibling } from '../source/open.ts'
import type { InputOptions } from '../source/options.ts'
import type { PeekableSource } from '../source/peekable.ts'

// Random access to a bgzipped FASTA. @gmod/bgzf-filehandle parses the .gzi, finds the blocks of a range and cuts the
// range out of them. This file adds what the package lacks: it checks the .gzi, does without one, fetches all blocks
// of a range in one request, and inflates with the runtime's zlib. The package's inflater is several times slower,
// and returns part of a truncated block without an error.

/** Where a BGZF block starts: in the compressed file, and in the uncompressed content. */
type BlockStart = [fileOffset: number, contentOffset: number]

/** A .gzi is a 64-bit count, followed by that many pairs of 64-bit offsets. */
const GZI_COUNT_BYTES = 8
const GZI_ENTRY_BYTES = 16

const REMAKE_GZI = 'Make it again (samtools faidx), or delete it.'

function notAGzi(gzi: PeekableSource): ModstreamError {
  return new ModstreamError('bad-index', 'this is not a bgzip index', {
    file: gzi.name,
    remedy: 'Delete it: none is needed.',
  })
}

/** Returns the blocks that a .gzi lists. The package trusts the count and the order, so both are checked here. */
async function readGzi(file: BgzfFilehandle, gzi: PeekableSource): Promise<BlockStart[]> {
  const view = viewOf(await gzi.peek(Infinity))
  if (view.byteLength < GZI_COUNT_BYTES) throw notAGzi(gzi)
  const count = Number(view.getBigUint64(0, true))
  if (view.byteLength !== GZI_COUNT_BYTES + count * GZI_ENTRY_BYTES) throw notAGzi(gzi)
  const blocks = await file.gzi._getIndex()
  const isSorted = blocks.every(
    ([fileOffset, contentOffset], i) =>
      i === 0 || (fileOffset >= blocks[i - 1][0] && contentOffset >= blocks[i - 1][1]),
  )
  if (!isSorted) throw notAGzi(gzi)
  return blocks
}

/** Lists the blocks from `first` to the end of the file, by reading their headers. Nothing is inflated. */
async function scanBlocks(source: PeekableSource, first: BlockStart = [0, 0]): Promise<BlockStart[]> {
  const starts: BlockStart[] = []
  let contentOffset = first[1]
  for await (const { blocks, offset } of frameRuns(source.read(first[0]), { offset: first[0] })) {
    for (const [start, end] of blocksIn(blocks)) {
      starts.push([offset + start, contentOffset])
      contentOffset += inflatedSize(blocks, end)
    }
  }
  return starts
}

/** Lists the blocks from the .gzi if that fits the file. Otherwise it warns, and scans the file. */
async function checkedBlocks(file: BgzfFilehandle, source: PeekableSource, gzi: PeekableSource): Promise<BlockStart[]> {
  try {
    const listed = await closingAfter(gzi, () => readGzi(file, gzi))
    if (source.remote) return listed
    // If the file has been compressed again, no block starts at the last listed offset, so this scan throws.
    const lastBlocks = await scanBlocks(source, listed[listed.length - 1])
    return listed.slice(0, -1).concat(lastBlocks)
  } catch (error) {
    if (!hasCode(error, 'bad-index', 'corrupt', 'truncated')) throw error
    const scanned = await scanBlocks(source)
    source.warn('gzi', `its .gzi does not fit, and is skipped. ${REMAKE_GZI}`)
    return scanned
  }
}

/** Files joined by cat have empty blocks inside them. The package's binary search can loop for ever at one of those. */
function withoutEmptyBlocks(blocks: readonly BlockStart[]): BlockStart[] {
  return blocks.filter(([, contentOffset], i) => contentOffset !== blocks[i + 1]?.[1])
}

/** A bgzipped file, read by offsets in its uncompressed content. Only one read may be under way at a time. */
export class BgzippedFile {
  private readonly file: BgzfFilehandle
  private readonly source: PeekableSource
  private readonly runtime: Runtime
  /** The inflated blocks of the current read, by file offset. */
  private readonly inflated = new Map<number, Uint8Array>()

  private constructor(file: BgzfFilehandle, source: PeekableSource, runtime: Runtime) {
    this.file = file
    this.source = source
    this.runtime = runtime
    // The package would fetch and inflate each block separately. `read` has done that for all of them at once.
    file._readAndUncompressBlock = async fileOffset => this.inflated.get(fileOffset) as Uint8Array<ArrayBuffer>
  }

  /** Loads the package, which no other kind of FASTA needs, and finds the file's blocks. */
  static async open(source: PeekableSource, runtime: Runtime, options: InputOptions): Promise<BgzippedFile> {
    const { BgzfFilehandle } = await import('@gmod/bgzf-filehandle')
    const gzi = await openSibling(source, [path => `${path}.gzi`], options, LIMITS.indexBytes)
    const filehandle = asFilehandle(source)
    // The package requires a second handle. Without a .gzi it never reads that one, because it is given the blocks.
    const file = new BgzfFilehandle({ filehandle, gziFilehandle: gzi ? asFilehandle(gzi) : filehandle })
    const blocks = gzi ? await checkedBlocks(file, source, gzi) : await scanBlocks(source)
    file.gzi.index = Promise.resolve(withoutEmptyBlocks(blocks))
    return new BgzippedFile(file, source, runtime)
  }

  /** Returns bytes [start, end) of the uncompressed content, or fewer at its end. */
  async read(start: number, end: number): Promise<Uint8Array> {
    if (end <= start) return NO_BYTES
    const found = await this.file.gzi.getRelevantBlocksForRead(end - start, start)
    const blocks = found.slice(0, -1) as BlockStart[]
    // The last entry only marks where the range's blocks end. It is empty at the end of the file.
    const lastEntry = found[found.length - 1]
    await this.inflateBlocks(blocks, lastEntry.length > 0 ? (lastEntry as BlockStart) : undefined)
    return this.file.read(end - start, start)
  }

  /** Fills `inflated`. Each block's CRC is checked, and so is the size that the .gzi implies for it. */
  private async inflateBlocks(blocks: readonly BlockStart[], blockAfter: BlockStart | undefined): Promise<void> {
    const firstOffset = blocks[0][0]
    const lastOffset = blocks[blocks.length - 1][0]
    const chunks = this.source.read(firstOffset, Math.max(lastOffset + MAX_BLOCK_BYTES, blockAfter?.[0] ?? 0))
    const runs = frameRuns(chunks, { offset: firstOffset, lastBlock: blockAfter ? blockAfter[0] - 1 : lastOffset })

    // A block that is not listed, such as an empty one, is joined to the listed block before it.
    const piecesByOffset = new Map(blocks.map(([fileOffset]): [number, Uint8Array[]] => [fileOffset, []]))
    let pieces: Uint8Array[] = []
    for await (const { bytes, run } of inflateRuns(runs, this.runtime)) {
      let position = 0
      for (const [blockStart, blockEnd] of blocksIn(run.blocks)) {
        const size = inflatedSize(run.blocks, blockEnd)
        pieces = piecesByOffset.get(run.offset + blockStart) ?? pieces
        pieces.push(bytes.subarray(position, position + size))
        position += size
      }
    }

    this.inflated.clear()
    for (const [i, [fileOffset, contentOffset]] of blocks.entries()) {
      const content = concat(piecesByOffset.get(fileOffset) ?? [])
      const nextBlock = i + 1 < blocks.length ? blocks[i + 1] : blockAfter
      if (nextBlock && content.length !== nextBlock[1] - contentOffset) {
        throw new ModstreamError('corrupt', 'its .gzi does not fit', {
          file: this.source.name,
          place: `byte ${fileOffset}`,
          remedy: REMAKE_GZI,
        })
      }
      this.inflated.set(fileOffset, content)
    }
  }
}
