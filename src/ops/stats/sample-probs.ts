import { optionName } from '../../core/audience.ts'
import { type KnownOptions, refuseUnknown } from '../../core/known-options.ts'
import type { Items } from '../../core/stream.ts'
import type { Read } from '../../io/bam/read.ts'
import { BASES, type Base } from '../../modbam/bases.ts'
import { probability } from '../../modbam/thresholds.ts'
import { Estimator } from '../calling/estimate.ts'
import { callingSettings, SCOPE_OPTIONS, type ScopeOptions } from '../calling/options.ts'
import { resultOfPasses } from '../calling/passes.ts'
import { type CallingReport, emptyReport } from '../calling/report.ts'
import { Scope } from '../calling/scope.ts'

export interface SampleProbsOptions extends ScopeOptions {
  /** From 0 to 1. Default 0.1, 0.5 and 0.9. */
  percentiles?: readonly number[]
  /** How many reads to sample. Default 10,042. */
  numReads?: number
  /** Leave out the calls that are not aligned, as the pileup's estimate does. `includeBed` does that too. */
  mappedOnly?: boolean
}

/** How sure the sampled calls on one base are: the probability of each one's likeliest state. */
export interface BaseProbs {
  base: Base
  calls: number
  quantiles: { percentile: number; threshold: number }[]
  /** Each confidence that was met, rising, with its number of calls. Implied calls have 1. */
  histogram: [confidence: number, calls: number][]
}

export const DEFAULT_PERCENTILES = [0.1, 0.5, 0.9]

const KNOWN: KnownOptions<SampleProbsOptions> = {
  ...SCOPE_OPTIONS,
  percentiles: true,
  numReads: true,
  mappedOnly: true,
}

/** modkit's `sample-probs`, from the sample that an estimated threshold would use. */
export async function sampleProbs(
  reads: Items<Read>,
  options: SampleProbsOptions = {},
): Promise<{ bases: BaseProbs[]; report: CallingReport }> {
  refuseUnknown(options, KNOWN, 'sampleProbs')
  const { percentiles = DEFAULT_PERCENTILES } = options
  for (const percentile of percentiles) probability(percentile, 'a percentile')
  const settings = callingSettings(options, !options.mappedOnly)
  return resultOfPasses(reads, async passes => {
    if (!passes) return { bases: [], report: emptyReport() }
    const scope = new Scope(passes.origin, settings)
    scope.check()
    if (options.allowNonPrimary) {
      scope.warn(`${optionName('allowNonPrimary')} changes nothing here, since only primary records are sampled.`)
    }
    const estimator = new Estimator(scope, options.strict)
    const thresholds = estimator.thresholds(await passes.sample(scope, estimator))
    const bases = estimator.confidences.flatMap((confidences, i): BaseProbs[] => {
      if (confidences.total === 0) return []
      const quantiles = percentiles.map(percentile => ({ percentile, threshold: confidences.quantile(percentile) }))
      return [{ base: BASES[i], calls: confidences.total, quantiles, histogram: confidences.entries() }]
    })
    return { bases, report: estimator.scoped.conclude(thresholds) }
  })
}
