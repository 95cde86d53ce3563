import { ModstreamError } from '../../core/errors.ts'
import { countWithNoun } from '../../core/numbers.ts'
import { asClause } from '../../io/node/program.ts'
import type { DoradoLog } from '../process/log.ts'
import { isAtLeast } from '../process/version.ts'
import type { ReadTracker } from './read-tracker.ts'

/** What is known once a dorado process has exited with status 0. */
export interface CompletenessInput {
  tracker: ReadTracker
  log: DoradoLog
  version: string
  paths: readonly string[]
  /** The number of primary records in dorado's output. */
  received: number
  /** The number of ids that dorado was asked for, and that did not come. */
  missing: number
}

/**
 * Throws unless every read is accounted for. Exit status 0 does not prove that, because dorado skips what it cannot
 * read. Returns how many reads dorado dropped as too short.
 */
export function checkComplete({ tracker, log, version, paths, received, missing }: CompletenessInput): number {
  const { readErrors, basecalled, filtered } = log
  const signalError = readErrors.find(text => /^Failed to get read \d+ signal/.test(text))
  if (signalError && !isAtLeast(version, '1.0.0')) {
    throw new ModstreamError(
      'corrupt',
      `dorado ${version} could not read some signal, and has called bases from noise instead (${asClause(signalError)})`,
    )
  }
  // If a version of dorado does not name its reads by their pod5 ids, their number can still be checked.
  const lost = missing - tracker.unknownReads.size
  if (lost < 0) {
    throw new ModstreamError(
      'conflict',
      `dorado wrote ${countWithNoun(tracker.unknownReads.size, 'read')} that the pod5 files do not hold`,
    )
  }
  if (readErrors.length === 0 && received >= basecalled && lost <= filtered) return lost
  const [mostIncomplete] = paths
    .map(path => ({ path, ...tracker.countsOf(path) }))
    .filter(file => file.missing > 0)
    .sort((a, b) => b.missing / b.reads - a.missing / a.reads)
  const findings: string[] = []
  if (lost > filtered) {
    const filteredNote = filtered > 0 ? `, of which it filtered at most ${filtered}` : ''
    findings.push(`left out ${countWithNoun(lost, 'read')}${filteredNote}`)
  }
  if (received < basecalled) findings.push(`counted ${countWithNoun(basecalled, 'read')} and wrote ${received}`)
  if (readErrors.length > 0) findings.push(`said: ${asClause(readErrors[0])}`)
  throw new ModstreamError('incomplete', `dorado exited with status 0, but ${findings.join(', and ')}`, {
    file: mostIncomplete?.path,
  })
}
