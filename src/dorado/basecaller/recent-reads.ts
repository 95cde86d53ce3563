import type { Read } from '../../io/bam/read.ts'

/** dorado's threads interleave their output, so the alignments of one read may be spread over this many records. */
const HELD_RECORDS = 1000

/** Holds back the latest reads of an aligned stream, because a crash could still cut off their other alignments. */
export class RecentReadBuffer {
  private held: Read[] = []

  /** Takes a batch, and returns the reads that are now safe to emit. An unaligned read has one record, so it never waits. */
  push(batch: Read[]): Read[] {
    const isAligned = batch.length > 0 && batch[0].origin.header.contigs.length > 0
    if (!isAligned) return batch
    const reads = this.held.concat(batch)
    const recentNames = new Set(reads.slice(-HELD_RECORDS).map(read => read.name))
    this.held = reads.filter(read => recentNames.has(read.name))
    return reads.filter(read => !recentNames.has(read.name))
  }

  /** Returns the reads that are still held. Call it only if the stream ended normally. */
  finish(): Read[] {
    return this.held
  }
}
