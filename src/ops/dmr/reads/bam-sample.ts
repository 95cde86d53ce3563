// A sample that is given as reads. The op counts it on its own thread, and the command's job does so on many.

import type { Thresholds } from '../../../modbam/thresholds.ts'
import { Estimator } from '../../calling/estimate.ts'
import type { Passes } from '../../calling/passes.ts'
import type { FoundThresholds } from '../../calling/report.ts'
import type { SampleKind } from '../../calling/sample.ts'
import type { PileupCounts } from '../../pileup/report.ts'
import { countWindow } from '../../pileup/run.ts'
import type { PileupScope } from '../../pileup/scope.ts'
import type { SiteBatch } from '../../pileup/sites/site.ts'
import { listReadCalls, type ReadCallsRequest } from './read-calls.ts'

export interface BamSample {
  readonly passes: Passes
  readonly scope: PileupScope
  /** Fills the estimator with a sample of the reads. */
  sample(estimator: Estimator): Promise<SampleKind>
  /** The pileup. A batch is valid only until the next one is asked for. */
  count(thresholds: Thresholds): AsyncGenerator<SiteBatch, PileupCounts>
  readCalls(request: ReadCallsRequest): AsyncIterable<Int32Array>
}

/** A sample whose work is all done on this thread. */
export function bamSample(passes: Passes, scope: PileupScope): BamSample {
  return {
    passes,
    scope,
    sample: estimator => passes.sample(scope, estimator),
    count: thresholds => countWindow(passes, scope, thresholds, scope.window),
    readCalls: request => listReadCalls(passes.read({ intervalsOn: scope.intervalsOn }), scope, request),
  }
}

/**
 * The thresholds that were given, or else those of a sample of every BAM's reads together. A threshold of its own for
 * each BAM would shift their levels apart.
 */
export async function sharedThresholds(bams: readonly BamSample[]): Promise<FoundThresholds> {
  const [{ scope }] = bams
  const { baseThresholds, codeThresholds, options } = scope.settings
  if (baseThresholds) return { bases: baseThresholds, codes: codeThresholds }
  const pooled = new Estimator(scope)
  const kinds = new Set<SampleKind>()
  for (const bam of bams) {
    const estimator = new Estimator(bam.scope)
    kinds.add(await bam.sample(estimator))
    pooled.addData(estimator.takeData())
  }
  const thresholds = pooled.thresholds(kinds.has('head') ? 'head' : kinds.has('spread') ? 'spread' : 'all')
  for (const message of pooled.warnings(thresholds)) options.onNotice?.({ level: 'warning', message })
  return thresholds
}
