// Reads a file as if it had another header, with the same contigs in another order. Throughout, `newIds[n]` is the
// number in the new header of the file's contig n.

import { viewOf } from '../../core/bytes.ts'
import { MAX_POSITION } from '../../core/limits.ts'
import type { Header } from '../genome/header.ts'
import { mergeIntervals } from '../genome/intervals.ts'
import { EVERYTHING, intersect, isEverything, type Span, UNPLACED } from '../genome/span.ts'
import { FIELD, type Origin, Read } from './read.ts'
import type { ReadBatches, ReadHints, ReadSource } from './stream.ts'

/** A copy of a read under the contig numbers of another header. */
export function renumbered(read: Read, newIds: Int32Array, origin: Origin): Read {
  const bytes = read.record.slice()
  const view = viewOf(bytes)
  for (const field of [FIELD.contig, FIELD.mateContig]) {
    const oldId = view.getInt32(field, true)
    view.setInt32(field, newIds[oldId] ?? -1, true)
  }
  return new Read(origin, bytes, view, 0)
}

const WHOLE_CONTIG = mergeIntervals([[0, MAX_POSITION]])

/** A file's contig numbers in the order that `newIds` gives them, followed by `UNPLACED`. */
function inNewOrder(newIds: Int32Array): number[] {
  const contigs = Array.from(newIds.keys()).sort((a, b) => newIds[a] - newIds[b])
  return [...contigs, UNPLACED]
}

/** Splits contig numbers wherever they decrease, because one pass over a sorted file gives them only in ascending order. */
function ascendingRuns(contigs: readonly number[]): number[][] {
  const runs: number[][] = []
  for (const [i, contig] of contigs.entries()) {
    if (i === 0 || contig < contigs[i - 1]) runs.push([])
    runs[runs.length - 1].push(contig)
  }
  return runs
}

/** How many passes over a sorted file it takes to give its reads in the order of their new contig numbers. */
export function passesToReorder(newIds: Int32Array): number {
  return ascendingRuns(inNewOrder(newIds)).length
}

/** The reads of a sorted file as if it had `header`, in which `newIds` gives the number of each of its contigs. */
export function renumberedSource(readSource: ReadSource, header: Header, newIds: Int32Array): ReadSource {
  const newId = (contig: number): number => (contig === UNPLACED ? UNPLACED : newIds[contig])
  // A region is either everything or a part of one contig.
  const { from, to } = readSource.origin.region
  const region = isEverything(readSource.origin.region)
    ? EVERYTHING
    : { from: { ...from, contig: newId(from.contig) }, to: { ...to, contig: newId(to.contig) } }
  const origin: Origin = { file: readSource.origin.file, header, region }
  const ordered = inNewOrder(newIds)

  /** The file's numbers of the contigs that an op wants, in their new order. */
  function contigsIn({ span = EVERYTHING, replacesRegion }: ReadHints): number[] {
    const wanted = replacesRegion ? span : intersect(span, region)
    return ordered.filter(contig => newId(contig) >= wanted.from.contig && newId(contig) <= wanted.to.contig)
  }

  /** Translates an op's hints into the file's contig numbers, for one pass over `contigs`. */
  function hintsForFile(
    { span = EVERYTHING, intervalsOn, margin }: ReadHints,
    contigs: ReadonlySet<number>,
  ): ReadHints {
    const ascending = [...contigs].sort((a, b) => a - b)
    const first = ascending[0]
    const last = ascending[ascending.length - 1]
    const startPosition = newId(first) === span.from.contig ? span.from.position : -Infinity
    const endPosition = newId(last) === span.to.contig ? span.to.position : Infinity
    const fileSpan: Span = {
      from: { contig: first, position: startPosition },
      to: last === UNPLACED ? EVERYTHING.to : { contig: last, position: endPosition },
    }
    // Intervals let an index skip the contigs between, but they would also leave out the reads without a contig.
    if (!intervalsOn && last === UNPLACED) return { span: fileSpan, margin }
    const wantedOn = intervalsOn ?? (() => WHOLE_CONTIG)
    return {
      span: fileSpan,
      margin,
      intervalsOn: contig => (contigs.has(contig) ? wantedOn(newIds[contig]) : undefined),
    }
  }

  async function* readsOn(contigs: ReadonlySet<number>, batches: ReadBatches): ReadBatches {
    for await (const batch of batches) {
      const reads = batch.filter(read => contigs.has(read.sortContig))
      if (reads.length > 0) yield reads.map(read => renumbered(read, newIds, origin))
    }
  }

  return {
    ...readSource,
    origin,
    async *fetch(hints) {
      for (const run of ascendingRuns(contigsIn(hints))) {
        const contigs = new Set(run)
        yield* readsOn(contigs, readSource.fetch(hintsForFile(hints, contigs)))
      }
    },
    head: () => readsOn(new Set(ordered), readSource.head()),
    async slices(hints, sampleSize) {
      const contigs = new Set(contigsIn(hints))
      if (contigs.size === 0) return []
      const fileHints = { ...hintsForFile(hints, contigs), replacesRegion: hints.replacesRegion }
      const slices = await readSource.slices(fileHints, sampleSize)
      return slices.map(slice => ({ open: expectedReads => readsOn(contigs, slice.open(expectedReads)) }))
    },
  }
}
