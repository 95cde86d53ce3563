import { ModstreamError } from '../core/errors.ts'
import { counted } from '../core/numbers.ts'
import { asClause } from '../io/node/program.ts'
import type { Ledger } from './ledger.ts'
import type { DoradoLog } from './log.ts'
import { isAtLeast } from './version.ts'

export interface Outcome {
  ledger: Ledger
  log: DoradoLog
  version: string
  paths: readonly string[]
  /** Primary records in its output. */
  received: number
  /** Ids that it was asked for, and that did not come. */
  missing: number
}

/** Exit status 0 proves little: dorado passes over what it cannot read. Returns how many reads it dropped as too short. */
export function account({ ledger, log, version, paths, received, missing }: Outcome): number {
  const { skips, basecalled, filtered } = log
  const unread = skips.find(text => /^Failed to get read \d+ signal/.test(text))
  if (unread && !isAtLeast(version, '1.0.0')) {
    throw new ModstreamError(
      'corrupt',
      `dorado ${version} could not read some signal, and has called bases from noise instead (${asClause(unread)})`,
    )
  }
  // Should a version name its reads otherwise, their number can still be checked.
  const lost = missing - ledger.strangers.size
  if (lost < 0) {
    throw new ModstreamError(
      'conflict',
      `dorado wrote ${counted(ledger.strangers.size, 'read')} that the pod5 files do not hold`,
    )
  }
  if (skips.length === 0 && received >= basecalled && lost <= filtered) return lost
  const [worst] = paths
    .map(path => ({ path, ...ledger.tally(path) }))
    .filter(file => file.missing > 0)
    .sort((a, b) => b.missing / b.reads - a.missing / a.reads)
  const findings = [
    lost > filtered &&
      `left out ${counted(lost, 'read')}${filtered > 0 ? `, of which it filtered at most ${filtered}` : ''}`,
    received < basecalled && `counted ${counted(basecalled, 'read')} and wrote ${received}`,
    skips.length > 0 && `said: ${asClause(skips[0])}`,
  ]
  throw new ModstreamError(
    'incomplete',
    `dorado exited with status 0, but ${findings.filter(Boolean).join(', and ')}`,
    { file: worst?.path },
  )
}
