import type { Read } from './read.ts'
import type { ReadBatches } from './stream.ts'

/** Takes reads from a stream a few at a time, wherever its batches happen to end. Close it when done. */
export class ReadCursor {
  /** How many reads have been taken. */
  position = 0
  private readonly batches: AsyncIterator<Read[]>
  private batch: Read[] = []
  private indexInBatch = 0
  private coming: Promise<IteratorResult<Read[]>> | undefined

  constructor(batches: ReadBatches) {
    this.batches = batches[Symbol.asyncIterator]()
  }

  /** Asks for the next batch now, so that the wait for it overlaps other work. */
  prefetch(): void {
    this.coming ??= this.batches.next()
    // An error is thrown when the batch is needed, if it ever is.
    this.coming.catch(() => {})
  }

  /** Whether the stream has no more reads. If it has, `nextInBatch` gives at least one. */
  async isAtEnd(): Promise<boolean> {
    while (this.indexInBatch === this.batch.length) {
      const coming = this.coming ?? this.batches.next()
      this.coming = undefined
      const next = await coming
      if (next.done) return true
      this.batch = next.value
      this.indexInBatch = 0
    }
    return false
  }

  /** The next read, or undefined if it takes `isAtEnd` to load another batch. */
  nextInBatch(): Read | undefined {
    if (this.indexInBatch === this.batch.length) return undefined
    this.position++
    return this.batch[this.indexInBatch++]
  }

  /** The next `count` reads, or fewer if the stream ends. */
  async *take(count: number): ReadBatches {
    const end = this.position + count
    while (this.position < end && !(await this.isAtEnd())) {
      const reads = this.batch.slice(this.indexInBatch, this.indexInBatch + end - this.position)
      this.indexInBatch += reads.length
      this.position += reads.length
      yield reads
    }
  }

  async skip(count: number): Promise<void> {
    for await (const _ of this.take(count)) {
      // The reads are dropped.
    }
  }

  async close(): Promise<void> {
    await this.batches.return?.()
  }
}
