// Reads the part of a bgzipped BED file that some regions need. Start at `openRegions`.
//
// The index only says where to look. Each stretch that is read begins one chunk before its regions and ends one chunk
// after them, and its first and last rows must lie where the index says. In a sorted file, that proves that no row of
// those regions is outside the stretch, whatever has happened to the file since it was indexed.

import { firstIndex } from '../../core/arrays.ts'
import { type Chunks, concat, decodeText, NO_BYTES } from '../../core/bytes.ts'
import { hasCode, locate, ModstreamError } from '../../core/errors.ts'
import { KB, LIMITS, tooLarge } from '../../core/limits.ts'
import { nearestContig } from '../../core/nearest.ts'
import { blockOf, compressedSize, inflateRange, type VirtualRange } from '../bgzf/range.ts'
import { compressionOf } from '../compression.ts'
import type { Runtime } from '../runtime.ts'
import { OnceSource } from '../source/once.ts'
import { closingAfter, type Input, openSibling, openSource } from '../source/open.ts'
import type { InputOptions } from '../source/options.ts'
import { PeekableSource } from '../source/peekable.ts'
import { LF } from '../text/lines.ts'
import { readTabixIndex, type TabixChunk, type TabixIndex } from './tabix-parse.ts'

/** Positions on a contig: 0-based, with the end not included. */
export interface WantedRegion {
  contig: string
  start: number
  end: number
}

/** The options of `openRegions`. */
export interface RegionOptions extends InputOptions {
  /** The index, if it is not beside the file, or false to use none. */
  index?: Input | PeekableSource | false
}

/** What to read in place of a file. */
export interface RegionSource {
  /** Has every row of the regions, once and in the file's order, and other rows too. It may be the file itself. */
  source: PeekableSource
  /** All the contigs that the file has rows on, if only a part of it is read. */
  contigs?: string[]
}

/** The chunks `first` to `last` of the whole file, both included. */
interface Stretch {
  first: number
  last: number
}

/** Where a row is, as its first two columns say. */
interface RowPlace {
  contig: string
  start: number
}

const INDEX_NAMES = [(path: string): string => `${path}.tbi`, (path: string): string => `${path}.csi`]
const REINDEX = 'Index the file again with modstream index, or delete the index: none is needed.'
const MISMATCH = 'the index does not match the file'

/** Stretches with fewer compressed bytes than this between them are read as one, which costs less than a seek. */
const MAX_LOCAL_GAP = 32 * KB
const MAX_REMOTE_GAP = 256 * KB
/** If the regions need a larger share of the file than this, all of it is read. */
const MAX_SHARE = 0.5
/** An index that was made with tabix's -b 2 and without -0 files each row one base too early. */
const SLACK = 1

