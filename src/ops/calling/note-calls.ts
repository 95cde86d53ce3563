import type { Read } from '../../io/bam/read.ts'
import { BASES } from '../../modbam/bases.ts'
import type { ReadCalls } from '../../modbam/calls.ts'
import { emptySurvey, surveyTrack } from '../../modbam/flagless-survey.ts'
import type { TagFault } from '../../modbam/tags.ts'
import { countRecord, countTagProblems, type SkipReason } from '../reads/counts.ts'
import { noteFoundId } from '../reads/missing-ids.ts'
import { noteRefusals } from '../reads/nothing-left.ts'
import type { CallingSettings } from './options.ts'
import type { CallingCounts } from './report.ts'

// How the pileup, and every other op that follows modkit, keeps count of what it meets.

/** Counts a record, and returns whether it is to be used. */
export function noteRecord(
  counts: CallingCounts,
  read: Read,
  reason: SkipReason | undefined,
  { filters }: CallingSettings,
): boolean {
  if (reason === 'filtered' && counts.counted === 0) noteRefusals(counts.evidence.refusals, filters, read)
  noteFoundId(counts.evidence.foundIds, filters, read)
  return countRecord(counts, reason)
}

/** Counts what the tags of the read that `calls` has just loaded showed. */
export function noteCalls(counts: CallingCounts, read: Read, calls: ReadCalls, fault: TagFault | undefined): void {
  countTagProblems(counts, calls.decoder.tags, fault)
  const onAmbiguousBases = calls.countCallsOnAmbiguousBases()
  if (onAmbiguousBases > 0) counts.callsOnAmbiguousBases = (counts.callsOnAmbiguousBases ?? 0) + onAmbiguousBases
  if (!calls.flagless) return
  counts.flagless++
  const surveys = counts.evidence.flagless
  for (const track of calls.tracks) {
    if (!track.flagless) continue
    const base = BASES[track.base]
    surveys[base] ??= emptySurvey()
    surveyTrack(surveys[base], read, track)
  }
}

/** Records the codes of all the reads that `calls` has loaded. */
export function noteCodes(counts: CallingCounts, calls: ReadCalls): void {
  counts.codes = [...calls.seenCodes]
  counts.evidence.baseCodes = [...calls.seenBaseCodes]
  counts.evidence.writtenCodes = [...calls.writtenCodes]
}
