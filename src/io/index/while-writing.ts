import type { Read } from '../bam/read.ts'
import { inflatedSize } from '../bgzf/block.ts'
import { IndexBuilder, VirtualOffsetFinder } from './build.ts'

/**
 * Indexes a BAM as it is written. A read's place in the file is known only once its last block has been compressed,
 * so each read waits here until then.
 */
export class IndexWhileWriting {
  private readonly builder: IndexBuilder
  private readonly offsets = new VirtualOffsetFinder()
  private readonly waiting: Read[] = []
  /** Where the first waiting read starts in the file's inflated content. */
  private position: number
  private contentBytes = 0
  private fileBytes = 0

  /** `headerBytes` is the size of the BAM's header before compression. */
  constructor(contigCount: number, csi: boolean, headerBytes: number) {
    this.builder = new IndexBuilder(contigCount, csi)
    this.position = headerBytes
  }

  /** Takes the next reads of the file, before any block that holds them. */
  addReads(reads: readonly Read[]): void {
    for (const read of reads) this.waiting.push(read)
  }

  /** Takes the next block of the file, and indexes the reads that end in it. Throws if they are not sorted. */
  addBlock(block: Uint8Array): void {
    const { offsets } = this
    offsets.addBlocks(block, this.fileBytes)
    this.fileBytes += block.length
    this.contentBytes += inflatedSize(block, block.length)
    let indexed = 0
    for (const read of this.waiting) {
      const end = this.position + read.recordEnd - read.recordAt
      if (end > this.contentBytes) break
      this.builder.add(read, offsets.offsetOf(this.position), offsets.offsetOf(end))
      this.position = end
      indexed++
    }
    this.waiting.splice(0, indexed)
  }

  /** The index. A CSI's bytes must still be bgzipped. */
  finish(): Uint8Array {
    return this.builder.finish()
  }
}
