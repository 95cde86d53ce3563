import type { Read } from '../../io/bam/read.ts'
import { BASES } from '../../modbam/bases.ts'
import { Confidences } from '../../modbam/confidences.ts'
import { Judge } from '../../modbam/judge.ts'
import { NO_THRESHOLDS } from '../../modbam/thresholds.ts'
import type { FoundThresholds } from './report.ts'
import type { SampleKind, Sampler } from './sample.ts'
import type { Scope } from './scope.ts'
import { ScopedCalls } from './scoped-calls.ts'

/** Gathers the confidences of sampled calls, for each modified base. */
export class Estimator implements Sampler {
  readonly confidences = BASES.map(() => new Confidences())
  readonly scoped: ScopedCalls
  private readonly scope: Scope
  private readonly strict: boolean | undefined
  private reads = 0

  /** `strict` is for a sample that is the result, and not followed by a full pass. */
  constructor(scope: Scope, strict?: boolean) {
    this.scope = scope
    this.strict = strict
    this.scoped = new ScopedCalls(scope)
  }

  get room(): number {
    return this.scope.settings.numReads - this.reads
  }

  offer(read: Read): boolean {
    // A read without calls takes no room, so that a run of them cannot leave a base without a threshold.
    if (!this.scoped.load(read, this.strict)) return false
    for (const track of this.scoped.calls.tracks) {
      const confidences = this.confidences[track.base]
      const judge = new Judge(track, NO_THRESHOLDS)
      const implied = this.scoped.visit(read, track, index => {
        judge.decide(index)
        confidences.add(judge.confidence)
      })
      confidences.add(1, implied)
    }
    this.reads++
    return true
  }

  thresholds(sample: SampleKind): FoundThresholds {
    const { percentile, codeThresholds } = this.scope.settings
    const calls = this.confidences.reduce((sum, { total }) => sum + total, 0)
    return {
      bases: this.confidences.map(confidences => confidences.threshold(percentile)),
      codes: codeThresholds,
      estimate: { percentile, reads: this.reads, calls, sample },
    }
  }
}
