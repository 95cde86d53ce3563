import type { Items } from '../../core/stream.ts'
import type { Read } from '../../io/bam/read.ts'
import { NO_THRESHOLDS } from '../../modbam/thresholds.ts'
import { findThresholds, withPasses } from '../calling/passes.ts'
import { reportOf } from '../calling/report.ts'
import type { Op } from '../pipe.ts'
import { type PileupOptions, type Settings, settingsOf } from './options.ts'
import { emptyCounts } from './report.ts'
import { conclude, countWindow } from './run.ts'
import { PileupScope } from './scope.ts'
import type { CountedSpan } from './sites/counted-span.ts'
import { SiteBatch, SiteStream } from './sites/site.ts'

/** Each batch is lent: it holds until the next is asked for. `onStart` hears what will be counted. */
export function pileupBatches(
  reads: Items<Read>,
  settings: Settings,
  onStart?: (counted: CountedSpan) => void,
): AsyncIterable<SiteBatch> {
  return withPasses(reads, { margin: settings.margin }, async function* (passes) {
    if (!passes) return settings.options.onReport?.(reportOf(emptyCounts(), NO_THRESHOLDS))
    const scope = new PileupScope(passes.origin, settings)
    scope.check()
    onStart?.({ header: scope.origin.header, span: scope.window })
    const thresholds = await findThresholds(passes, scope)
    await conclude(passes, scope, thresholds, yield* countWindow(passes, scope, thresholds, scope.window))
  })
}

/**
 * Counts modification calls at each reference position, by modkit's rules. The reads must be sorted by position.
 * If they were asked for by region, the sites are those of the region.
 */
export function pileup(options: PileupOptions = {}): Op<Items<Read>, SiteStream> {
  const settings = settingsOf(options)
  return reads =>
    new SiteStream(async function* () {
      let counted: CountedSpan | undefined
      const batches = pileupBatches(reads, settings, span => {
        counted = span
      })
      for await (const { rows, legend } of batches) yield new SiteBatch(rows.slice(), legend, counted)
    })
}
