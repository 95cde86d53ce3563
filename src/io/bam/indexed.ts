import { collect, viewOf } from '../../core/bytes.ts'
import { hasCode, locate, ModstreamError } from '../../core/errors.ts'
import { KB, LIMITS, MB, tooLarge } from '../../core/limits.ts'
import { blocksIn, EOF_BLOCK, inflatedSize, MAX_BLOCK } from '../bgzf/block.ts'
import { blockOf, inflateRange, type VirtualOffset, type VirtualRange, withinBlock } from '../bgzf/range.ts'
import { compressionOf, decompress } from '../compression.ts'
import { EVERYTHING, isBefore, type Span, UNPLACED } from '../genome/span.ts'
import { IndexFile, REINDEX } from '../index/parse.ts'
import { BamIndex, type Landmark } from '../index/query.ts'
import type { Runtime } from '../runtime.ts'
import { closingAfter } from '../source/open.ts'
import type { PeekableSource } from '../source/peekable.ts'
import type { ParsedHeader } from './header.ts'
import { FIELD } from './read.ts'
import type { ReadHints } from './stream.ts'

export const INDEX_NAMES: readonly ((path: string) => string)[] = [
  path => `${path}.bai`,
  path => `${path.replace(/\.bam$/i, '')}.bai`,
  path => `${path}.csi`,
]

/** Unwanted bytes that are cheaper to read than to skip. */
const GAP = { local: 64 * KB, remote: MB }

export async function readIndex(source: PeekableSource, runtime: Runtime): Promise<BamIndex> {
  return closingAfter(source, async () => {
    try {
      const content = decompress(source.read(0), compressionOf(await source.peek()), runtime)
      const bytes = await collect(content, LIMITS.indexBytes)
      if (bytes.length >= LIMITS.indexBytes) throw tooLarge('the index', LIMITS.indexBytes)
      return new BamIndex(source.name, new IndexFile(bytes))
    } catch (error) {
      const damage = hasCode(error, 'truncated', 'corrupt')
      throw locate(damage ? new ModstreamError('bad-index', error.problem) : error, {
        file: source.name,
        remedy: REINDEX,
      })
    }
  })
}

function firstBlockSize(blocks: Uint8Array): number {
  const [[, end]] = blocksIn(blocks)
  return inflatedSize(blocks, end)
}

/** A BAM with its index: which bytes to read for what. */
export class IndexedBam {
  readonly index: BamIndex
  /** The file offset of the block in which the placed reads end. */
  endsAt = 0
  private readonly source: PeekableSource
  private readonly runtime: Runtime
  /** Where the reads without a contig begin, if there are any. */
  private unplaced: VirtualOffset | undefined

  private constructor(source: PeekableSource, index: BamIndex, runtime: Runtime) {
    this.source = source
    this.index = index
    this.runtime = runtime
  }

  /** Another file's index gives wrong reads without a sign, so its first and last offsets are tried against the BAM. */
  static async join(
    source: PeekableSource,
    parsed: ParsedHeader,
    index: BamIndex,
    runtime: Runtime,
  ): Promise<IndexedBam> {
    const bam = new IndexedBam(source, index, runtime)
    const contigs = parsed.header.contigs.length
    if (index.contigCount !== contigs) throw bam.mismatch(`it lists ${index.contigCount} contigs, not ${contigs}`)
    const headerEnd = await bam.offsetsOf(parsed.size)
    const extent = index.extentOf(index.contigsIn(EVERYTHING))
    if (extent && !headerEnd.includes(extent.start)) throw bam.mismatch('the first read is not where it says')
    const end = extent?.end ?? headerEnd[0]
    bam.endsAt = blockOf(end)
    const following = await bam.contigAt(end)
    if (following === -1) bam.unplaced = end
    else if (following !== undefined)
      throw bam.mismatch(
        `the last read is not where it says${source.size === undefined ? ', or the BAM was cut short' : ''}`,
      )
    return bam
  }

  private mismatch(evidence: string): ModstreamError {
    const problem = `this index belongs to another file, or to an older version of ${this.source.name}: ${evidence}`
    return new ModstreamError('bad-index', problem, { file: this.index.name, remedy: REINDEX })
  }

