import { optionName } from '../../core/option-spelling.ts'
import { checkOptionNames, type KnownOptions } from '../../core/schema.ts'
import type { Items } from '../../core/stream.ts'
import type { Read } from '../../io/bam/read.ts'
import { BASES, type Base } from '../../modbam/bases.ts'
import { checkProbability } from '../../modbam/thresholds.ts'
import { Estimator } from '../calling/estimate.ts'
import { finishCalling } from '../calling/finish.ts'
import { type CallingSettings, callingSettings, SCOPE_OPTIONS, type ScopeOptions } from '../calling/options.ts'
import { type Passes, resultOfPasses } from '../calling/passes.ts'
import { type CallingReport, emptyReport } from '../calling/report.ts'
import type { Sampler } from '../calling/sample.ts'
import { Scope } from '../calling/scope.ts'

/** The options of `sampleProbs`. */
export interface SampleProbsOptions extends ScopeOptions {
  /** The percentiles to report, each from 0 to 1. Default 0.1, 0.5 and 0.9. */
  percentiles?: readonly number[]
  /** How many reads to sample. Default 10,042. */
  numReads?: number
  /** Leave out the calls that are not aligned, as the pileup's estimate does. `includeBed` does that too. */
  mappedOnly?: boolean
}

/**
 * The confidences of the sampled calls on one base. A call's confidence is the probability of its most likely state.
 */
export interface BaseProbs {
  base: Base
  calls: number
  quantiles: { percentile: number; threshold: number }[]
  /** Each confidence that occurred, in ascending order, with its number of calls. Implied calls have confidence 1. */
  histogram: [confidence: number, calls: number][]
}

/** The percentiles that are reported unless others are asked for. */
export const DEFAULT_PERCENTILES = [0.1, 0.5, 0.9]

const KNOWN_OPTIONS: KnownOptions<SampleProbsOptions> = {
  ...SCOPE_OPTIONS,
  percentiles: true,
  numReads: true,
  mappedOnly: true,
}

/** The result of `sampleProbs`. */
export type SampledProbs = Awaited<ReturnType<typeof sampleProbs>>

export function sampleProbsSettings(options: SampleProbsOptions): CallingSettings {
  for (const percentile of options.percentiles ?? []) checkProbability(percentile, 'a percentile')
  return callingSettings(options, !options.mappedOnly)
}

/** Does the work of `sampleProbs` on an open input. `samplerFor` lets a job sample on other threads. */
export async function sampleProbsOf(
  passes: Passes,
  scope: Scope,
  { percentiles = DEFAULT_PERCENTILES, allowNonPrimary, strict }: SampleProbsOptions,
  samplerFor: (estimator: Estimator) => Sampler = estimator => estimator,
): Promise<SampledProbs> {
  if (allowNonPrimary) {
    scope.warn(`${optionName('allowNonPrimary')} changes nothing here, since only primary records are sampled.`)
  }
  const estimator = new Estimator(scope, strict)
  const thresholds = estimator.thresholds(await passes.sample(scope, samplerFor(estimator)))
  const bases = estimator.baseSamples().flatMap(({ all: confidences }, i): BaseProbs[] => {
    if (confidences.total === 0) return []
    const quantiles = percentiles.map(percentile => ({ percentile, threshold: confidences.quantile(percentile) }))
    return [{ base: BASES[i], calls: confidences.total, quantiles, histogram: confidences.entries() }]
  })
  return { bases, report: finishCalling(scope, estimator.allCounts(), thresholds) }
}

/**
 * Samples reads and reports how confident their calls are, as modkit's `sample-probs` does. The sample is the one from
 * which a threshold would be estimated.
 *
 * @example
 * const bam = await openBam('reads.bam')
 * const { bases } = await sampleProbs(bam.reads(), { percentiles: [0.1] })
 * for (const { base, quantiles } of bases) console.log(base, quantiles[0].threshold)
 */
export async function sampleProbs(
  reads: Items<Read>,
  options: SampleProbsOptions = {},
): Promise<{ bases: BaseProbs[]; report: CallingReport }> {
  checkOptionNames(options, KNOWN_OPTIONS, 'sampleProbs')
  const settings = sampleProbsSettings(options)
  return resultOfPasses(reads, async passes => {
    if (!passes) return { bases: [], report: emptyReport() }
    const scope = new Scope(passes.origin, settings)
    scope.check()
    return sampleProbsOf(passes, scope, options)
  })
}
