import { collect, viewOf } from '../../core/bytes.ts'
import { hasCode, locate, ModstreamError } from '../../core/errors.ts'
import { KB, MB } from '../../core/limits.ts'
import { blocksIn, EOF_BLOCK, inflatedSize, MAX_BLOCK_BYTES } from '../bgzf/block.ts'
import {
  blockOf,
  compressedSize,
  inflateRange,
  type VirtualOffset,
  type VirtualRange,
  virtualOffset,
  withinBlock,
} from '../bgzf/range.ts'
import { EVERYTHING, isBefore, type Span, UNPLACED } from '../genome/span.ts'
import { REINDEX } from '../index/layout.ts'
import { IndexFile } from '../index/parse.ts'
import { BamIndex, type SplitPoint } from '../index/query.ts'
import type { Runtime } from '../runtime.ts'
import { closingAfter } from '../source/open.ts'
import type { PeekableSource } from '../source/peekable.ts'
import type { ParsedHeader } from './header.ts'
import { FIELD } from './read.ts'
import type { ReadHints } from './stream.ts'

/** The names that a BAM's index may have, in the order in which they are tried. */
export const INDEX_NAMES: readonly ((path: string) => string)[] = [
  path => `${path}.bai`,
  path => `${path.replace(/\.bam$/i, '')}.bai`,
  path => `${path}.csi`,
]

/** The same for a CRAM. */
export const CRAM_INDEX_NAMES: readonly ((path: string) => string)[] = [
  path => `${path}.crai`,
  path => `${path.replace(/\.cram$/i, '')}.crai`,
]

// Up to this many unwanted bytes between two ranges are cheaper to read than to skip.
const MAX_LOCAL_GAP = 64 * KB
const MAX_REMOTE_GAP = MB

/** Reads a BAI or CSI and closes its source. Any damage is reported with the code `bad-index`. */
export async function readIndex(source: PeekableSource, runtime: Runtime): Promise<BamIndex> {
  return closingAfter(source, async () => {
    try {
      return new BamIndex(source.name, await IndexFile.read(source.read(0), runtime))
    } catch (error) {
      const isDamaged = hasCode(error, 'truncated', 'corrupt')
      const reported = isDamaged ? new ModstreamError('bad-index', error.problem) : error
      throw locate(reported, { file: source.name, remedy: REINDEX })
    }
  })
}

/** What is found at an offset of a BAM. */
type OffsetContent = 'end of file' | 'unplaced read' | 'something else'

/** A BAM together with its index. It says which bytes of the file to read for a span. */
export class IndexedBam {
  readonly index: BamIndex
  /** The file offset of the block in which the reads that have a contig end. */
  endsAt = 0
  private readonly source: PeekableSource
  private readonly runtime: Runtime
  /** Where the reads without a contig begin, if there are any. */
  private unplacedStart: VirtualOffset | undefined

  private constructor(source: PeekableSource, index: BamIndex, runtime: Runtime) {
    this.source = source
    this.index = index
    this.runtime = runtime
  }

  /**
   * Pairs a BAM with an index. A stale index, or that of another file, would give wrong reads without any error, so
   * the index's first and last offsets are checked against the BAM.
   */
  static async join(
    source: PeekableSource,
    parsed: ParsedHeader,
    index: BamIndex,
    runtime: Runtime,
  ): Promise<IndexedBam> {
    const bam = new IndexedBam(source, index, runtime)
    const contigCount = parsed.header.contigs.length
    if (index.contigCount !== contigCount) {
      throw bam.mismatch(`it lists ${index.contigCount} contigs, not ${contigCount}`)
    }
    const headerEnds = await bam.virtualOffsetsOf(parsed.size)
    const extent = index.extentOf(index.contigsIn(EVERYTHING))
    if (extent && !headerEnds.includes(extent.start)) throw bam.mismatch('the first read is not where it says')
    const end = extent?.end ?? headerEnds[0]
    bam.endsAt = blockOf(end)
    const afterLastRead = await bam.contentAt(end)
    if (afterLastRead === 'something else') {
      const otherCause = source.size === undefined ? ', or the BAM was cut short' : ''
      throw bam.mismatch(`the last read is not where it says${otherCause}`)
    }
    if (afterLastRead === 'unplaced read') bam.unplacedStart = end
    return bam
  }

  /** The stretches of the file that hold the reads of a span, or only of some intervals in it. */
  ranges(span: Span, intervalsOn?: ReadHints['intervalsOn']): VirtualRange[] {
    const maxGap = this.source.remote ? MAX_REMOTE_GAP : MAX_LOCAL_GAP
    const ranges: VirtualRange[] = this.index.chunks(span, maxGap, intervalsOn)
    const wantsUnplaced = span.to.contig > UNPLACED && !intervalsOn
    if (wantsUnplaced && this.unplacedStart !== undefined) ranges.push({ start: this.unplacedStart })
    return ranges
  }

  /** The compressed bytes in some ranges. */
  sizeOf(ranges: readonly VirtualRange[]): number {
    return compressedSize(ranges, this.source.size)
  }