  /** The stretches of the file that hold the reads of a span. */
  ranges(span: Span, intervalsOn?: ReadHints['intervalsOn']): VirtualRange[] {
    const ranges: VirtualRange[] = this.index.chunks(span, this.source.remote ? GAP.remote : GAP.local, intervalsOn)
    if (this.unplaced !== undefined && span.to.contig > UNPLACED && !intervalsOn) ranges.push({ start: this.unplaced })
    return ranges
  }

  /** Compressed bytes in some ranges. */
  sizeOf(ranges: readonly VirtualRange[]): number {
    const endOf = ({ start, end }: VirtualRange): number =>
      end === undefined ? (this.source.size ?? blockOf(start)) : blockOf(end)
    return ranges.reduce((sum, range) => sum + endOf(range) - blockOf(range.start), 0)
  }

  /** Places inside `ranges` that part them into pieces of at least `bytes`, as far as the index can tell. */
  cuts(span: Span, ranges: readonly VirtualRange[], bytes: number): Landmark[] {
    const cuts: Landmark[] = []
    let range = 0
    let before = 0
    let next = bytes
    for (const mark of this.index.landmarks(span)) {
      while (range < ranges.length && mark.offset >= (ranges[range].end ?? Infinity))
        before += this.sizeOf([ranges[range++]])
      if (range === ranges.length) break
      const done = before + blockOf(mark.offset) - blockOf(ranges[range].start)
      if (mark.offset < ranges[range].start || done < next) continue
      if (!isBefore(span.from, mark) || !isBefore(mark, span.to)) continue
      cuts.push(mark)
      next = done + bytes
    }
    return cuts
  }

  /** The virtual offsets of a content position in the file's head: at a block's edge there are several. */
  private async offsetsOf(position: number): Promise<VirtualOffset[]> {
    const head = await this.source.peek()
    const offsets: VirtualOffset[] = []
    let passed = 0
    for (const [start, end] of blocksIn(head)) {
      const within = position - passed
      passed += inflatedSize(head, end)
      if (position > passed) continue
      if (position === passed) offsets.push(BigInt(end) << 16n)
      if (within < MAX_BLOCK) offsets.push((BigInt(start) << 16n) | BigInt(within))
      if (position < passed) break
    }
    return offsets
  }

  /** The contig of the record at an offset: undefined at the end of the file, NaN if no record can start there. */
  private async contigAt(offset: VirtualOffset): Promise<number | undefined> {
    const { source, runtime } = this
    const block = blockOf(offset)
    // Only the end-of-file block is that short, and knowing so spares a URL one request.
    const left = (source.size ?? Infinity) - block
    if (withinBlock(offset) === 0 && (left === 0 || left === EOF_BLOCK.length)) return undefined
    const window = { read: (start: number) => source.read(start, start + 2 * MAX_BLOCK) }
    const pieces = async function* (): AsyncIterable<Uint8Array> {
      for await (const { bytes, run } of inflateRange(window, { start: offset }, runtime)) {
        if (run.offset === block && withinBlock(offset) > firstBlockSize(run.blocks))
          throw new ModstreamError('corrupt', 'the offset lies past the end of its block')
        yield bytes
      }
    }
    try {
      const bytes = await collect(pieces(), FIELD.start)
      if (bytes.length === 0) return undefined
      return bytes.length < FIELD.start ? Number.NaN : viewOf(bytes).getInt32(FIELD.contig, true)
    } catch (error) {
      // A block that is there but does not inflate has a cause, and is the BAM's own fault.
      if (hasCode(error, 'corrupt', 'truncated') && !error.cause) return Number.NaN
      throw locate(error, { file: source.name })
    }
  }
}

/** Parts ranges at the given offsets, which must lie inside them. */
export function splitRanges(ranges: readonly VirtualRange[], cuts: readonly Landmark[]): VirtualRange[][] {
  const parts: VirtualRange[][] = [[]]
  let cut = 0
  for (let { start, end } of ranges) {
    for (; cut < cuts.length && cuts[cut].offset < (end ?? Infinity); cut++) {
      if (cuts[cut].offset > start) parts[parts.length - 1].push({ start, end: cuts[cut].offset })
      parts.push([])
      start = cuts[cut].offset
    }
    parts[parts.length - 1].push({ start, end })
  }
  return parts
}
