import type { Read } from '../io/bam/read.ts'

/** dorado's threads write a read's alignments in a row, but between those of others. */
const UNSETTLED_RECORDS = 1000

/** Holds back the latest reads of an aligned stream, whose other alignments a crash could cut off. */
export class Settling {
  private held: Read[] = []

  push(batch: Read[]): Read[] {
    if (!batch[0]?.origin.header.contigs.length) return batch
    const all = this.held.concat(batch)
    const recent = new Set(all.slice(-UNSETTLED_RECORDS).map(read => read.name))
    this.held = all.filter(read => recent.has(read.name))
    return all.filter(read => !recent.has(read.name))
  }

  finish(): Read[] {
    return this.held
  }
}
