import { filterBatches } from '../../core/stream.ts'
import type { Estimator } from '../calling/estimate.ts'
import type { PositionRules } from '../calling/position-filter.ts'
import type { Sampler } from '../calling/sample.ts'
import { Scope } from '../calling/scope.ts'
import { ConfidenceCounter } from './confidence-counter.ts'

/** Fills an estimator from the same reads as it would take itself, but only with the calls that motifs and `rules` select. */
export function samplerAtPositions(estimator: Estimator, scope: Scope, rules: PositionRules): Sampler {
  const { origin, settings } = scope.forSample()
  const { isSampled } = settings
  const options = { ...settings.options, allowNonPrimary: false, strict: false }
  const counter = new ConfidenceCounter(new Scope(origin, { ...settings, options, excluded: undefined }), rules)
  return {
    get room() {
      return estimator.room
    },
    async offer(batches) {
      const sample = await counter.count(isSampled ? filterBatches(batches, isSampled) : batches)
      estimator.addData(sample)
      return sample.reads
    },
  }
}
