import type { Items } from '../../core/stream.ts'
import type { Read } from '../../io/bam/read.ts'
import { NO_THRESHOLDS, type Thresholds } from '../../modbam/thresholds.ts'
import { findThresholds, withPasses } from '../calling/passes.ts'
import { reportOf } from '../calling/report.ts'
import type { Settings } from '../pileup/options.ts'
import { emptyCounts, type PileupCounts } from '../pileup/report.ts'
import { finishPileup } from '../pileup/run.ts'
import { PileupScope } from '../pileup/scope.ts'
import type { BlockMaker, SweepInput } from './sweep.ts'

/** What an op of this folder does with the reads of one scope. Its job runs the same steps on many threads. */
export interface PatternCounter<Rows> extends Pick<BlockMaker<Rows>, 'intervalsOn'> {
  /** Yields the results of one sweep, and returns the counts for the report. */
  count(input: SweepInput, thresholds: Thresholds): AsyncGenerator<Rows, PileupCounts>
  /** Why there may be no rows, although reads were counted. */
  readonly noRowsWarning: string
}

/** Warns if reads were counted and gave nothing. */
export function warnOfNoRows(scope: PileupScope, counter: PatternCounter<unknown>, counts: PileupCounts): void {
  if (counts.counted > 0 && counts.sites === 0) scope.warn(counter.noRowsWarning)
}

/** Finds the thresholds, counts all the reads on this thread, and sends the warnings and the report. */
export function countPatterns<Rows>(
  reads: Items<Read>,
  settings: Settings,
  counterFor: (scope: PileupScope) => PatternCounter<Rows>,
): AsyncIterable<Rows> {
  const { margin, options } = settings
  return withPasses(reads, { margin }, async function* (passes) {
    if (!passes) return options.onReport?.(reportOf(emptyCounts(), NO_THRESHOLDS))
    const scope = new PileupScope(passes.origin, settings)
    scope.check()
    const counter = counterFor(scope)
    const thresholds = await findThresholds(passes, scope)
    const { window } = scope
    const batches = passes.read({ span: window, margin, intervalsOn: counter.intervalsOn })
    const counts = yield* counter.count({ reads: batches, window, isFirst: true, ownsUnmapped: true }, thresholds)
    await finishPileup(passes, scope, thresholds, counts)
    warnOfNoRows(scope, counter, counts)
  })
}
