import type { Contig } from './header.ts'

/** A point in the sort order of reads: a contig's index in the header, and a position on it. */
export interface Locus {
  readonly contig: number
  readonly position: number
}

/** A half-open stretch of that order, which may cross contigs. */
export interface Span {
  readonly from: Locus
  readonly to: Locus
}

/** Reads without a contig sort last. */
export const UNPLACED = 2 ** 30 - 2

export const EVERYTHING: Span = {
  from: { contig: 0, position: -Infinity },
  to: { contig: UNPLACED + 1, position: 0 },
}

export function precedes(contig: number, position: number, locus: Locus): boolean {
  return contig < locus.contig || (contig === locus.contig && position < locus.position)
}

export const isBefore = (a: Locus, b: Locus): boolean => precedes(a.contig, a.position, b)

export const isEverything = ({ from, to }: Span): boolean =>
  !isBefore(EVERYTHING.from, from) && !isBefore(to, EVERYTHING.to)

export function intersect(a: Span, b: Span): Span {
  return { from: isBefore(a.from, b.from) ? b.from : a.from, to: isBefore(a.to, b.to) ? a.to : b.to }
}

export function widen({ from, to }: Span, margin: number): Span {
  return {
    from: { contig: from.contig, position: from.position - margin },
    to: { contig: to.contig, position: to.position + margin },
  }
}

export function overlaps({ from, to }: Span, contig: number, start: number, end: number): boolean {
  return precedes(contig, start, to) && !precedes(contig, end - 1, from)
}

/** The [start, end) that a span covers of one contig; empty if it covers none. */
export function extentOn({ from, to }: Span, contig: number, length = Infinity): [start: number, end: number] {
  if (contig < from.contig || contig > to.contig) return [0, 0]
  return [
    contig === from.contig ? Math.max(0, from.position) : 0,
    contig === to.contig ? Math.min(length, to.position) : length,
  ]
}

/**
 * Part `index` (1-based) of `count` parts of equal length. It rests on the header alone, so that machines with and
 * without the BAM's index cut in the same places.
 */
export function shardOf(span: Span, contigs: readonly Contig[], index: number, count: number): Span {
  const lengthOn = (id: number): number => {
    const [start, end] = extentOn(span, id, contigs[id].length)
    return Math.max(0, end - start)
  }
  const total = contigs.reduce((sum, _, id) => sum + lengthOn(id), 0)
  function cut(part: number): Locus {
    if (part === 0) return span.from
    if (part === count) return span.to
    let left = Math.floor(total * (part / count))
    for (let id = 0; id < contigs.length; left -= lengthOn(id++)) {
      if (left < lengthOn(id)) return { contig: id, position: extentOn(span, id)[0] + left }
    }
    return span.from
  }
  return { from: cut(index - 1), to: cut(index) }
}
