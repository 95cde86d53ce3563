import { shortestFloat } from '../../../core/numbers.ts'
import { probabilityBins } from '../../../ops/stats/probability-bins.ts'
import type { SampledProbs } from '../../../ops/stats/sample-probs.ts'
import { paddedLines, tabbedLines } from './padded-table.ts'

/** The table on stdout or in thresholds.tsv, which is padded with spaces in spite of its name. */
export function thresholdLines({ bases }: SampledProbs): string[] {
  const rows = bases.flatMap(({ base, quantiles }) =>
    quantiles.map(({ percentile, threshold }) => [base, shortestFloat(100 * percentile), shortestFloat(threshold)]),
  )
  return paddedLines([['base', 'percentile', 'threshold'], ...rows])
}

/** The lines of probabilities.tsv. */
export function probabilityLines({ bases }: SampledProbs): string[] {
  const header = ['code', 'primary_base', 'range_start', 'range_end', 'count', 'frac', 'percentile_rank']
  const rows = probabilityBins(bases).flatMap(({ base, code, bins }) =>
    bins.map(({ from, to, count, fraction, percentileRank }) => [
      code,
      base,
      shortestFloat(from),
      shortestFloat(to),
      count,
      shortestFloat(fraction),
      shortestFloat(percentileRank),
    ]),
  )
  return tabbedLines([header, ...rows])
}
