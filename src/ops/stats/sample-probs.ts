import { badOption } from '../../core/errors.ts'
import { optionName } from '../../core/option-spelling.ts'
import { checkOptionNames, type KnownOptions } from '../../core/schema.ts'
import type { Items } from '../../core/stream.ts'
import type { Read } from '../../io/bam/read.ts'
import type { ReadBatches } from '../../io/bam/stream.ts'
import { BASES, type Base } from '../../modbam/bases.ts'
import { compareCodes } from '../../modbam/codes.ts'
import { checkProbability } from '../../modbam/thresholds.ts'
import type { BaseSample } from '../calling/base-sample.ts'
import { Estimator, type SampleData } from '../calling/estimate.ts'
import { finishCalling } from '../calling/finish.ts'
import { limitedReads } from '../calling/limited-reads.ts'
import {
  type CallingSettings,
  POSITION_OPTIONS,
  type PositionOptions,
  SCOPE_OPTIONS,
  type ScopeOptions,
} from '../calling/options.ts'
import { type Passes, resultOfPasses } from '../calling/passes.ts'
import { matchingSettings } from '../calling/position-filter.ts'
import { type CallingReport, emptyReport } from '../calling/report.ts'
import type { SampleKind, Sampler } from '../calling/sample.ts'
import { Scope } from '../calling/scope.ts'
import { ConfidenceCounter } from './confidence-counter.ts'
import { UNMODIFIED_CODE } from './summary-counter.ts'

/** The options of `sampleProbs`. */
export interface SampleProbsOptions extends ScopeOptions, PositionOptions {
  /** The percentiles to report, each from 0 to 1. Default 0.1, 0.5 and 0.9. */
  percentiles?: readonly number[]
  /** How many reads to sample. Default 10,042. */
  numReads?: number
  /** Leave out the calls that are not aligned, as the pileup's estimate does. `includeBed` does that too. */
  mappedOnly?: boolean
  /** Use every read, instead of `numReads` of them. */
  noSampling?: boolean
  /** Use only the calls on a base that the `reference` has too, at the aligned position. */
  matchedOnly?: boolean
  /** Sample secondary and supplementary records too, if their MN tag shows that their calls fit. */
  useNonPrimary?: boolean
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
  /** The same, split by the most likely state. The code `-` is the unmodified base. States without calls are left out. */
  states: { code: string; histogram: [confidence: number, calls: number][] }[]
}

/** The percentiles that are reported unless others are asked for. */
export const DEFAULT_PERCENTILES = [0.1, 0.5, 0.9]

const KNOWN_OPTIONS: KnownOptions<SampleProbsOptions> = {
  ...SCOPE_OPTIONS,
  ...POSITION_OPTIONS,
  noSampling: true,
  matchedOnly: true,
  useNonPrimary: true,
  percentiles: true,
  numReads: true,
  mappedOnly: true,
}

/** The result of `sampleProbs`. */
export type SampledProbs = Awaited<ReturnType<typeof sampleProbs>>

export function sampleProbsSettings(options: SampleProbsOptions): CallingSettings {
  for (const percentile of options.percentiles ?? []) checkProbability(percentile, 'a percentile')
  if (options.noSampling && options.numReads !== undefined) {
    throw badOption(`${optionName('noSampling')} and ${optionName('numReads')} cannot be used together`)
  }
  return matchingSettings({ ...options, allowNonPrimary: options.useNonPrimary })
}

/** How a job does the two kinds of sampling on other threads. */
export interface ParallelSampling {
  /** For the sample from which a threshold would be estimated. */
  samplerFor(estimator: Estimator): Sampler
  /** For any other. Counts the confidences in these reads, or else in all. */
  count(reads: ReadBatches | undefined): Promise<SampleData[]>
}

/** Whether the options ask for the very sample from which a threshold would be estimated. */
function isThresholdSample({ settings }: Scope, options: SampleProbsOptions): boolean {
  const selectsPositions = settings.motifs.length > 0 || settings.excluded !== undefined || options.matchedOnly
  return !selectsPositions && !options.noSampling && !options.useNonPrimary
}

/** Fills the estimator, and returns how its reads were chosen. */
async function takeSample(
  estimator: Estimator,
  passes: Passes,
  scope: Scope,
  options: SampleProbsOptions,
  parallel: ParallelSampling | undefined,
): Promise<SampleKind> {
  if (isThresholdSample(scope, options)) return passes.sample(scope, parallel?.samplerFor(estimator) ?? estimator)
  let kind: SampleKind = 'all'
  const noteKind = (chosen: SampleKind): void => {
    kind = chosen
  }
  const limited = options.noSampling ? undefined : limitedReads(passes, scope, scope.settings.numReads, noteKind)
  const samples = parallel
    ? await parallel.count(limited)
    : [await new ConfidenceCounter(scope, options).count(limited ?? passes.read(scope.wholeReadFocus))]
  for (const sample of samples) estimator.addData(sample)
  return kind
}

/** A sample keeps no histogram of its unmodified calls, which are those that no code accounts for. */
function statesOf({ all, modified }: BaseSample): BaseProbs['states'] {
  const codes = [...modified].sort(([a], [b]) => compareCodes(a, b))
  const modifiedStates = codes.map(([code, confidences]) => ({ code, histogram: confidences.entries() }))
  const remaining = new Map(all.entries())
  for (const [confidence, calls] of modifiedStates.flatMap(state => state.histogram)) {
    remaining.set(confidence, (remaining.get(confidence) ?? 0) - calls)
  }
  const unmodified = { code: UNMODIFIED_CODE, histogram: [...remaining].filter(([, calls]) => calls > 0) }
  return [unmodified, ...modifiedStates].filter(state => state.histogram.length > 0)
}

/** Does the work of `sampleProbs` on an open input. */
export async function sampleProbsOf(
  passes: Passes,
  scope: Scope,
  options: SampleProbsOptions,
  parallel?: ParallelSampling,
): Promise<SampledProbs> {
  const { percentiles = DEFAULT_PERCENTILES, allowNonPrimary, useNonPrimary, strict } = options
  if (allowNonPrimary && !useNonPrimary) {
    scope.warn(`${optionName('allowNonPrimary')} changes nothing here, since only primary records are sampled.`)
  }
  const estimator = new Estimator(scope, strict)
  const thresholds = estimator.thresholds(await takeSample(estimator, passes, scope, options, parallel))
  const bases = estimator.baseSamples().flatMap((sample, i): BaseProbs[] => {
    const { all } = sample
    if (all.total === 0) return []
    const quantiles = percentiles.map(percentile => ({ percentile, threshold: all.quantile(percentile) }))
    return [{ base: BASES[i], calls: all.total, quantiles, histogram: all.entries(), states: statesOf(sample) }]
  })
  return { bases, report: finishCalling(scope, estimator.allCounts(), thresholds) }
}

/**
 * Samples reads and reports how confident their calls are, as modkit's `sample-probs` does. By default, the sample is the
 * one from which a threshold would be estimated.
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
