// Limits an op to some number of reads, which are chosen in the same way as the sample for a threshold.

import type { Read } from '../../io/bam/read.ts'
import { ReadCursor } from '../../io/bam/read-cursor.ts'
import type { ReadBatches } from '../../io/bam/stream.ts'
import type { Passes } from './passes.ts'
import { fillQuota, type SampleKind, type Sampler, sampleSlices } from './sample.ts'
import type { Scope } from './scope.ts'
import { ScopedCalls } from './scoped-calls.ts'

/** A sampler that passes on every record that it is offered, until enough of them had calls. */
class ForwardingSampler implements Sampler {
  room: number
  private readonly scopedCalls: ScopedCalls
  private readonly forward: (batch: Read[]) => Promise<void>

  constructor(scope: Scope, maxReads: number, forward: (batch: Read[]) => Promise<void>) {
    this.room = maxReads
    this.scopedCalls = new ScopedCalls(scope)
    this.forward = forward
  }

  async offer(batches: ReadBatches): Promise<number> {
    const { scopedCalls } = this
    const roomBefore = this.room
    for await (const batch of batches) {
      this.room -= batch.filter(read => scopedCalls.admit(read) && scopedCalls.load(read, false)).length
      await this.forward(batch)
    }
    return roomBefore - this.room
  }
}

async function fillSampler(passes: Passes, scope: Scope, sampler: Sampler): Promise<SampleKind> {
  if (passes.readSource?.rereadable) return sampleSlices(passes.readSource, scope.wholeReadFocus, sampler)
  const cursor = new ReadCursor(passes.read(scope.wholeReadFocus))
  try {
    await fillQuota(cursor, sampler, sampler.room)
    return (await cursor.isAtEnd()) ? 'all' : 'head'
  } finally {
    await cursor.close()
  }
}

/**
 * Records of which `maxReads` are in scope and have calls. They are spread over an indexed file, and are the first of any
 * other input. The records that were skipped on the way are among them, so that a report can count them.
 * `onChosen` hears how they were chosen, before the stream ends.
 */
export async function* limitedReads(
  passes: Passes,
  scope: Scope,
  maxReads: number,
  onChosen?: (kind: SampleKind) => void,
): ReadBatches {
  // A sampler is pushed its reads, while an op pulls them. This stream joins the two, one batch at a time.
  const { readable, writable } = new TransformStream<Read[], Read[]>()
  const writer = writable.getWriter()
  const reader = readable.getReader()
  const sampler = new ForwardingSampler(scope, maxReads, batch => writer.write(batch))
  const filling = fillSampler(passes, scope, sampler)
    .then(onChosen)
    .then(
      () => writer.close(),
      error => writer.abort(error),
    )
  // An error reaches the caller through the reader, and is of no interest once the caller has stopped reading.
  const hasEnded = filling.catch(() => {})
  try {
    for (let next = await reader.read(); !next.done; next = await reader.read()) yield next.value
  } finally {
    await reader.cancel().catch(() => {})
    await hasEnded
  }
}
