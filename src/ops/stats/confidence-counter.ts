import type { ReadBatches } from '../../io/bam/stream.ts'
import { BASES } from '../../modbam/bases.ts'
import { CallClassifier, MODIFIED, UNMODIFIED } from '../../modbam/call-classifier.ts'
import { CallHistogram, CallHistograms } from '../../modbam/call-histogram.ts'
import { preferredCode } from '../../modbam/codes.ts'
import { NO_THRESHOLDS } from '../../modbam/thresholds.ts'
import type { Track } from '../../modbam/track.ts'
import { BaseSample } from '../calling/base-sample.ts'
import type { SampleData } from '../calling/estimate.ts'
import { PositionFilter, type PositionRules } from '../calling/position-filter.ts'
import type { Scope } from '../calling/scope.ts'
import { ScopedCalls } from '../calling/scoped-calls.ts'
import { withoutRegion } from './whole-reads.ts'

/** The likeliest state of a listed call. `code` is undefined for the unmodified base. */
interface LikeliestState {
  code: string | undefined
  confidence: number
}

/**
 * Counts the confidences of the calls in whole reads. Unlike the sample for a threshold, it follows the options on
 * positions, and may use records that are not primary. It may be used for one part of the input after another.
 */
export class ConfidenceCounter {
  private readonly scope: Scope
  private readonly scopedCalls: ScopedCalls
  private readonly positionFilter: PositionFilter | undefined
  private readonly histograms = new CallHistograms(track => this.histogramOf(track))
  private samples: BaseSample[] = []

  constructor(scope: Scope, rules: PositionRules) {
    this.scope = scope
    this.scopedCalls = new ScopedCalls(withoutRegion(scope))
    this.positionFilter = PositionFilter.of(scope, rules)
  }

  async count(batches: ReadBatches): Promise<SampleData> {
    const { scope, scopedCalls, positionFilter, histograms } = this
    this.samples = BASES.map(() => new BaseSample())
    let reads = 0
    for await (const batch of batches) {
      for (const read of batch) {
        if (!scope.holds(read) || !scopedCalls.admit(read)) continue
        const isWanted = positionFilter && (await positionFilter.testFor(read))
        if (!scopedCalls.load(read, scope.settings.options.strict)) continue
        for (const track of scopedCalls.calls.tracks) {
          const impliedCalls = scopedCalls.visit(read, track, histograms.of(track), isWanted)
          this.samples[track.base].addImplied(impliedCalls)
        }
        reads++
      }
    }
    histograms.flush()
    return { reads, bases: this.samples.map(sample => sample.toData()), counts: scopedCalls.takeCounts() }
  }

  private histogramOf(track: Track): CallHistogram<LikeliestState> {
    const classifier = new CallClassifier(track, NO_THRESHOLDS)
    function likeliestState(index: number): LikeliestState {
      classifier.decide(index)
      const { state, confidence } = classifier
      if (state === UNMODIFIED) return { code: undefined, confidence }
      return { code: preferredCode(track.codes[state - MODIFIED].code), confidence }
    }
    return new CallHistogram(track, likeliestState, (likeliest, calls) => {
      this.samples[track.base].addListed(likeliest.confidence, likeliest.code, calls)
    })
  }
}
