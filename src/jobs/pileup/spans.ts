import { MB } from '../../core/limits.ts'
import type { IndexedBam } from '../../io/bam/indexed.ts'
import type { Span } from '../../io/genome/span.ts'
import type { PileupScope } from '../../ops/pileup/scope.ts'

/** With fewer threads, one counting thread keeps up with those that inflate, and no read is read twice. */
const MIN_THREADS = 4
/** Below this many compressed bytes, warming up a worker costs more than it saves. */
const MIN_TOTAL = 128 * MB
/** More would only wait for the one thread that writes. */
export const MAX_WORKERS = 32
/** Compressed bytes in a worker's task. Its rows should fit in what it may hold while it waits for its turn. */
const SPAN_BYTES = 16 * MB
/** A read that crosses a cut is read on both sides. Spans grow until that adds no more than this share. */
const MAX_REREAD = 0.2

export interface PlannedSpan {
  window: Span
  /** Compressed bytes to read for it. */
  bytes: number
}

function cutSpans(bam: IndexedBam, { window, intervalsOn }: PileupScope, bytes: number): PlannedSpan[] {
  const cuts = bam
    .cuts(window, bam.ranges(window, intervalsOn), bytes)
    .map(({ contig, position }) => ({ contig, position }))
  return [window.from, ...cuts].map((from, i) => {
    const part = { from, to: cuts[i] ?? window.to }
    return { window: part, bytes: bam.sizeOf(bam.ranges(part, intervalsOn)) }
  })
}

/** Cuts a scope into spans of about equal compressed size for workers, or into none where that does not pay. */
export function planSpans(bam: IndexedBam, scope: PileupScope, threads: number): PlannedSpan[] {
  // Lets tests drive the workers with small files.
  const forced = Number(process.env.MODSTREAM_SPAN_BYTES)
  if (forced > 0) return cutSpans(bam, scope, forced)
  if (threads < MIN_THREADS) return []
  const total = bam.sizeOf(bam.ranges(scope.window, scope.intervalsOn))
  for (let bytes = SPAN_BYTES; total >= MIN_TOTAL && MIN_THREADS * bytes <= total; bytes *= 2) {
    const spans = cutSpans(bam, scope, bytes)
    if (spans.reduce((sum, span) => sum + span.bytes, 0) <= (1 + MAX_REREAD) * total)
      return spans.length < MIN_THREADS ? [] : spans
  }
  return []
}
