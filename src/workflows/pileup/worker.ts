import type { Supply } from '../../io/bam/stream.ts'
import type { Layouts } from '../../io/fasta/layout.ts'
import type { Span } from '../../io/genome/span.ts'
import { serve } from '../../io/node/pool.ts'
import type { Thresholds } from '../../modbam/thresholds.ts'
import { type PileupOptions, settingsOf } from '../../ops/pileup/options.ts'
import type { PileupCounts } from '../../ops/pileup/report.ts'
import { countWindow } from '../../ops/pileup/run.ts'
import { Scope } from '../../ops/pileup/scope.ts'
import { type InputNames, Inputs } from '../inputs.ts'
import { type Piece, piecesOf, type TextOptions } from './pieces.ts'

export interface WorkerSetup {
  inputs: InputNames
  /** Of the reference, if its bases are needed. The job has checked its contigs. */
  layouts: Layouts | undefined
  region: string | undefined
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
  const inputs = new Inputs({ ...setup.inputs, threads: 1 })
  const bam = await inputs.bam()
  const reference = setup.layouts && (await inputs.reference(setup.layouts))
  const supply = bam.reads({ region: setup.region }).supply as Supply
  const scope = new Scope(supply.origin, settingsOf({ ...setup.options, reference }))
  return async function* ({ window, continues }) {
    const { sites, counts } = countWindow(supply, scope, setup.thresholds, window, continues)
    for await (const piece of piecesOf(sites, setup.text)) yield { ...piece, bytes: piece.bytes.slice() }
    yield { counts }
  }
})