  /** Points inside `ranges` that split them into pieces of at least `pieceBytes`, as finely as the index allows. */
  cuts(span: Span, ranges: readonly VirtualRange[], pieceBytes: number): SplitPoint[] {
    const cuts: SplitPoint[] = []
    let rangeIndex = 0
    let bytesInEarlierRanges = 0
    let nextCutBytes = pieceBytes
    for (const point of this.index.splitPoints(span)) {
      while (rangeIndex < ranges.length && point.offset >= (ranges[rangeIndex].end ?? Infinity)) {
        bytesInEarlierRanges += this.sizeOf([ranges[rangeIndex]])
        rangeIndex++
      }
      if (rangeIndex === ranges.length) break
      const rangeStart = ranges[rangeIndex].start
      const bytesBeforePoint = bytesInEarlierRanges + blockOf(point.offset) - blockOf(rangeStart)
      if (point.offset < rangeStart || bytesBeforePoint < nextCutBytes) continue
      if (!isBefore(span.from, point) || !isBefore(point, span.to)) continue
      cuts.push(point)
      nextCutBytes = bytesBeforePoint + pieceBytes
    }
    return cuts
  }

  private mismatch(evidence: string): ModstreamError {
    const problem = `this index belongs to another file, or to an older version of ${this.source.name}: ${evidence}`
    return new ModstreamError('bad-index', problem, { file: this.index.name, remedy: REINDEX })
  }

  /**
   * The virtual offsets of a position in the inflated start of the file. A position between two blocks has several:
   * it is the end of one block and also the start of the next.
   */
  private async virtualOffsetsOf(position: number): Promise<VirtualOffset[]> {
    const head = await this.source.peek()
    const offsets: VirtualOffset[] = []
    let inflatedBytes = 0
    for (const [blockStart, blockEnd] of blocksIn(head)) {
      const offsetInBlock = position - inflatedBytes
      inflatedBytes += inflatedSize(head, blockEnd)
      if (position > inflatedBytes) continue
      if (position === inflatedBytes) offsets.push(virtualOffset(blockEnd, 0))
      if (offsetInBlock < MAX_BLOCK_BYTES) offsets.push(virtualOffset(blockStart, offsetInBlock))
      if (position < inflatedBytes) break
    }
    return offsets
  }

  private async contentAt(offset: VirtualOffset): Promise<OffsetContent> {
    const { source } = this
    // Only the end-of-file block is that short. Knowing this saves one request for a URL.
    const bytesLeft = (source.size ?? Infinity) - blockOf(offset)
    if (withinBlock(offset) === 0 && (bytesLeft === 0 || bytesLeft === EOF_BLOCK.length)) return 'end of file'
    try {
      const contigFieldEnd = FIELD.start
      const bytes = await collect(this.inflateFrom(offset), contigFieldEnd)
      if (bytes.length === 0) return 'end of file'
      const isUnplaced = bytes.length >= contigFieldEnd && viewOf(bytes).getInt32(FIELD.contig, true) === -1
      return isUnplaced ? 'unplaced read' : 'something else'
    } catch (error) {
      // An error with a cause comes from a real block that does not inflate. That is the BAM's fault, not the index's.
      if (hasCode(error, 'corrupt', 'truncated') && !error.cause) return 'something else'
      throw locate(error, { file: source.name })
    }
  }

  /** The inflated bytes from an offset on, reading no more of the file than two blocks can take. */
  private async *inflateFrom(offset: VirtualOffset): AsyncIterable<Uint8Array> {
    const twoBlocks = { read: (start: number) => this.source.read(start, start + 2 * MAX_BLOCK_BYTES) }
    for await (const { bytes, run } of inflateRange(twoBlocks, { start: offset }, this.runtime)) {
      if (run.offset === blockOf(offset) && withinBlock(offset) > firstBlockInflatedSize(run.blocks)) {
        throw new ModstreamError('corrupt', 'the offset lies past the end of its block')
      }
      yield bytes
    }
  }
}

function firstBlockInflatedSize(blocks: Uint8Array): number {
  const [firstBlock] = blocksIn(blocks)
  const [, end] = firstBlock
  return inflatedSize(blocks, end)
}

/** Splits ranges at the given points, which must lie inside them. There is one more part than there are cuts. */
export function splitRanges(ranges: readonly VirtualRange[], cuts: readonly SplitPoint[]): VirtualRange[][] {
  const parts: VirtualRange[][] = []
  let part: VirtualRange[] = []
  let cutIndex = 0
  for (const range of ranges) {
    let start = range.start
    while (cutIndex < cuts.length && cuts[cutIndex].offset < (range.end ?? Infinity)) {
      const cut = cuts[cutIndex].offset
      if (cut > start) part.push({ start, end: cut })
      parts.push(part)
      part = []
      start = cut
      cutIndex++
    }
    part.push({ start, end: range.end })
  }
  parts.push(part)
  return parts
}
