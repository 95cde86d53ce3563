// What `check-tags` and `validate` say on stderr, in their own form and in modkit's.

import { ModstreamError, quote, withoutSecrets } from '../core/errors.ts'
import { countWithNoun, withCommas } from '../core/numbers.ts'
import type { TagCheck } from '../ops/checks/check-tags.ts'
import type { Validation } from '../ops/checks/validate.ts'
import { describeCalls, describeRecords } from './report.ts'

const displayName = (input: string): string => (input === '-' ? 'stdin' : withoutSecrets(input))

/** The records that were checked, and an example of each error. */
export function describeTagCheck({ report, valid, errors }: TagCheck, seconds: number): string[] {
  const outcome = `checked ${withCommas(report.counted)}, and found ${withCommas(valid)} valid`
  return [
    ...describeRecords({ ...report, untagged: 0, invalidTags: {} }, seconds, outcome),
    ...errors.map(
      ({ error, records, firstRead, firstCause }) =>
        `  ${error} in ${countWithNoun(records, 'record')}, first in read ${quote(firstRead)}: ${firstCause}`,
    ),
  ]
}

/** Fails the command if a record was invalid or untagged. */
export function throwIfAnyInvalid({ invalid, report, errors }: TagCheck, input: string): void {
  if (invalid === 0) return
  const share = `${withCommas(invalid)} of ${countWithNoun(report.counted, 'record')}`
  const names = errors.map(({ error }) => error).join(', ')
  throw new ModstreamError('invalid-mod-tags', `the modification tags of ${share} are invalid or missing (${names})`, {
    file: displayName(input),
    remedy: 'With --permissive, this is not a failure.',
  })
}

const percent = (value: number): string => (Number.isNaN(value) ? 'unknown' : `${value.toFixed(2)}%`)

/** The records of each BAM, and the accuracy of them all. */
export function describeValidation(validation: Validation, bams: readonly string[], seconds: number): string[] {
  const { base, reports, rawAccuracy, filteredAccuracy, threshold, percentRemoved } = validation
  const samples = reports.flatMap((report, i) => {
    // The time is that of the whole run, so each sample gets a first line without it.
    const [, ...details] = describeCalls(report, seconds)
    const records = countWithNoun(report.records, 'record')
    return [`${displayName(bams[i])}: used ${withCommas(report.counted)} of ${records} at known positions.`, ...details]
  })
  return [
    ...samples,
    `Accuracy on ${base}: ${percent(rawAccuracy)}. Above the threshold ${threshold.toFixed(4)}, which removes ${percent(percentRemoved)} of the calls: ${percent(filteredAccuracy)}.`,
  ]
}
