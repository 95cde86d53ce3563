import { firstIndex } from '../../core/arrays.ts'
import { type Chunks, collect, concat, NO_BYTES, viewOf } from '../../core/bytes.ts'
import { hasCode, ModstreamError } from '../../core/errors.ts'
import { LIMITS } from '../../core/limits.ts'
import { blocksIn, inflatedSize, MAX_BLOCK } from '../bgzf/block.ts'
import { frameRuns } from '../bgzf/frame.ts'
import { inflateRuns } from '../bgzf/inflate.ts'
import type { Runtime } from '../runtime.ts'
import { closingAfter, openSibling } from '../source/open.ts'
import type { InputOptions } from '../source/options.ts'
import type { PeekableSource } from '../source/peekable.ts'
import { unwrap, type Wrapping } from '../text/encoding.ts'

/** Reads bytes [start, end) of a file's unwrapped content, or fewer at its end. One call at a time. */
export type ContentReader = (start: number, end: number) => Promise<Uint8Array>

/** The file offset and the content offset at which each BGZF block begins. */
type BlockTable = [file: number, content: number][]

async function readGzi(gzi: PeekableSource): Promise<BlockTable> {
  const view = viewOf(await closingAfter(gzi, () => collect(gzi.read(0))))
  const number = (at: number): number => Number(view.getBigUint64(at, true))
  if (view.byteLength < 8 || view.byteLength !== 8 + 16 * number(0)) {
    throw new ModstreamError('bad-index', 'this is not a bgzip index', {
      file: gzi.name,
      remedy: 'Delete it: none is needed.',
    })
  }
  return [
    [0, 0],
    ...Array.from({ length: number(0) }, (_, i): BlockTable[0] => [number(8 + 16 * i), number(16 + 16 * i)]),
  ]
}

/** The blocks from the one at `from` to the end of the file. */
async function findBlocks(source: PeekableSource, from: BlockTable[0] = [0, 0]): Promise<BlockTable> {
  const table: BlockTable = []
  let content = from[1]
  for await (const { blocks, offset } of frameRuns(source.read(from[0]), { offset: from[0] })) {
    for (const [start, end] of blocksIn(blocks)) {
      table.push([offset + start, content])
      content += inflatedSize(blocks, end)
    }
  }
  return table
}

/** From the .gzi if there is one that fits, and otherwise from the file itself. */
async function blockTableOf(source: PeekableSource, options: InputOptions): Promise<BlockTable> {
  const gzi = await openSibling(source, [path => `${path}.gzi`], options, LIMITS.indexBytes)
  if (!gzi) return findBlocks(source)
  try {
    const listed = await readGzi(gzi)
    if (source.remote) return listed
    // In a file that was compressed anew, no block starts where the last one is listed.
    return listed.slice(0, -1).concat(await findBlocks(source, listed[listed.length - 1]))
  } catch (error) {
    if (!hasCode(error, 'bad-index', 'corrupt', 'truncated')) throw error
    const table = await findBlocks(source)
    source.warn('gzi', 'its .gzi does not fit, and is skipped. Make it again (samtools faidx), or delete it.')
    return table
  }
}

function bgzfReader(source: PeekableSource, runtime: Runtime, options: InputOptions): ContentReader {
  let table: BlockTable | undefined
  return async (start, end) => {
    table ??= await blockTableOf(source, options)
    const blocks = table
    const blockAt = (position: number): BlockTable[0] =>
      blocks[firstIndex(blocks.length, i => blocks[i][1] > position) - 1]
    const [[offset, content], [lastBlock]] = [blockAt(start), blockAt(end - 1)]
    const runs = frameRuns(source.read(offset, lastBlock + MAX_BLOCK), { offset, lastBlock })
    const pieces: Uint8Array[] = []
    for await (const { bytes } of inflateRuns(runs, runtime)) pieces.push(bytes)
    return concat(pieces).subarray(start - content, end - content)
  }
}

/** After this many restarts, access is taken to be out of order, and holding everything to be cheaper. */
const MAX_RESTARTS = 2

/** For content that can only be read from its start. It holds just the last range, unless `keepAll`. */
function forwardReader(open: () => Chunks, keepAll: boolean): ContentReader {
  let chunks: AsyncIterator<Uint8Array> | undefined
  let held: { at: number; bytes: Uint8Array }[] = []
  let reached = 0
  let restarts = 0
  return async (start, end) => {
    if (!chunks || start < (held[0]?.at ?? reached)) {
      if (chunks) restarts++
      await chunks?.return?.()
      chunks = open()[Symbol.asyncIterator]()
      held = []
      reached = 0
    }
    while (reached < end) {
      if (!keepAll && restarts <= MAX_RESTARTS) held = held.filter(({ at, bytes }) => at + bytes.length > start)
      const next = await chunks.next()
      if (next.done) break
      held.push({ at: reached, bytes: next.value })
      reached += next.value.length
    }
    const first = firstIndex(held.length, i => held[i].at + held[i].bytes.length > start)
    const parts = held.slice(
      first,
      firstIndex(held.length, i => held[i].at >= end),
    )
    return concat([NO_BYTES, ...parts.map(({ at, bytes }) => bytes.subarray(Math.max(0, start - at), end - at))])
  }
}

/** The cheapest way to read parts of this file. */
export function contentReader(
  source: PeekableSource,
  wrapping: Wrapping,
  runtime: Runtime,
  options: InputOptions,
): ContentReader {
  const { compression, encoding, mark } = wrapping
  if (source.access !== 'random' || compression === 'gzip' || encoding !== 'utf-8') {
    return forwardReader(() => unwrap(source.read(0), wrapping, runtime), source.access === 'once')
  }
  const stored: ContentReader =
    compression === 'bgzf' ? bgzfReader(source, runtime, options) : (start, end) => collect(source.read(start, end))
  return (start, end) => stored(start + mark, end + mark)
}
