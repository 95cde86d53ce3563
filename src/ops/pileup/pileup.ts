import type { Read } from '../../io/bam/read.ts'
import type { Items } from '../../io/stream.ts'
import { findThresholds, withPasses } from '../calling/passes.ts'
import type { Op } from '../pipe.ts'
import { type PileupOptions, type Settings, settingsOf } from './options.ts'
import { emptyCounts } from './report.ts'
import { conclude, countWindow } from './run.ts'
import { PileupScope } from './scope.ts'
import { SiteBatch, SiteStream } from './sites/site.ts'

/** Each batch is lent: it holds until the next is asked for. */
export function pileupBatches(reads: Items<Read>, settings: Settings): AsyncIterable<SiteBatch> {
  return withPasses(reads, { margin: settings.margin }, async function* (passes) {
    if (!passes) return settings.options.onReport?.({ ...emptyCounts(), thresholds: { bases: {}, codes: {} } })
    const scope = new PileupScope(passes.origin, settings)
    scope.check()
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
      for await (const { rows, legend } of pileupBatches(reads, settings)) yield new SiteBatch(rows.slice(), legend)
    })
}
