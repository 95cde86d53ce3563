import type { IndexedBam } from '../../io/bam/indexed.ts'
import type { Span } from '../../io/genome/span.ts'
import { MB } from '../../io/limits.ts'
import type { Scope } from '../../ops/pileup/scope.ts'

/** Compressed bytes in a worker's task. Its rows must fit in what the worker may hold while it waits for its turn. */
export const SPAN_BYTES = 16 * MB
/** A read that crosses a cut is read on both sides. Spans grow until that adds no more than this share. */
const MAX_REREAD = 0.2

export interface PlannedSpan {
  window: Span
  /** Compressed bytes to read for it. */
  bytes: number
}

/** Cuts a scope into spans of about equal compressed size. One span means that cutting does not pay. */
export function planSpans(
  bam: IndexedBam,
  { window, intervalsOn }: Scope,
  spanBytes: number,
  maxReread = MAX_REREAD,
): PlannedSpan[] {
  const ranges = bam.ranges(window, intervalsOn)
  const total = bam.sizeOf(ranges)
  for (let bytes = spanBytes; 2 * bytes <= total; bytes *= 2) {
    const cuts = bam.cuts(window, ranges, bytes).map(({ contig, position }) => ({ contig, position }))
    const spans = [window.from, ...cuts].map((from, i): PlannedSpan => {
      const part = { from, to: cuts[i] ?? window.to }
      return { window: part, bytes: bam.sizeOf(bam.ranges(part, intervalsOn)) }
    })
    if (spans.reduce((sum, span) => sum + span.bytes, 0) <= (1 + maxReread) * total) return spans
  }
  return [{ window, bytes: total }]
}
