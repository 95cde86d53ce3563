import type { ReadSource } from '../../io/bam/stream.ts'
import { EVERYTHING, isEverything, type Span } from '../../io/genome/span.ts'
import { ModTags } from '../../modbam/tags.ts'
import type { Thresholds } from '../../modbam/thresholds.ts'
import type { Passes } from '../calling/passes.ts'
import { type FoundThresholds, hasNoTags, noTags, reportOf } from '../calling/report.ts'
import { callingWarnings } from '../calling/warnings.ts'
import { Counter } from './counter.ts'
import type { PileupCounts, PileupReport } from './report.ts'
import { notAligned, type PileupScope } from './scope.ts'
import type { SiteBatch } from './sites/site.ts'
import { noMotifSiteWarning, pileupWarnings } from './warnings.ts'

// The steps of a pileup. The op runs them one after another, and the job spreads them over threads.

/**
 * Yields the sites of one window, and returns the counts for the report. A batch is valid only until the next one is
 * requested. Set `continues` if an earlier window has reported the reads that start before this one.
 */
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
    known: passes.readSource ? EVERYTHING : passes.origin.region,
  })
  yield* counter.sites(passes.read({ span: window, margin, intervalsOn: scope.intervalsOn }))
  if (counter.cutOff > 0) {
    const message =
      'A site at the edge of the region was left out, since its other strand lies outside. Ask for a wider region.'
    options.onNotice?.({ level: 'warning', message })
  }
  return counter.counts
}

/** The number of records at the start of a file that are taken as typical of it. */
const HEAD_RECORDS = 1000

/**
 * Finds out whether a file's first records are mapped and have MM tags. If a region gave nothing, this tells whether
 * the region or the whole file is the cause.
 */
async function inspectFirstRecords(
  readSource: ReadSource,
): Promise<{ records: number; mapped: boolean; tagged: boolean }> {
  const found = { records: 0, mapped: false, tagged: false }
  const tags = new ModTags()
  for await (const batch of readSource.head()) {
    for (const read of batch) {
      tags.find(read)
      found.mapped ||= read.mapped
      found.tagged ||= tags.present
      found.records++
      if (found.records === HEAD_RECORDS || (found.mapped && found.tagged)) return found
    }
  }
  return found
}

/** Throws if the counts show that the file is not aligned, or has no modification tags. */
async function checkInputWasUsable(
  readSource: ReadSource | undefined,
  scope: PileupScope,
  counts: PileupCounts,
): Promise<void> {
  const { file } = scope.origin
  const { shard } = scope.settings.options
  const isPart = !isEverything(scope.window) || scope.intervalsOn !== undefined
  const noneMapped = (counts.skipped.unmapped ?? 0) === counts.records
  scope.checkAligned()
  if (!noneMapped && !hasNoTags(counts)) return
  const head = isPart && readSource?.rereadable ? await inspectFirstRecords(readSource) : undefined
  if (!isPart && noneMapped && counts.records > 0) throw notAligned(file, `all ${counts.records} are unmapped`)
  if (noneMapped && head && head.records > 0 && !head.mapped) {
    throw notAligned(file, `the first ${head.records} are unmapped`)
  }
  // One shard of a pipe cannot tell whether the others have tags.
  const othersMayHaveTags = head ? head.tagged : shard !== undefined && shard.count > 1
  if (hasNoTags(counts) && !othersMayHaveTags) throw noTags(file, counts)
}

/** Says why a pileup of motifs has no rows. It is only for a run whose result is the rows themselves. */
export function warnOfNoMotifSites(scope: PileupScope, counts: PileupCounts): void {
  const warning = noMotifSiteWarning(counts, scope.settings)
  if (warning) scope.warn(warning)
}

/** Ends a run. Throws if the input turned out to be unusable, and otherwise sends the warnings and the report. */
export async function finishPileup(
  { readSource }: Passes,
  scope: PileupScope,
  thresholds: FoundThresholds,
  counts: PileupCounts,
): Promise<PileupReport> {
  const { settings } = scope
  await checkInputWasUsable(readSource, scope, counts)
  for (const warning of callingWarnings(counts, thresholds, settings)) scope.warn(warning)
  for (const warning of pileupWarnings(counts, settings)) scope.warn(warning)
  const report = reportOf(counts, thresholds)
  settings.options.onReport?.(report)
  return report
}
