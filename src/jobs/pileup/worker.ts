import { useFlagNamesInMessages } from '../../core/option-spelling.ts'
import type { Span } from '../../io/genome/span.ts'
import { serve } from '../../io/node/pool.ts'
import type { PileupCounts } from '../../ops/pileup/report.ts'
import { Inputs } from '../inputs.ts'
import { byFile, encoderOf, type Piece } from './pieces.ts'
import { type SpanSetup, spanCounter } from './span-counter.ts'

export interface WorkerTask {
  window: Span
  continues: boolean
}

/** A task gives its pieces, and then its counts. */
export type WorkerOutput = Piece | { counts: PileupCounts; bytes?: undefined }

useFlagNamesInMessages()
serve<SpanSetup, WorkerTask, WorkerOutput>(async setup => {
  const count = await spanCounter(setup, await Inputs.open({ ...setup.inputs, threads: 1 }))
  const encoder = encoderOf(setup.text)
  return async function* ({ window, continues }) {
    const sites = count(continues, window)
    let next = await sites.next()
    for (; !next.done; next = await sites.next()) {
      for (const [key, rows] of byFile(next.value, setup.text))
        for (const lent of encoder.push(rows)) yield { ...key, bytes: lent.slice() }
    }
    yield { counts: next.value }
  }
})