const ROW_START = /^([^#\t][^\t]*)\t(\d+)\t/

function placeOf(line: Uint8Array): RowPlace | undefined {
  const match = ROW_START.exec(decodeText(line))
  return match ? { contig: match[1], start: Number(match[2]) } : undefined
}

/** The place of the first row in some whole lines. */
function firstRowOf(lines: Uint8Array): RowPlace | undefined {
  for (let start = 0; start < lines.length; ) {
    const end = lines.indexOf(LF, start) + 1
    const place = placeOf(lines.subarray(start, end))
    if (place) return place
    start = end
  }
  return undefined
}

/** The place of the last row in some whole lines. */
function lastRowOf(lines: Uint8Array): RowPlace | undefined {
  for (let end = lines.length; end > 0; ) {
    const start = lines.subarray(0, end - 1).lastIndexOf(LF) + 1
    const place = placeOf(lines.subarray(start, end))
    if (place) return place
    end = start
  }
  return undefined
}

function isInBin(row: RowPlace | undefined, { contig, binStart, binEnd }: TabixChunk): boolean {
  return row?.contig === contig && row.start >= binStart && row.start < binEnd + SLACK
}

/** A bgzipped BED file with its index. */
class IndexedBed {
  readonly contigs: string[]
  private readonly source: PeekableSource
  private readonly runtime: Runtime
  /** All the chunks, in file order. */
  private readonly chunks: TabixChunk[] = []
  /** For each chunk, the largest end of a bin among the chunks of its contig up to this one. */
  private readonly largestEnds: number[] = []
  /** For each chunk, the largest start of a bin among the same chunks. No row from there on starts before it. */
  private readonly largestStarts: number[] = []
  /** The index of each contig's first chunk, and its number of chunks. */
  private readonly chunksOfContigs = new Map<string, { first: number; count: number }>()

  constructor(source: PeekableSource, index: TabixIndex, runtime: Runtime) {
    this.source = source
    this.runtime = runtime
    this.contigs = [...index.keys()]
    for (const [contig, chunks] of index) {
      this.chunksOfContigs.set(contig, { first: this.chunks.length, count: chunks.length })
      let largestStart = 0
      let largestEnd = 0
      for (const chunk of chunks) {
        largestStart = Math.max(largestStart, chunk.binStart)
        largestEnd = Math.max(largestEnd, chunk.binEnd)
        this.chunks.push(chunk)
        this.largestStarts.push(largestStart)
        this.largestEnds.push(largestEnd)
      }
    }
  }

  get isEmpty(): boolean {
    return this.chunks.length === 0
  }

  /** Throws unless the file starts and ends as the index says. Nearly any change to a file moves its last chunk. */
  async checkEnds(): Promise<void> {
    const { chunks } = this
    if (chunks.some((chunk, i) => i > 0 && chunk.offset < chunks[i - 1].offset)) throw this.mismatch()
    for (const chunk of new Set([chunks.length - 1, 0])) {
      for await (const _ of this.linesOf({ first: chunk, last: chunk })) {
        // Reading a stretch checks it.
      }
    }
  }

  /**
   * The stretches that hold the regions, in order and apart. The file's first chunk is always among them, so that a
   * reader sees the header, and the codes of a file that has no row in the regions.
   */
  stretchesFor(regions: readonly WantedRegion[]): Stretch[] {
    const maxGap = this.source.remote ? MAX_REMOTE_GAP : MAX_LOCAL_GAP
    const stretches = [...regions, ...this.nearestContigOf(regions)].flatMap(region => this.stretchOf(region) ?? [])
    stretches.sort((a, b) => a.first - b.first)
    const merged: Stretch[] = [{ first: 0, last: 0 }]
    for (const stretch of stretches) {
      const previous = merged[merged.length - 1]
      const isNear = stretch.first <= previous.last || this.bytesBetween(previous, stretch) <= maxGap
      if (isNear) previous.last = Math.max(previous.last, stretch.last)
      else merged.push(stretch)
    }
    return merged
  }

  /** About how many bytes of the file the stretches take. */
  sizeOf(stretches: readonly Stretch[]): number {
    const ranges = stretches.map(stretch => this.rangeOf(stretch))
    return compressedSize(ranges, this.source.size)
  }

  /** Yields the whole lines of a stretch. Throws if they are not those that the index describes. */
  async *linesOf(stretch: Stretch): Chunks {
    const lastChunk = this.chunks[stretch.last]
    const isFileEnd = stretch.last === this.chunks.length - 1
    let lastRow: RowPlace | undefined
    for await (const lines of this.wholeLines(this.rangeOf(stretch))) {
      const firstRow = lastRow ? undefined : firstRowOf(lines)
      if (firstRow && !isInBin(firstRow, this.chunks[stretch.first])) throw this.mismatch()
      lastRow = lastRowOf(lines) ?? lastRow
      // Rows that were added to the end of the file show at once, and need not all be read.
      if (lastRow && isFileEnd && !this.isIndexed(lastRow)) throw this.mismatch()
      yield lines
    }
    const endsInLastChunk = lastRow?.contig === lastChunk.contig && lastRow.start >= this.largestStarts[stretch.last]
    if (!endsInLastChunk) throw this.mismatch()
  }

  /** The start of the contig that the first unknown name may mean, so that a reader can name that contig in its error. */
  private nearestContigOf(regions: readonly WantedRegion[]): WantedRegion[] {
    const unknown = regions.find(({ contig }) => !this.chunksOfContigs.has(contig))
    const contig = unknown && nearestContig(unknown.contig, this.contigs)
    return contig === undefined ? [] : [{ contig, start: 0, end: 1 }]
  }

  private isIndexed({ contig, start }: RowPlace): boolean {
    const chunks = this.chunksOfContigs.get(contig)
    return chunks !== undefined && start < this.largestEnds[chunks.first + chunks.count - 1] + SLACK
  }

  /** From the last chunk that starts before a region to the first that starts after it. */
  private stretchOf({ contig, start, end }: WantedRegion): Stretch | undefined {
    const chunks = this.chunksOfContigs.get(contig)
    if (!chunks) return undefined
    const { first, count } = chunks
    const firstInside = first + firstIndex(count, i => this.largestEnds[first + i] + SLACK > start)
    const firstAfter = first + firstIndex(count, i => this.largestStarts[first + i] >= end)
    return {
      first: Math.max(0, firstInside - 1),
      last: Math.min(this.chunks.length - 1, Math.max(firstInside, firstAfter)),
    }
  }

  private bytesBetween(earlier: Stretch, later: Stretch): number {
    return blockOf(this.chunks[later.first].offset) - blockOf(this.chunks[earlier.last + 1].offset)
  }

  /** The first and the last chunk reach to the ends of the file. */
  private rangeOf({ first, last }: Stretch): VirtualRange {
    return { start: first === 0 ? 0n : this.chunks[first].offset, end: this.chunks.at(last + 1)?.offset }
  }

  /** The text of a range, in pieces that end with a line end. */
  private async *wholeLines(range: VirtualRange): Chunks {
    let unfinishedLine = NO_BYTES
    try {
      for await (const { bytes } of inflateRange(this.source, range, this.runtime)) {
        const text = unfinishedLine.length > 0 ? concat([unfinishedLine, bytes]) : bytes
        const linesEnd = text.lastIndexOf(LF) + 1
        unfinishedLine = text.subarray(linesEnd)
        if (unfinishedLine.length > LIMITS.textLineBytes) throw tooLarge('a line', LIMITS.textLineBytes)
        if (linesEnd > 0) yield text.subarray(0, linesEnd)
      }
    } catch (error) {
      if (!hasCode(error, 'corrupt', 'truncated')) throw error
      const problem = `${MISMATCH}, or the file is damaged (${error.problem})`
      throw new ModstreamError('bad-index', problem, { file: this.source.name, remedy: REINDEX })
    }
    if (unfinishedLine.length === 0) return
    if (range.end !== undefined) throw this.mismatch()
    yield concat([unfinishedLine, Uint8Array.of(LF)])
  }

  private mismatch(): ModstreamError {
    return new ModstreamError('bad-index', MISMATCH, { file: this.source.name, remedy: REINDEX })
  }
}

/** Opens the index that the options name, or else the one beside the file. */
async function findIndex(
  source: PeekableSource,
  runtime: Runtime,
  options: RegionOptions,
): Promise<PeekableSource | undefined> {
  if (options.index === false) return undefined
  const inform = (message: string): void => options.onNotice?.({ level: 'info', message })
  const canSeek = compressionOf(await source.peek()) === 'bgzf' && source.access === 'random'
  if (!canSeek) {
    if (options.index) inform(`${source.name} cannot be read through an index, so all of it is read.`)
    return undefined
  }
  if (options.index) return openSource(options.index, runtime, options, LIMITS.indexBytes)
  const sibling = await openSibling(source, INDEX_NAMES, options, LIMITS.indexBytes)
  if (!sibling && source.remote) inform(`${source.name}: no index was found beside it, so the whole file is read.`)
  return sibling
}

/** Loads a file's index, and checks it against the file. Returns undefined if the whole file has to be read instead. */
async function openIndexed(
  source: PeekableSource,
  runtime: Runtime,
  options: RegionOptions,
): Promise<IndexedBed | undefined> {
  const indexSource = await findIndex(source, runtime, options)
  if (!indexSource) return undefined
  try {
    const index = await closingAfter(indexSource, () => readTabixIndex(indexSource, runtime))
    const indexed = new IndexedBed(source, index, runtime)
    if (indexed.isEmpty) return undefined
    await indexed.checkEnds()
    return indexed
  } catch (error) {
    if (!hasCode(error, 'bad-index', 'corrupt', 'truncated')) throw error
    // The whole file gives the same rows, so a bad index is only a warning, unless the user named that index.
    if (options.index) throw locate(error, { file: indexSource.name, remedy: REINDEX })
    const message = `${indexSource.name}: ${error.problem}, so the whole file is read instead. ${REINDEX}`
    options.onNotice?.({ level: 'warning', message })
    return undefined
  }
}

/**
 * Narrows a BED file, such as bedMethyl, to what some regions need, if it has a tabix index and that saves time. Any
 * reader of text can read the result, once. The caller still has to pick the rows that it wants, and to close `source`.
 */
export async function openRegions(
  source: PeekableSource,
  regions: readonly WantedRegion[],
  runtime: Runtime,
  options: RegionOptions,
): Promise<RegionSource> {
  const indexed = await openIndexed(source, runtime, options)
  if (!indexed) return { source }
  const stretches = indexed.stretchesFor(regions)
  if (indexed.sizeOf(stretches) > MAX_SHARE * (source.size ?? Infinity)) return { source }
  async function* lines(file: IndexedBed): Chunks {
    for (const stretch of stretches) yield* file.linesOf(stretch)
  }
  // The name shows that a line number in a message is not that of the whole file.
  const part = new OnceSource(`the part of ${source.name} around the regions`, lines(indexed))
  return { source: new PeekableSource(part, options), contigs: indexed.contigs }
}
