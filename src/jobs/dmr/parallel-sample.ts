// Counts one BAM sample of `dmr` on worker threads. The workers send rows of integers, which the main thread joins.

import { asUint8Array } from '../../core/bytes.ts'
import { baseIndex } from '../../modbam/bases.ts'
import type { Thresholds } from '../../modbam/thresholds.ts'
import { type BamSample, bamSample } from '../../ops/dmr/reads/bam-sample.ts'
import { listReadCalls, type ReadCallsRequest } from '../../ops/dmr/reads/read-calls.ts'
import { type PileupOptions, pileupSettings } from '../../ops/pileup/options.ts'
import { addCounts, type PileupCounts } from '../../ops/pileup/report.ts'
import { PileupScope } from '../../ops/pileup/scope.ts'
import { type Label, Labels } from '../../ops/pileup/sites/labels.ts'
import { LABEL, ROW_LENGTH } from '../../ops/pileup/sites/rows.ts'
import { type Partition, SiteBatch } from '../../ops/pileup/sites/site.ts'
import type { ParallelJob } from '../parallel/parallel-job.ts'
import type { ParallelReads } from '../parallel/parallel-reads.ts'
import { counterFor } from '../pileup/count.ts'
import { plainOptions } from '../plain-options.ts'
import { ParallelSampler } from '../thresholds.ts'

/** What the rows of a chunk refer to. Each piece numbers its labels for itself. */
interface RowsLegend {
  labels: Label[]
  partition: Partition | undefined
}

export const SEND_SITES: ParallelJob<{ options: PileupOptions; thresholds: Thresholds }, PileupCounts, RowsLegend> = {
  name: 'dmr-sites',
  prepare({ options, thresholds }, { origin, reference }) {
    const scope = new PileupScope(origin, pileupSettings({ ...options, reference }))
    return async function* (piece) {
      const counter = counterFor(piece, scope, thresholds)
      for await (const { rows, legend } of counter.sites(piece.reads)) {
        yield { bytes: asUint8Array(rows), label: { labels: [...legend.labels.all], partition: legend.partition } }
      }
      return counter.counts
    }
  },
  join: addCounts,
}

export const SEND_READ_CALLS: ParallelJob<{ options: PileupOptions; request: ReadCallsRequest }, undefined> = {
  name: 'dmr-read-calls',
  prepare({ options, request }, { origin, reference }) {
    const scope = new PileupScope(origin, pileupSettings({ ...options, reference }))
    return async function* (piece) {
      for await (const lists of listReadCalls(piece.reads, scope, request)) yield { bytes: asUint8Array(lists) }
      return undefined
    }
  },
  join: () => undefined,
}

/** A copy, since a chunk's bytes need not start at a multiple of four. */
const int32sOf = (bytes: Uint8Array): Int32Array => new Int32Array(new Uint8Array(bytes).buffer)

async function* countOnWorkers(
  reads: ParallelReads,
  scope: PileupScope,
  thresholds: Thresholds,
): AsyncGenerator<SiteBatch, PileupCounts> {
  const { window, intervalsOn, origin } = scope
  const setup = { options: plainOptions(scope.settings.options), thresholds }
  const output = reads.run(SEND_SITES, setup, { window, intervalsOn })
  const labels = new Labels()
  try {
    let next = await output.next()
    for (; !next.done; next = await output.next()) {
      const legend = next.value.label as RowsLegend
      const ids = legend.labels.map(({ base, code, motif, label }) => labels.idOf(baseIndex(base), code, motif, label))
      const rows = int32sOf(next.value.bytes)
      for (let row = 0; row < rows.length; row += ROW_LENGTH) rows[row + LABEL] = ids[rows[row + LABEL]]
      yield new SiteBatch(rows, { contigs: origin.header.contigs, labels, partition: legend.partition })
    }
    return next.value
  } finally {
    await output.return(undefined as never)
  }
}

/** A sample whose work goes to worker threads, if it is large enough for them. */
export async function parallelSample(reads: ParallelReads, scope: PileupScope): Promise<BamSample> {
  const { passes } = reads
  const { intervalsOn, settings } = scope
  if (!(await reads.usesWorkers(scope.window, intervalsOn))) return bamSample(passes, scope)
  return {
    passes,
    scope,
    sample: estimator => passes.sample(scope, new ParallelSampler(reads, estimator, settings)),
    count: thresholds => countOnWorkers(reads, scope, thresholds),
    async *readCalls(request) {
      const setup = { options: plainOptions(settings.options), request }
      for await (const { bytes } of reads.run(SEND_READ_CALLS, setup, { intervalsOn })) yield int32sOf(bytes)
    },
  }
}
