// The part of `stats` that threads share: each piece counts its sites, and sums them over the regions or windows.

import { asUint8Array } from '../../core/bytes.ts'
import type { Thresholds } from '../../modbam/thresholds.ts'
import { type PileupOptions, pileupSettings } from '../../ops/pileup/options.ts'
import { addCounts, type PileupCounts, type PileupReport } from '../../ops/pileup/report.ts'
import { PileupScope } from '../../ops/pileup/scope.ts'
import type { CountedSpan } from '../../ops/pileup/sites/counted-span.ts'
import type { RegionStatsOptions } from '../../ops/stats/region-stats.ts'
import { type PackedSums, SiteSums } from '../../ops/stats/site-sums.ts'
import { float64sOf } from '../float64s.ts'
import { forEachChunk, type ParallelJob, type Piece, withoutOutput } from '../parallel/parallel-job.ts'
import { counterFor } from '../pileup/count.ts'
import type { OpenedPileup } from '../pileup/opened.ts'
import { plainOptions } from '../plain-options.ts'

interface SumSetup {
  options: PileupOptions
  thresholds: Thresholds
  stats: RegionStatsOptions
}

/** The chunk's bytes are the `rows`. */
type SumsLabel = Omit<PackedSums, 'rows'>

const countedSpanOf = ({ origin, window }: PileupScope): CountedSpan => ({ header: origin.header, span: window })

async function sumPiece(
  piece: Piece,
  scope: PileupScope,
  thresholds: Thresholds,
  sums: SiteSums,
): Promise<PileupCounts> {
  const counter = counterFor(piece, scope, thresholds)
  const counted = countedSpanOf(scope)
  for await (const batch of counter.sites(piece.reads)) sums.addBatch(batch, counted)
  return counter.counts
}

/** Each piece gives one chunk, with only the regions or windows that it has a site in. */
export const SUM_SITES: ParallelJob<SumSetup, PileupCounts, SumsLabel | undefined> = {
  name: 'stats',
  prepare({ options, thresholds, stats }, { origin, reference }) {
    const scope = new PileupScope(origin, pileupSettings({ ...options, reference }))
    const sums = new SiteSums(stats)
    return async function* (piece) {
      const counts = await sumPiece(piece, scope, thresholds, sums)
      const { rows, ...label } = sums.takePacked()
      yield { bytes: asUint8Array(rows), label }
      return counts
    }
  },
  join: addCounts,
}

/** Counts a pileup on all threads, and sums its sites. */
export async function sumSites(
  pileup: OpenedPileup,
  stats: RegionStatsOptions,
): Promise<{ sums: SiteSums; report: PileupReport }> {
  const { scope, reads } = pileup
  const sums = new SiteSums(stats)
  const counted = countedSpanOf(scope)
  const thresholds = await pileup.prepare()
  const setup = { options: pileup.plainOptions, thresholds, stats: plainOptions(stats) }
  const output = reads.run(SUM_SITES, setup, {
    window: scope.window,
    intervalsOn: scope.intervalsOn,
    // Without workers, the sites go straight into the final sums.
    prepared: withoutOutput(piece => sumPiece(piece, scope, thresholds, sums)),
  })
  const counts = await forEachChunk(output, ({ bytes, label }) =>
    sums.addPacked({ ...(label as SumsLabel), rows: float64sOf(bytes) }, counted),
  )
  return { sums, report: await pileup.finish(thresholds, counts) }
}
