// What comes before and after the reads of an edit: its thresholds, and its warnings and report.

import { countWithNoun } from '../../core/numbers.ts'
import { optionName } from '../../core/option-spelling.ts'
import type { ReadBatches } from '../../io/bam/stream.ts'
import { preferredCode } from '../../modbam/codes.ts'
import { NO_THRESHOLDS } from '../../modbam/thresholds.ts'
import { findThresholds, type Passes } from '../calling/passes.ts'
import { type FoundThresholds, reportOf } from '../calling/report.ts'
import type { Sampler } from '../calling/sample.ts'
import type { Scope } from '../calling/scope.ts'
import { callingWarnings } from '../calling/warnings.ts'
import { CallEditor, type EditCounts } from './editor.ts'
import { type EditReport, type EditSettings, editSettings } from './options.ts'

/** A sampler that sees the reads after their codes have been converted. */
function convertingSampler(sampler: Sampler, { edit }: EditSettings): Sampler {
  const { convert, skippedBases } = edit
  const editor = new CallEditor(editSettings({ kind: 'adjust-mods', convert, skippedBases }), NO_THRESHOLDS)
  async function* converted(batches: ReadBatches): ReadBatches {
    for await (const batch of batches) yield editor.editToReads(batch)
  }
  return {
    get room() {
      return sampler.room
    },
    offer: (batches, count) => sampler.offer(converted(batches), count),
  }
}

/** The thresholds of an edit. `findUnconverted` lets a job sample on other threads, where no code is converted. */
export async function findEditThresholds(
  passes: Passes,
  scope: Scope,
  settings: EditSettings,
  findUnconverted: () => Promise<FoundThresholds> = () => findThresholds(passes, scope),
): Promise<FoundThresholds> {
  if (!settings.usesThresholds) return NO_THRESHOLDS
  if (settings.conversions.size === 0) return findUnconverted()
  return findThresholds(passes, scope, estimator => convertingSampler(estimator, settings))
}

function unmatchedConversionWarnings({ codes }: EditCounts, { conversions }: EditSettings): string[] {
  const met = codes.map(preferredCode)
  const unmatched = [...conversions.keys()].filter(code => !met.includes(code))
  if (unmatched.length === 0 || codes.length === 0) return []
  const there = codes.toSorted().join(', ')
  return [`no read has the code ${unmatched.join(' or ')}, so it was not converted. There are ${there}.`]
}

function listedImpliedCallsWarnings({ flagless }: EditCounts, { edit }: EditSettings): string[] {
  const listsImpliedCalls = edit.mode === 'explicit' && !edit.noImplicitProbs
  if (!listsImpliedCalls || flagless === 0 || edit.skippedBases !== undefined) return []
  return [
    `${countWithNoun(flagless, 'read')} had MM groups with neither . nor ?, and each base that they skipped is now listed as unmodified. If the caller looked only at CpGs, that is false: use ${optionName('noImplicitProbs')}.`,
  ]
}

/** The counts as the warnings of the pileup should see them, so that they say only what is true of an edit. */
function countsForWarnings(counts: EditCounts, { edit, usesThresholds, conversions }: EditSettings): EditCounts {
  const convertedCodes = counts.codes.flatMap(code => conversions.get(preferredCode(code)) ?? [])
  // These options say what skipped bases are, whatever the groups look like.
  const overridesFlags = edit.noImplicitProbs || (edit.mode === 'explicit' && edit.skippedBases === undefined)
  return {
    ...counts,
    // The bases serve only to name those that were left without a threshold.
    bases: usesThresholds ? counts.bases : [],
    codes: [...new Set([...counts.codes, ...convertedCodes])],
    evidence: overridesFlags ? { ...counts.evidence, flagless: {} } : counts.evidence,
  }
}

/** Sends the warnings of an edit, and returns its report. */
export function finishEdit(
  scope: Scope,
  settings: EditSettings,
  counts: EditCounts,
  thresholds: FoundThresholds,
): EditReport {
  const warnings = [
    ...callingWarnings(countsForWarnings(counts, settings), thresholds, settings),
    ...unmatchedConversionWarnings(counts, settings),
    ...listedImpliedCallsWarnings(counts, settings),
  ]
  for (const warning of warnings) scope.warn(warning)
  return reportOf(counts, thresholds)
}
