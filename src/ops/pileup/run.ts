import type { Supply } from '../../io/bam/stream.ts'
import { ModstreamError } from '../../io/errors.ts'
import { EVERYTHING, isEverything, type Span } from '../../io/genome/span.ts'
import { BASES } from '../../modbam/bases.ts'
import { ModTags } from '../../modbam/tags.ts'
import type { Thresholds } from '../../modbam/thresholds.ts'
import { Counter } from './counter.ts'
import { Estimator } from './estimate.ts'
import { type PileupCounts, sumOf, type ThresholdReport } from './report.ts'
import { type SampleKind, type Sampler, sampleSlices } from './sample.ts'
import { KEEP_TAGS, type Scope, unaligned } from './scope.ts'
import type { SiteBatch } from './sites/site.ts'

// The steps of a pileup, which the op takes in a row and a job spreads over threads.

export interface FoundThresholds extends Thresholds {
  estimate?: ThresholdReport['estimate']
}

/** The thresholds that were given, or else those of the sample that `sample` takes. */
export async function findThresholds(
  scope: Scope,
  sample: (sampler: Sampler) => Promise<SampleKind>,
): Promise<FoundThresholds> {
  const { baseThresholds, codeThresholds: codes, percentile } = scope.settings
  if (baseThresholds) return { bases: baseThresholds, codes }
  const estimator = new Estimator(scope)
  const kind = await sample(estimator)
  return {
    bases: estimator.thresholds(),
    codes,
    estimate: { percentile, reads: estimator.reads, calls: estimator.callCount, sample: kind },
  }
}

/** The sample ignores the shard, so that all shards find the same thresholds. */
export function findThresholdsIn(supply: Supply, scope: Scope): Promise<FoundThresholds> {
  return findThresholds(scope, sampler => sampleSlices(supply, { intervalsOn: scope.intervalsOn }, sampler))
}

/** Counts one window of an input that can be asked for just that. */
export function countWindow(
  supply: Supply,
  scope: Scope,
  thresholds: Thresholds,
  window: Span,
  continues = false,
): { sites: AsyncIterable<SiteBatch>; counts: PileupCounts } {
  const counter = new Counter(scope, thresholds, { window, continues, known: EVERYTHING })
  const reads = supply.fetch({ span: window, margin: scope.settings.margin, intervalsOn: scope.intervalsOn })
  return { sites: counter.sites(reads), counts: counter.counts }
}

/** Whether the shards of this input have tags between them, as far as its first reads show. */
async function hasTagsElsewhere(supply: Supply | undefined, scope: Scope): Promise<boolean> {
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

function warningsOf(counts: PileupCounts, { bases, estimate }: FoundThresholds): string[] {
  const warnings: string[] = []
  const withoutCalls = counts.untagged + sumOf(counts.invalidTags)
  const unfiltered = counts.bases.filter(base => bases[BASES.indexOf(base)] === undefined).join(' and ')
  if (withoutCalls > 0.9 * counts.counted) {
    warnings.push(`${withoutCalls} of ${counts.counted} reads have invalid MM tags or none, and gave no calls.`)
  }
  if (counts.records > 0 && counts.counted === 0) warnings.push(`all ${counts.records} records were skipped.`)
  if (unfiltered) {
    const why = estimate ? 'the sample had none to estimate a threshold from' : 'no threshold was given for them'
    warnings.push(`calls on ${unfiltered} were not filtered, since ${why}. Give one with --threshold.`)
  }
  if (counts.repeated > 0) {
    warnings.push(
      `${counts.repeated} records repeat an earlier one, and were counted again. Was a file merged in twice?`,
    )
  }
  if (counts.duplexParents > 0) {
    warnings.push(
      `${counts.duplexParents} reads are parents of duplex reads (dx:i:-1), so their molecules count more than once. --drop-duplex-parents leaves them out.`,
    )
  }
  return warnings
}

/** Throws if the input turned out to be unfit for a pileup; otherwise gives the warnings and the report. */
export async function conclude(
  scope: Scope,
  counts: PileupCounts,
  thresholds: FoundThresholds,
  supply?: Supply,
): Promise<void> {
  const { file, header } = scope.origin
  const { onNotice, onReport } = scope.settings.options
  if (header.contigs.length === 0) throw unaligned(file, 'the header has no contigs')
  if (counts.records > 0 && counts.skipped.unmapped === counts.records && isEverything(scope.window)) {
    throw unaligned(file, `all ${counts.records} are unmapped`)
  }
  if (counts.counted > 0 && counts.untagged === counts.counted && !(await hasTagsElsewhere(supply, scope))) {
    throw new ModstreamError(
      'no-mod-tags',
      `none of the ${counts.counted} reads has an MM tag, so there are no modification calls`,
      {
        file,
        remedy: `Realigning through FASTQ loses the tags unless they are carried along (${KEEP_TAGS}); or the reads were basecalled without a modification model.`,
      },
    )
  }
  for (const warning of warningsOf(counts, thresholds)) onNotice?.({ level: 'warning', message: `${file}: ${warning}` })
  const { bases, codes, estimate } = thresholds
  const byBase = BASES.flatMap((base, i) => (bases[i] === undefined ? [] : [[base, bases[i]]]))
  onReport?.({
    ...counts,
    bases: counts.bases.toSorted(),
    thresholds: { bases: Object.fromEntries(byBase), codes: Object.fromEntries(codes), ...(estimate && { estimate }) },
  })
}
