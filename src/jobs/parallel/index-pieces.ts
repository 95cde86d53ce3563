// Cuts local, indexed BAMs into pieces that workers read by themselves. The main thread then touches no read at all.

import { type IndexedBam, splitRanges } from '../../io/bam/indexed.ts'
import type { FileRanges, ReadHints } from '../../io/bam/stream.ts'
import type { VirtualRange } from '../../io/bgzf/range.ts'
import { isEverything, type Locus, type Span, widen } from '../../io/genome/span.ts'
import type { SplitPoint } from '../../io/index/query.ts'
import type { PieceSize } from './piece-size.ts'
import type { PieceTask } from './piece-task.ts'

export interface IndexedFile {
  path: string
  indexed: IndexedBam
}

/** What is to be read: a span, any margin around it, and any intervals that narrow it down. */
export interface Wanted extends Pick<ReadHints, 'intervalsOn'> {
  span: Span
  margin: number
}

function withMargin(span: Span, margin: number): Span {
  return isEverything(span) ? span : widen(span, margin)
}

/** The parts of a file that hold the wanted reads. */
export function rangesOf({ indexed }: IndexedFile, { span, margin, intervalsOn }: Wanted): VirtualRange[] {
  return indexed.ranges(withMargin(span, margin), intervalsOn)
}

/** Joins the ranges that follow each other directly, so that no block is inflated twice. */
function joinAdjacent(ranges: readonly VirtualRange[]): VirtualRange[] {
  const joined: VirtualRange[] = []
  for (const range of ranges) {
    const last = joined.at(-1)
    if (last?.end === range.start) last.end = range.end
    else joined.push({ ...range })
  }
  return joined
}

/** Pieces of whole reads, in file order. Each read is in exactly one. */
export function* indexPiecesByRead(file: IndexedFile, wanted: Wanted, size: PieceSize): Generator<PieceTask> {
  const { path, indexed } = file
  const { span } = wanted
  let allRanges = rangesOf(file, wanted)
  // A scan also meets records that no bin lists, so the whole file is read from its first record to its very end.
  if (isEverything(span) && !wanted.intervalsOn) allRanges = allRanges.slice(0, 1).map(({ start }) => ({ start }))
  const steps = splitRanges(allRanges, indexed.cuts(span, allRanges, size.smallest))
  let ranges: VirtualRange[] = []
  let inputBytes = 0
  let isFirst = true
  for (const [i, step] of steps.entries()) {
    for (const range of step) ranges.push(range)
    inputBytes += indexed.sizeOf(step)
    if (inputBytes < size.enough() && i < steps.length - 1) continue
    yield { description: { isFirst, window: span, files: [{ path, ranges: joinAdjacent(ranges), span }] }, inputBytes }
    ranges = []
    inputBytes = 0
    isFirst = false
  }
}

/** The compressed bytes before a cut that must be read again for the reads that cross it. */
function overlapAt(file: IndexedFile, cut: SplitPoint, wanted: Wanted): number {
  const span = { from: cut, to: { contig: cut.contig, position: cut.position + 1 } }
  const [before] = splitRanges(rangesOf(file, { ...wanted, span }), [cut])
  return file.indexed.sizeOf(before)
}

function pieceOf(files: readonly IndexedFile[], wanted: Wanted, isFirst: boolean): PieceTask {
  const span = withMargin(wanted.span, wanted.margin)
  const parts = files.map((file): FileRanges => ({ path: file.path, ranges: rangesOf(file, wanted), span }))
  const inputBytes = parts.reduce((sum, { ranges }, i) => sum + files[i].indexed.sizeOf(ranges), 0)
  return { description: { isFirst, window: wanted.span, files: parts }, inputBytes }
}

/** Pieces of the genome, in order, each with all the reads that overlap it. The largest file sets the cuts. */
export function* indexPiecesByPosition(
  files: readonly IndexedFile[],
  wanted: Wanted,
  size: PieceSize,
): Generator<PieceTask> {
  const sizes = files.map(file => file.indexed.sizeOf(rangesOf(file, wanted)))
  const largestSize = Math.max(...sizes)
  const largest = files[sizes.indexOf(largestSize)]
  const scaleToAll = sizes.reduce((sum, bytes) => sum + bytes, 0) / Math.max(1, largestSize)
  const allRanges = rangesOf(largest, wanted)
  const cuts = largest.indexed.cuts(wanted.span, allRanges, size.smallest / Math.max(1, scaleToAll))
  const steps = splitRanges(allRanges, cuts)
  let from: Locus = wanted.span.from
  let bytes = 0
  for (const [i, cut] of cuts.entries()) {
    bytes += scaleToAll * largest.indexed.sizeOf(steps[i])
    // The overlap takes a look-up, so it is asked for only once the piece is otherwise large enough.
    if (bytes < size.enough() || bytes < size.enough(scaleToAll * overlapAt(largest, cut, wanted))) continue
    const to = { contig: cut.contig, position: cut.position }
    yield pieceOf(files, { ...wanted, span: { from, to } }, from === wanted.span.from)
    from = to
    bytes = 0
  }
  yield pieceOf(files, { ...wanted, span: { from, to: wanted.span.to } }, from === wanted.span.from)
}
