import { findThresholds } from '../../ops/calling/passes.ts'
import type { FoundThresholds } from '../../ops/calling/report.ts'
import type { Scope } from '../../ops/calling/scope.ts'
import { samplerAtPositions } from '../../ops/stats/position-sampler.ts'
import type { ParallelReads } from '../parallel/parallel-reads.ts'
import { findThresholdsInParallel } from '../thresholds.ts'

/** A job that filters calls. */
export interface FilteringJob {
  /** Estimate the thresholds only from the calls that the motifs and `matchedOnly` select, as modkit does. */
  estimatesAtPositions?: boolean
}

/** The thresholds that a job was given, or else those of a sample. */
export function thresholdsOf(
  job: FilteringJob,
  reads: ParallelReads,
  scope: Scope,
  matchedOnly = false,
): Promise<FoundThresholds> {
  const selectsPositions = scope.settings.motifs.length > 0 || matchedOnly
  if (!job.estimatesAtPositions || !selectsPositions) return findThresholdsInParallel(reads, scope)
  return findThresholds(reads.passes, scope, estimator => samplerAtPositions(estimator, scope, { matchedOnly }))
}
