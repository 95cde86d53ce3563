import type { Supply } from '../../io/bam/stream.ts'
import { EVERYTHING, isEverything, type Span } from '../../io/genome/span.ts'
import { ModTags } from '../../modbam/tags.ts'
import type { Thresholds } from '../../modbam/thresholds.ts'
import type { Passes } from '../calling/passes.ts'
import { callingWarnings, type FoundThresholds, hasNoTags, noTags, thresholdReport } from '../calling/report.ts'
import { Counter } from './counter.ts'
import type { PileupCounts } from './report.ts'
import { notAligned, type PileupScope } from './scope.ts'
import type { SiteBatch } from './sites/site.ts'

// The steps of a pileup, which the op takes in a row and a job spreads over threads.

/** Counts one window. Each batch is lent: it holds until the next is asked for. */
export async function* countWindow(
  passes: Passes,
  scope: PileupScope,
  thresholds: Thresholds,
  window: Span,
  continues = false,
): AsyncGenerator<SiteBatch, PileupCounts> {
  const { margin, options } = scope.settings
  const counter = new Counter(scope, thresholds, {
    window,
    continues,
    known: passes.supply ? EVERYTHING : passes.origin.region,
  })
  yield* counter.sites(passes.read({ span: window, margin, intervalsOn: scope.intervalsOn }))
  if (counter.cutOff > 0) {
    const message =
      'A site at the edge of the region was left out, since its other strand lies outside. Ask for a wider region.'
    options.onNotice?.({ level: 'warning', message })
  }
  return counter.counts
}

/** Whether another shard of this input has tags, as far as can be seen. */
async function hasTagsElsewhere(supply: Supply | undefined, scope: PileupScope): Promise<boolean> {
  if (!scope.settings.options.shard) return false
  if (!supply?.rereadable) return true
  const tags = new ModTags()
  for await (const batch of supply.fetch({})) {
    for (const read of batch) {
      tags.find(read)
      if (tags.present) return true
    }
  }
  return false
}

function doubleCounting({ repeated, duplexParents }: PileupCounts): string[] {
  const warnings = [
    repeated > 0 && `${repeated} records repeat an earlier one, and were counted again. Was a file merged in twice?`,
    duplexParents > 0 &&
      `${duplexParents} reads are parents of duplex reads (dx:i:-1), so their molecules count more than once. --drop-duplex-parents leaves them out.`,
  ]
  return warnings.filter(warning => warning !== false)
}

/** Throws if the input turned out to be unfit for a pileup; otherwise gives the warnings and the report. */
export async function conclude(
  { supply }: Passes,
  scope: PileupScope,
  thresholds: FoundThresholds,
  counts: PileupCounts,
): Promise<void> {
  const { file } = scope.origin
  const { onNotice, onReport } = scope.settings.options
  scope.checkAligned()
  if (counts.records > 0 && counts.skipped.unmapped === counts.records && isEverything(scope.window)) {
    throw notAligned(file, `all ${counts.records} are unmapped`)
  }
  if (hasNoTags(counts) && !(await hasTagsElsewhere(supply, scope))) throw noTags(file, counts)
  for (const warning of [...callingWarnings(counts, thresholds), ...doubleCounting(counts)]) {
    onNotice?.({ level: 'warning', message: `${file}: ${warning}` })
  }
  onReport?.({ ...counts, bases: counts.bases.toSorted(), thresholds: thresholdReport(thresholds) })
}
