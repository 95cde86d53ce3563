// A .crai is a gzipped table with one line for each slice and contig: the contig's id, the start and the length of what
// the slice covers of it, the offset of its container, and two columns that place the slice in the container.

import { collect } from '../../core/bytes.ts'
import { hasCode, locate, ModstreamError, quote } from '../../core/errors.ts'
import { KB } from '../../core/limits.ts'
import type { ReadHints } from '../bam/stream.ts'
import { overlapsAny } from '../genome/intervals.ts'
import { overlaps, type Span, UNPLACED } from '../genome/span.ts'
import type { Runtime } from '../runtime.ts'
import type { PeekableSource } from '../source/peekable.ts'
import { readLines } from '../text/read.ts'
import {
  type ContainerHeader,
  EOF_CONTAINER,
  isEofContainer,
  parseContainerHeader,
  SEVERAL_CONTIGS,
} from './container.ts'

export const REINDEX_CRAM = 'Index the CRAM again (samtools index), or delete the index: none is needed.'

const CRAI_LINE = /^(-?\d+)\t(-?\d+)\t(-?\d+)\t(\d+)\t\d+\t\d+$/
/** Enough for the header of a container with thousands of slices. */
const CONTAINER_HEADER_BYTES = 16 * KB

/** The part of a contig that some records cover, as in a container's header. */
type Extent = Pick<ContainerHeader, 'contig' | 'start' | 'end'>

/** Bytes [start, end) of a CRAM, which hold whole containers. */
export interface ByteRange {
  start: number
  end: number
}

interface IndexedContainer extends ByteRange {
  extents: Extent[]
}

/** Whether records with this extent may overlap a span, and also its intervals if there are any. */
export function mayOverlap(
  { contig, start, end }: Extent,
  span: Span,
  intervalsOn?: ReadHints['intervalsOn'],
): boolean {
  if (contig === SEVERAL_CONTIGS) return true
  if (contig < 0) return span.to.contig > UNPLACED && !intervalsOn
  // A read that covers no bases, such as an unmapped one beside its mate, counts as covering one.
  const reach = Math.max(start, end) + 1
  if (!overlaps(span, contig, start, reach)) return false
  if (!intervalsOn) return true
  const intervals = intervalsOn(contig)
  return intervals !== undefined && overlapsAny(intervals, start, reach)
}

async function readContainers(index: PeekableSource, runtime: Runtime): Promise<IndexedContainer[]> {
  const byOffset = new Map<number, IndexedContainer>()
  await readLines(index, runtime, line => {
    const fields = CRAI_LINE.exec(line)
    if (!fields) throw new ModstreamError('bad-index', `${quote(line)} is not a line of a CRAM index`)
    const [contig, position, length, offset] = fields.slice(1).map(Number)
    const container = byOffset.get(offset) ?? { start: offset, end: offset, extents: [] }
    container.extents.push({ contig, start: position - 1, end: position - 1 + length })
    byOffset.set(offset, container)
  })
  const containers = [...byOffset.values()].sort((a, b) => a.start - b.start)
  for (let i = 1; i < containers.length; i++) containers[i - 1].end = containers[i].start
  return containers
}

/** The header of the container at an offset, or undefined if none starts there. */
async function headerAt(cram: PeekableSource, offset: number): Promise<ContainerHeader | undefined> {
  if (offset >= (cram.size ?? Infinity)) return undefined
  const bytes = await collect(cram.read(offset, offset + CONTAINER_HEADER_BYTES))
  try {
    return parseContainerHeader(bytes)
  } catch (error) {
    if (hasCode(error, 'corrupt', 'too-large')) return undefined
    throw error
  }
}

/** Whether nothing but the end-of-file container follows an offset. */
async function endsAt(cram: PeekableSource, offset: number): Promise<boolean> {
  if (cram.size !== undefined) return cram.size === offset + EOF_CONTAINER.length
  return isEofContainer(await collect(cram.read(offset, offset + EOF_CONTAINER.length + 1)))
}

/** Says which containers of a CRAM to read for a span. */
export class CramIndex {
  private readonly containers: readonly IndexedContainer[]

  private constructor(containers: readonly IndexedContainer[]) {
    this.containers = containers
  }

  /**
   * Reads an index and closes its source. A stale index, or that of another file, would lose reads without any error,
   * so its first and last containers are checked against the CRAM. Any fault has the code `bad-index`.
   */
  static async read(
    index: PeekableSource,
    cram: PeekableSource,
    headerEnd: number,
    runtime: Runtime,
  ): Promise<CramIndex> {
    function mismatch(evidence: string): ModstreamError {
      const problem = `this index belongs to another file, or to an older version of ${cram.name}: ${evidence}`
      return new ModstreamError('bad-index', problem, { file: index.name, remedy: REINDEX_CRAM })
    }
    const containers = await readContainers(index, runtime).catch((error: unknown) => {
      const isDamaged = hasCode(error, 'bad-index', 'truncated', 'corrupt', 'wrong-format')
      const reported = isDamaged ? new ModstreamError('bad-index', error.problem) : error
      throw locate(reported, { file: index.name, remedy: REINDEX_CRAM })
    })
    const last = containers.at(-1)
    if (last) {
      if (containers[0].start !== headerEnd) throw mismatch('the first container is not where it says')
      const header = await headerAt(cram, last.start)
      if (!header) throw mismatch('the last container is not where it says')
      last.end = last.start + header.totalBytes
    }
    if (!(await endsAt(cram, last?.end ?? headerEnd))) throw mismatch('the file does not end where it says')
    return new CramIndex(containers)
  }

  /** The containers that may hold reads of a span, or only of some intervals in it, in file order. */
  containersIn(span: Span, intervalsOn?: ReadHints['intervalsOn']): ByteRange[] {
    return this.containers.filter(({ extents }) => extents.some(extent => mayOverlap(extent, span, intervalsOn)))
  }
}

export const sizeOf = (ranges: readonly ByteRange[]): number =>
  ranges.reduce((sum, { start, end }) => sum + end - start, 0)

/** Joins the ranges that follow each other directly, so that they take one request. */
export function joinAdjacent(ranges: readonly ByteRange[]): ByteRange[] {
  const joined: ByteRange[] = []
  for (const { start, end } of ranges) {
    const last = joined.at(-1)
    if (last?.end === start) last.end = end
    else joined.push({ start, end })
  }
  return joined
}

/** Divides containers into runs of at least `minBytes`, apart from the last. There is always at least one run. */
export function runsOf(containers: readonly ByteRange[], minBytes: number): ByteRange[][] {
  const runs: ByteRange[][] = [[]]
  let runBytes = 0
  for (const container of containers) {
    if (runBytes >= minBytes) {
      runs.push([])
      runBytes = 0
    }
    runs[runs.length - 1].push(container)
    runBytes += container.end - container.start
  }
  return runs
}
