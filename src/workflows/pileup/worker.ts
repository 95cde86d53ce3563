import type { Supply } from '../../io/bam/stream.ts'
import type { Layouts } from '../../io/fasta/layout.ts'
import type { Span } from '../../io/genome/span.ts'
import { serve } from '../../io/node/pool.ts'
import type { Thresholds } from '../../modbam/thresholds.ts'
import { filePasses } from '../../ops/calling/passes.ts'
import { type PileupOptions, settingsOf } from '../../ops/pileup/options.ts'
import type { PileupCounts } from '../../ops/pileup/report.ts'
import { countWindow } from '../../ops/pileup/run.ts'
import { PileupScope } from '../../ops/pileup/scope.ts'
import { type InputNames, Inputs } from '../inputs.ts'
import { byFile, encoderOf, type Piece, type TextOptions } from './pieces.ts'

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
  const inputs = await Inputs.open({ ...setup.inputs, threads: 1 })
  const bam = await inputs.bam(setup.inputs.bams[0])
  const reference = setup.layouts && (await inputs.reference(setup.layouts))
  const passes = filePasses(bam.reads({ region: setup.region }).supply as Supply)
  const scope = new PileupScope(passes.origin, settingsOf({ ...setup.options, reference }))
  const encoder = encoderOf(setup.text)
  return async function* ({ window, continues }) {
    const sites = countWindow(passes, scope, setup.thresholds, window, continues)
    let next = await sites.next()
    for (; !next.done; next = await sites.next()) {
      for (const [key, rows] of byFile(next.value, setup.text))
        for (const lent of encoder.push(rows)) yield { ...key, bytes: lent.slice() }
    }
    yield { counts: next.value }
  }
})
