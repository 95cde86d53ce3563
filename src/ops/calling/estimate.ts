import { countWithNoun, shortestFloat, withCommas } from '../../core/numbers.ts'
import type { Read } from '../../io/bam/read.ts'
import { BASES } from '../../modbam/bases.ts'
import { CallClassifier, MODIFIED, UNMODIFIED } from '../../modbam/call-classifier.ts'
import { modName, preferredCode } from '../../modbam/codes.ts'
import { Confidences } from '../../modbam/confidences.ts'
import { NO_THRESHOLDS } from '../../modbam/thresholds.ts'
import type { Track } from '../../modbam/track.ts'
import type { FoundThresholds } from './report.ts'
import type { SampleKind, Sampler } from './sample.ts'
import type { Scope } from './scope.ts'
import { ScopedCalls } from './scoped-calls.ts'
import { fixedThreshold } from './warnings.ts'

/** modkit's cap on the threshold of a base that has no listed unmodified call. */
const DEFAULT_CAP = 254.5 / 256
/** The fixed thresholds that a warning may suggest, the stricter first. */
const USUAL_THRESHOLDS = [0.75, 0.5]

/** How sure the sampled calls on one base are. */
class BaseSample {
  readonly all = new Confidences()
  /** By code: the calls whose likeliest state it is. */
  readonly modified = new Map<string, Confidences>()
  surestListedUnmodified = 0

  /** Implied calls are certain, and can fill the quantile. Uncapped, it would then fail every listed call. */
  get cap(): number {
    return this.surestListedUnmodified || DEFAULT_CAP
  }

  callsOf(code: string): Confidences {
    const calls = this.modified.get(code) ?? new Confidences()
    this.modified.set(code, calls)
    return calls
  }
}

const failsMost = (calls: Confidences, threshold: number): boolean => 2 * calls.countBelow(threshold) > calls.total

function failsMostWarning(base: string, code: string, calls: Confidences, threshold: number): string {
  const failing = `${withCommas(calls.countBelow(threshold))} of the ${countWithNoun(calls.total, 'modified call')} of ${modName(code)} in the sample`
  const lower = USUAL_THRESHOLDS.filter(usual => usual < threshold)
  const suggested = lower.find(usual => !failsMost(calls, usual)) ?? 0
  const remedy = `Choose a fixed one: ${fixedThreshold(suggested)} would fail ${withCommas(calls.countBelow(suggested))} of them.`
  return `the threshold estimated for ${base}, ${shortestFloat(threshold)}, fails ${failing}, so its levels may come out far too low. ${remedy}`
}

/** Estimates a threshold for each modified base, from the whole length of the primary records that it is offered. */
export class Estimator implements Sampler {
  readonly scoped: ScopedCalls
  private readonly samples = BASES.map(() => new BaseSample())
  private readonly scope: Scope
  private readonly strict: boolean | undefined
  private reads = 0

  /** `strict` is for a sample that is the result, and not followed by a full pass. */
  constructor(scope: Scope, strict?: boolean) {
    this.scope = scope
    this.strict = strict
    this.scoped = new ScopedCalls(scope, 'sample')
  }

  /** By base index. */
  get confidences(): Confidences[] {
    return this.samples.map(sample => sample.all)
  }

  get room(): number {
    return this.scope.settings.numReads - this.reads
  }

  offer(read: Read): boolean {
    // A read without calls takes no room, so that a run of them cannot leave a base without a threshold.
    if (!this.scoped.admit(read) || !this.scoped.load(read, this.strict)) return false
    for (const track of this.scoped.calls.tracks) this.addTrack(read, track)
    this.reads++
    return true
  }

  thresholds(sample: SampleKind): FoundThresholds {
    const { percentile, codeThresholds } = this.scope.settings
    const quantiles = this.samples.map(({ all }) => (all.total > 0 ? all.quantile(percentile) : undefined))
    const bases = quantiles.map((quantile, base) => quantile && Math.min(quantile, this.samples[base].cap))
    const capped = BASES.filter((_, base) => bases[base] !== quantiles[base])
    const calls = this.samples.reduce((sum, { all }) => sum + all.total, 0)
    const estimate = { percentile, reads: this.reads, calls, sample, ...(capped.length > 0 && { capped }) }
    return { bases, codes: codeThresholds, estimate }
  }

  /** One for each code of which the estimated threshold fails most modified calls. */
  warnings({ bases, codes }: FoundThresholds): string[] {
    const warnings: string[] = []
    for (const [base, sample] of this.samples.entries()) {
      const threshold = bases[base] ?? 0
      for (const [code, calls] of sample.modified) {
        if (codes.has(code) || !failsMost(calls, threshold)) continue
        warnings.push(failsMostWarning(BASES[base], code, calls, threshold))
      }
    }
    return warnings
  }

  private addTrack(read: Read, track: Track): void {
    const sample = this.samples[track.base]
    const callsByCode = track.codes.map(({ code }) => sample.callsOf(preferredCode(code)))
    const judge = new CallClassifier(track, NO_THRESHOLDS)
    const implied = this.scoped.visit(read, track, index => {
      judge.decide(index)
      const { confidence, state } = judge
      sample.all.add(confidence)
      if (state !== UNMODIFIED) callsByCode[state - MODIFIED].add(confidence)
      else if (confidence > sample.surestListedUnmodified) sample.surestListedUnmodified = confidence
    })
    sample.all.add(1, implied)
  }
}
