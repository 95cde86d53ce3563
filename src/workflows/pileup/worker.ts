import { BamFile } from '../../io/bam/file.ts'
import type { Supply } from '../../io/bam/stream.ts'
import { FastaFile } from '../../io/fasta/file.ts'
import type { Layouts } from '../../io/fasta/layout.ts'
import type { Span } from '../../io/genome/span.ts'
import { serve } from '../../io/node/pool.ts'
import { nodeRuntime } from '../../io/node/runtime.ts'
import type { Thresholds } from '../../modbam/thresholds.ts'
import { type PileupOptions, settingsOf } from '../../ops/pileup/options.ts'
import type { PileupCounts } from '../../ops/pileup/report.ts'
import { countWindow } from '../../ops/pileup/run.ts'
import { Scope } from '../../ops/pileup/scope.ts'
import { type Piece, piecesOf, type TextOptions } from './pieces.ts'

export interface WorkerSetup {
  bam: string
  index: string | undefined
  region: string | undefined
  /** Only if its bases are needed: the job has checked the contigs. */
  reference: { path: string; layouts: Layouts } | undefined
  options: PileupOptions
  thresholds: Thresholds
  text: TextOptions
}

export interface WorkerTask {
  window: Span
  continues: boolean
}

/** A task gives its pieces, and then its counts. */
export type WorkerOutput = Piece | { counts: PileupCounts; bytes?: undefined }

serve<WorkerSetup, WorkerTask, WorkerOutput>(async setup => {
  const bam = await BamFile.open(nodeRuntime, setup.bam, { index: setup.index, threads: 1 })
  const reference =
    setup.reference && (await FastaFile.open(nodeRuntime, setup.reference.path, { layouts: setup.reference.layouts }))
  const supply = bam.reads({ region: setup.region }).supply as Supply
  const scope = new Scope(supply.origin, settingsOf({ ...setup.options, reference }))
  return async function* ({ window, continues }) {
    const { sites, counts } = countWindow(supply, scope, setup.thresholds, window, continues)
    for await (const piece of piecesOf(sites, setup.text)) yield { ...piece, bytes: piece.bytes.slice() }
    yield { counts }
  }
})
