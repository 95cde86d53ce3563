import { rmSync } from 'node:fs'
import { join } from 'node:path'
import { isPrimary } from '../../io/bam/flags.ts'
import type { Origin } from '../../io/bam/read.ts'
import type { ReadBatches } from '../../io/bam/stream.ts'
import { bgzipped } from '../../io/node/bgzip.ts'
import { fileSink, type Sink } from '../../io/node/sink.ts'
import { bamWriter } from '../../jobs/bam/write-bam.ts'

/** The fastest level, since the GPU must never wait for it. The batches are compressed again when they are joined. */
const COMPRESSION_LEVEL = 1
const COMPRESSION_THREADS = 2

/** Writes the BAMs of one attempt at a batch. A new BAM starts whenever the reads come with another header. */
export class BatchBams {
  readonly written: { name: string; reads: number; bases: number }[] = []
  private readonly folder: string

  constructor(folder: string) {
    this.folder = folder
  }

  /** Writes the reads. If the stream fails, the reads before the failure are kept. */
  async save(reads: ReadBatches): Promise<void> {
    let current: { origin: Origin; sink: Sink; writer: ReturnType<typeof bamWriter> } | undefined
    try {
      for await (const batch of reads) {
        const { origin } = batch[0]
        if (current?.origin !== origin) {
          await current?.sink.end()
          const number = String(this.written.length + 1).padStart(4, '0')
          const name = `calls-${number}.bam`
          // The file is reopened for each write, so writing stops once another attempt has moved the folder.
          const sink = bgzipped(
            fileSink(join(this.folder, name), join(this.folder, name)),
            COMPRESSION_THREADS,
            COMPRESSION_LEVEL,
          )
          this.written.push({ name, reads: 0, bases: 0 })
          current = { origin, sink, writer: bamWriter(sink, origin.header) }
        }
        const counts = this.written[this.written.length - 1]
        for (const read of batch.filter(isPrimary)) {
          counts.reads++
          counts.bases += read.length
        }
        await current.writer.write(batch)
      }
    } finally {
      await current?.sink.end()
    }
  }

  /** Deletes all the BAMs except the first `kept`. */
  discard(kept: number): void {
    for (const { name } of this.written.splice(kept)) rmSync(join(this.folder, name), { force: true })
  }
}
