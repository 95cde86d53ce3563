import { viewOf } from '../../core/bytes.ts'
import { MAX_POSITION } from '../../core/limits.ts'
import type { Header } from '../genome/header.ts'
import { mergeIntervals } from '../genome/intervals.ts'
import { EVERYTHING, intersect, isEverything, type Span, UNPLACED } from '../genome/span.ts'
import { FIELD, type Origin, Read } from './read.ts'
import type { ReadBatches, ReadHints, ReadSource } from './stream.ts'

/** A copy of a read under the contig numbers of another header. */
export function renumbered(read: Read, ids: Int32Array, origin: Origin): Read {
  const bytes = read.record.slice()
  const view = viewOf(bytes)
  for (const field of [FIELD.contig, FIELD.mateContig])
    view.setInt32(field, ids[view.getInt32(field, true)] ?? -1, true)
  return new Read(origin, bytes, view, 0)
}

const WHOLE_CONTIG = mergeIntervals([[0, MAX_POSITION]])

/** A file's contig numbers in the order that `ids` gives them, and last the number of the reads without a contig. */
function inNewOrder(ids: Int32Array): number[] {
  return [...Array.from(ids.keys()).sort((a, b) => ids[a] - ids[b]), UNPLACED]
}

/** Cuts contig numbers wherever they fall, since one pass over a sorted file gives only rising ones. */
function risingRuns(contigs: readonly number[]): number[][] {
  const runs: number[][] = []
  for (const [at, contig] of contigs.entries()) {
    if (at === 0 || contig < contigs[at - 1]) runs.push([])
    runs[runs.length - 1].push(contig)
  }
  return runs
}

/** How many passes over a sorted file it takes to give its reads in the order of their new contig numbers. */
export const passesToReorder = (ids: Int32Array): number => risingRuns(inNewOrder(ids)).length

/** The reads of a sorted file as if it had `header`, in which `ids` gives the number of each of its contigs. */
export function renumberedSource(readSource: ReadSource, header: Header, ids: Int32Array): ReadSource {
  const newId = (contig: number): number => (contig === UNPLACED ? UNPLACED : ids[contig])
  // A region is either everything or a part of one contig.
  const { from, to } = readSource.origin.region
  const region = isEverything(readSource.origin.region)
    ? EVERYTHING
    : { from: { ...from, contig: newId(from.contig) }, to: { ...to, contig: newId(to.contig) } }
  const origin: Origin = { file: readSource.origin.file, header, region }
  const ordered = inNewOrder(ids)

  function contigsIn({ span = EVERYTHING }: ReadHints): number[] {
    const wanted = intersect(span, region)
    return ordered.filter(contig => newId(contig) >= wanted.from.contig && newId(contig) <= wanted.to.contig)
  }

  /** A focus in the file's own numbers that takes in all that `focus` wants of `contigs`. */
  function ownFocus({ span = EVERYTHING, intervalsOn, margin }: ReadHints, contigs: ReadonlySet<number>): ReadHints {
    const rising = [...contigs].sort((a, b) => a - b)
    const first = rising[0]
    const last = rising[rising.length - 1]
    const ownSpan: Span = {
      from: { contig: first, position: newId(first) === span.from.contig ? span.from.position : -Infinity },
      to:
        last === UNPLACED
          ? EVERYTHING.to
          : { contig: last, position: newId(last) === span.to.contig ? span.to.position : Infinity },
    }
    // Intervals let an index skip the contigs between, but they would also leave out the reads without a contig.
    if (!intervalsOn && last === UNPLACED) return { span: ownSpan, margin }
    const wantedOn = intervalsOn ?? (() => WHOLE_CONTIG)
    return { span: ownSpan, margin, intervalsOn: contig => (contigs.has(contig) ? wantedOn(ids[contig]) : undefined) }
  }

  async function* readsOn(contigs: ReadonlySet<number>, batches: ReadBatches): ReadBatches {
    for await (const batch of batches) {
      const reads = batch.filter(read => contigs.has(read.sortContig))
      if (reads.length > 0) yield reads.map(read => renumbered(read, ids, origin))
    }
  }

  return {
    ...readSource,
    origin,
    async *fetch(focus) {
      for (const run of risingRuns(contigsIn(focus))) {
        const contigs = new Set(run)
        yield* readsOn(contigs, readSource.fetch(ownFocus(focus, contigs)))
      }
    },
    head: () => readsOn(new Set(ordered), readSource.head()),
    async slices(focus, wanted) {
      const contigs = new Set(contigsIn(focus))
      if (contigs.size === 0) return []
      const slices = await readSource.slices(ownFocus(focus, contigs), wanted)
      return slices.map(open => () => readsOn(contigs, open()))
    },
  }
}
