import { isEverything } from '../../io/genome/span.ts'
import { type CallingCounts, type CallingReport, type FoundThresholds, hasNoTags, noTags, reportOf } from './report.ts'
import type { Scope } from './scope.ts'
import { callingWarnings } from './warnings.ts'

/** Ends an op on single calls. Throws if no read had tags, and otherwise sends the warnings and returns the report. */
export function finishCalling(scope: Scope, counts: CallingCounts, thresholds: FoundThresholds): CallingReport {
  const { origin, settings } = scope
  // In a region or under a BED, the few reads that there are may just happen to have none.
  if (hasNoTags(counts) && isEverything(origin.region) && !settings.bed) throw noTags(origin.file, counts)
  for (const warning of callingWarnings(counts, thresholds, settings)) scope.warn(warning)
  return reportOf(counts, thresholds)
}
