// The pileup counts modification calls at each reference position. Start reading at `pileup`, below.
//
//   options.ts   checks the options.
//   run.ts       holds the steps of a run, which the threaded job shares.
//   counter.ts   takes sorted reads, and gives out each site once no later read can change it.
//   tally/       does the counting. tally/tally.ts explains how, with an example.
//   sites/       holds the counted rows, and selects them by BED intervals and motif.
//   format/      prints them as bedMethyl, bedGraph or a table.

import type { Items } from '../../core/stream.ts'
import type { Read } from '../../io/bam/read.ts'
import { NO_THRESHOLDS } from '../../modbam/thresholds.ts'
import { findThresholds, withPasses } from '../calling/passes.ts'
import { reportOf } from '../calling/report.ts'
import type { Op } from '../pipe.ts'
import { type PileupOptions, pileupSettings, type Settings } from './options.ts'
import { emptyCounts } from './report.ts'
import { countWindow, finishPileup, warnOfNoMotifSites } from './run.ts'
import { PileupScope } from './scope.ts'
import type { CountedSpan } from './sites/counted-span.ts'
import { SiteBatch, SiteStream } from './sites/site.ts'

/**
 * Runs a pileup without copying its rows, so a batch is valid only until the next one is requested. `onStart` is called
 * with the span that will be counted.
 */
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
    const counts = yield* countWindow(passes, scope, thresholds, scope.window)
    // After a user's op, sites at the region's edge may have been left out, which has a warning of its own.
    if (passes.readSource) warnOfNoMotifSites(scope, counts)
    await finishPileup(passes, scope, thresholds, counts)
  })
}

/**
 * Counts modification calls at each reference position, by modkit's rules. It takes reads sorted by position, and gives
 * a `Site` for each position, strand and code. If the reads come from a region, so do the sites.
 *
 * @example
 * const bam = await openBam('reads.bam')
 * const sites = pipe(bam.reads(), pileup({ threshold: 0.75 }))
 * for await (const site of sites) console.log(site.contig, site.start, site.name, site.percentModified)
 */
export function pileup(options: PileupOptions = {}): Op<Items<Read>, SiteStream> {
  const settings = pileupSettings(options)
  return reads =>
    new SiteStream(async function* () {
      let counted: CountedSpan | undefined
      const batches = pileupBatches(reads, settings, span => {
        counted = span
      })
      for await (const { rows, legend } of batches) yield new SiteBatch(rows.slice(), legend, counted)
    })
}
