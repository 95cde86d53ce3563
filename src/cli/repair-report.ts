import { countWithNoun, withCommas } from '../core/numbers.ts'
import { REPAIR_FAILURES, type RepairFailure, type RepairReport } from '../ops/repair/repairer.ts'

/** The closing report of `repair`. */
export function describeRepair({ records, repaired, failed }: RepairReport, seconds: number): string[] {
  const failures = Object.entries(failed).map(
    ([reason, count]) => `Not repaired: ${countWithNoun(count, 'record')} ${REPAIR_FAILURES[reason as RepairFailure]}.`,
  )
  return [
    `Read ${countWithNoun(records, 'record')} and repaired ${withCommas(repaired)} in ${seconds.toFixed(1)} s.`,
    ...failures,
  ]
}
