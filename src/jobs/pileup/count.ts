import { EVERYTHING } from '../../io/genome/span.ts'
import type { Thresholds } from '../../modbam/thresholds.ts'
import { Counter } from '../../ops/pileup/counter.ts'
import { type PileupOptions, pileupSettings } from '../../ops/pileup/options.ts'
import { addCounts, type PileupCounts } from '../../ops/pileup/report.ts'
import { PileupScope } from '../../ops/pileup/scope.ts'
import type { ParallelJob, Piece, PieceHandler } from '../parallel/parallel-job.ts'
import { byFile, encoderOf, type RowsLabel, type TextOptions } from './file-rows.ts'

export interface CountSetup {
  options: PileupOptions
  thresholds: Thresholds
  text: TextOptions
  /** Whether an earlier shard reports the reads that start before this one, because the reports will be added up. */
  followsShard?: boolean
}

/** A counter for the sites of one piece. */
export function counterFor(piece: Piece, scope: PileupScope, thresholds: Thresholds, followsShard = false): Counter {
  return new Counter(scope, thresholds, {
    get window() {
      return piece.window
    },
    continues: followsShard || !piece.isFirst,
    ownsUnmapped: piece.ownsUnmapped,
    known: EVERYTHING,
  })
}

/** Counts a piece, and gives its rows as the bytes of their files. */
export function countAndPrint(
  scope: PileupScope,
  { thresholds, text, followsShard }: Omit<CountSetup, 'options'>,
): PieceHandler<PileupCounts, RowsLabel> {
  const encoder = encoderOf(text)
  return async function* (piece) {
    const counter = counterFor(piece, scope, thresholds, followsShard)
    for await (const batch of counter.sites(piece.reads)) {
      for (const [label, rows] of byFile(batch, text)) {
        for (const bytes of encoder.push(rows)) yield { bytes, label }
      }
    }
    return counter.counts
  }
}

export const COUNT_SITES: ParallelJob<CountSetup, PileupCounts, RowsLabel> = {
  name: 'pileup',
  prepare: (setup, { origin, reference }) =>
    countAndPrint(new PileupScope(origin, pileupSettings({ ...setup.options, reference })), setup),
  join: addCounts,
}
