import { countWithNoun, withCommas } from '../core/numbers.ts'
import type { EntropyReport } from '../jobs/patterns/entropy.ts'
import { describePileup } from './report.ts'

/** The closing report of `entropy`. */
export function describeEntropy({ pileup, regions }: EntropyReport, seconds: number): string[] {
  const windows = `measured ${countWithNoun(pileup.sites, 'window')}`
  if (!regions) return describePileup(pileup, seconds, windows)
  const outcome = `${windows} in ${countWithNoun(regions.withRows, 'region')}`
  const [firstLine, ...rest] = describePileup(pileup, seconds, outcome)
  const leftOut = regions.given - regions.withRows
  if (leftOut === 0) return [firstLine, ...rest]
  return [firstLine, `  no row for ${withCommas(leftOut)} of the regions: no window passed there`, ...rest]
}
