import type { Contig } from './header.ts'

/** A point in the sort order of reads: a contig's index in the header, and a position on it. */
export interface Locus {
  readonly contig: number
  readonly position: number
}

/** The loci from `from` up to, but not including, `to`. A span may cover several contigs. */
export interface Span {
  readonly from: Locus
  readonly to: Locus
}

/** The contig index that stands for reads without a contig, so that they sort last. */
export const UNPLACED = 2 ** 30 - 2

/** The span of all reads, including those without a contig. */
export const EVERYTHING: Span = {
  from: { contig: 0, position: -Infinity },
  to: { contig: UNPLACED + 1, position: 0 },
}

/** Whether a position on a contig comes before the locus. */
export function precedes(contig: number, position: number, locus: Locus): boolean {
  return contig < locus.contig || (contig === locus.contig && position < locus.position)
}

/** Whether locus `a` comes before locus `b`. */
export function isBefore(a: Locus, b: Locus): boolean {
  return precedes(a.contig, a.position, b)
}

/** Whether a span includes every read. */
export function isEverything({ from, to }: Span): boolean {
  return !isBefore(EVERYTHING.from, from) && !isBefore(to, EVERYTHING.to)
}

/** The part that two spans have in common. If there is none, the result does not end after it starts. */
export function intersect(a: Span, b: Span): Span {
  const from = isBefore(a.from, b.from) ? b.from : a.from
  const to = isBefore(a.to, b.to) ? a.to : b.to
  return { from, to }
}

/** The span with `margin` more bases on each side. */
export function widen({ from, to }: Span, margin: number): Span {
  return {
    from: { contig: from.contig, position: from.position - margin },
    to: { contig: to.contig, position: to.position + margin },
  }
}

/** Whether [start, end) on a contig overlaps the span. */
export function overlaps({ from, to }: Span, contig: number, start: number, end: number): boolean {
  return precedes(contig, start, to) && !precedes(contig, end - 1, from)
}

/** The [start, end) that a span covers of one contig; empty if it covers none. */
export function extentOn({ from, to }: Span, contig: number, length = Infinity): [start: number, end: number] {
  if (contig < from.contig || contig > to.contig) return [0, 0]
  const start = contig === from.contig ? Math.max(0, from.position) : 0
  const end = contig === to.contig ? Math.min(length, to.position) : length
  return [start, end]
}

/**
 * Splits a span into `count` shards of equal length, and returns shard `index` (1-based). Only the header is used,
 * so that machines with and without the BAM's index split in the same places.
 */
export function shardOf(span: Span, contigs: readonly Contig[], index: number, count: number): Span {
  const basesByContig = contigs.map(({ length }, contig) => {
    const [start, end] = extentOn(span, contig, length)
    return Math.max(0, end - start)
  })
  const totalBases = basesByContig.reduce((sum, bases) => sum + bases, 0)

  function boundaryAfter(shard: number): Locus {
    if (shard === 0) return span.from
    if (shard === count) return span.to
    let basesLeft = Math.floor(totalBases * (shard / count))
    for (let contig = 0; contig < contigs.length; contig++) {
      if (basesLeft < basesByContig[contig]) {
        const [start] = extentOn(span, contig)
        return { contig, position: start + basesLeft }
      }
      basesLeft -= basesByContig[contig]
    }
    return span.from
  }

  return { from: boundaryAfter(index - 1), to: boundaryAfter(index) }
}
