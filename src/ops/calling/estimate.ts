import { countWithNoun, shortestFloat, withCommas } from '../../core/numbers.ts'
import type { ReadBatches } from '../../io/bam/stream.ts'
import { BASES } from '../../modbam/bases.ts'
import { CallClassifier, MODIFIED, UNMODIFIED } from '../../modbam/call-classifier.ts'
import { CallHistogram, CallHistograms } from '../../modbam/call-histogram.ts'
import { compareCodes, modName, preferredCode } from '../../modbam/codes.ts'
import type { Confidences } from '../../modbam/confidences.ts'
import { NO_THRESHOLDS } from '../../modbam/thresholds.ts'
import type { Track } from '../../modbam/track.ts'
import { BaseSample, type BaseSampleData } from './base-sample.ts'
import { addCallingCounts, type CallingCounts, type FoundThresholds, noCalls } from './report.ts'
import type { SampleKind, Sampler } from './sample.ts'
import type { Scope } from './scope.ts'
import { ScopedCalls } from './scoped-calls.ts'
import { fixedThreshold } from './warnings.ts'

/** The fixed thresholds that a warning may suggest, the stricter first. */
const USUAL_THRESHOLDS = [0.75, 0.5]

/** A listed call's likeliest state, which is a code or undefined for the unmodified base, and that state's probability. */
interface Likeliest {
  code: string | undefined
  confidence: number
}

/** What an `Estimator` has gathered, as plain data that another thread can add to its own. */
export interface SampleData {
  reads: number
  /** By base index. */
  bases: BaseSampleData[]
  counts: CallingCounts
}

function failsMost(calls: Confidences, threshold: number): boolean {
  return 2 * calls.countBelow(threshold) > calls.total
}

function failsMostWarning(base: string, code: string, calls: Confidences, threshold: number): string {
  const failing = `${withCommas(calls.countBelow(threshold))} of the ${countWithNoun(calls.total, 'modified call')} of ${modName(code)} in the sample`
  const lower = USUAL_THRESHOLDS.filter(usual => usual < threshold)
  const suggested = lower.find(usual => !failsMost(calls, usual)) ?? 0
  const remedy = `Choose a fixed one: ${fixedThreshold(suggested)} would fail ${withCommas(calls.countBelow(suggested))} of them.`
  return `the threshold estimated for ${base}, ${shortestFloat(threshold)}, fails ${failing}, so its levels may come out far too low. ${remedy}`
}

/** Estimates a threshold for each modified base, from the whole length of the primary records that it is offered. */
export class Estimator implements Sampler {
  private readonly scope: Scope
  private readonly strict: boolean | undefined
  private readonly scoped: ScopedCalls
  private readonly histograms = new CallHistograms(track => this.histogramOf(track))
  private samples = BASES.map(() => new BaseSample())
  private counts = noCalls()
  private reads = 0

  /** `strict` is for a sample that is the result, and not followed by a full pass. */
  constructor(scope: Scope, strict?: boolean) {
    this.scope = scope
    this.strict = strict
    this.scoped = new ScopedCalls(scope.forSample(), 'sample')
  }

  get room(): number {
    return this.scope.settings.numReads - this.reads
  }

  async offer(batches: ReadBatches): Promise<number> {
    const { scoped } = this
    const { isSampled } = this.scope.settings
    const readsBefore = this.reads
    for await (const batch of batches) {
      for (const read of batch) {
        if (isSampled && !isSampled(read)) continue
        // A read without calls takes no room, so that a run of them cannot leave a base without a threshold.
        if (!scoped.admit(read) || !scoped.load(read, this.strict)) continue
        for (const track of scoped.calls.tracks) {
          this.samples[track.base].addImplied(scoped.visit(read, track, this.histograms.of(track)))
        }
        this.reads++
      }
    }
    return this.reads - readsBefore
  }

  /** Adds what another thread has sampled. */
  addData({ reads, bases, counts }: SampleData): void {
    this.reads += reads
    for (const [base, data] of bases.entries()) this.samples[base].addData(data)
    addCallingCounts(this.counts, counts)
  }

  /** Gives away all that has been sampled, and starts again. */
  takeData(): SampleData {
    const data = {
      reads: this.reads,
      bases: this.baseSamples().map(sample => sample.toData()),
      counts: this.allCounts(),
    }
    this.samples = BASES.map(() => new BaseSample())
    this.counts = noCalls()
    this.reads = 0
    return data
  }

  /** By base index. */
  baseSamples(): readonly BaseSample[] {
    this.histograms.flush()
    return this.samples
  }

  /** The records that the sample has met. */
  allCounts(): CallingCounts {
    return addCallingCounts(this.counts, this.scoped.takeCounts())
  }

  thresholds(sample: SampleKind): FoundThresholds {
    const { percentile, codeThresholds, maxThresholds, callingOptions } = this.scope.settings
    const samples = this.baseSamples()
    const quantiles = samples.map(({ all }) => (all.total > 0 ? all.quantile(percentile) : undefined))
    const estimates = quantiles.map((quantile, base) => quantile && Math.min(quantile, samples[base].cap))
    const bases = estimates.map((value, base) => value && Math.min(value, maxThresholds[base] ?? value))
    const lowered = BASES.filter((_, base) => bases[base] !== estimates[base])
    const capped = BASES.filter((letter, base) => bases[base] !== quantiles[base] && !lowered.includes(letter))
    const calls = samples.reduce((sum, { all }) => sum + all.total, 0)
    const estimate: FoundThresholds['estimate'] = { percentile, reads: this.reads, calls, sample }
    if (capped.length > 0) estimate.capped = capped
    if (lowered.length > 0) estimate.lowered = lowered
    if (callingOptions.samplingFrac !== undefined) estimate.fraction = callingOptions.samplingFrac
    return { bases, codes: codeThresholds, estimate }
  }

  /** One for each code of which the estimated threshold fails most modified calls. */
  warnings({ bases, codes }: FoundThresholds): string[] {
    const warnings: string[] = []
    for (const [base, sample] of this.baseSamples().entries()) {
      const threshold = bases[base] ?? 0
      for (const [code, calls] of [...sample.modified].sort(([a], [b]) => compareCodes(a, b))) {
        if (codes.has(code) || codes.has(BASES[base]) || !failsMost(calls, threshold)) continue
        warnings.push(failsMostWarning(BASES[base], code, calls, threshold))
      }
    }
    return warnings
  }

  private histogramOf(track: Track): CallHistogram<Likeliest> {
    const classifier = new CallClassifier(track, NO_THRESHOLDS)
    const codes = track.codes.map(({ code }) => preferredCode(code))
    function classify(index: number): Likeliest {
      classifier.decide(index)
      const { state, confidence } = classifier
      return { code: state === UNMODIFIED ? undefined : codes[state - MODIFIED], confidence }
    }
    return new CallHistogram(track, classify, ({ code, confidence }, calls) =>
      this.samples[track.base].addListed(confidence, code, calls),
    )
  }
}
