import { rmSync } from 'node:fs'
import { join } from 'node:path'
import { isPrimary } from '../../io/bam/flags.ts'
import type { Origin } from '../../io/bam/read.ts'
import type { ReadBatches } from '../../io/bam/stream.ts'
import { bgzipped } from '../../io/node/bgzip.ts'
import { fileSink, type Sink } from '../../io/node/sink.ts'
import { bamWriter } from '../../jobs/bam/write-bam.ts'

/** The GPU must never wait for this, and the batches are compressed anew when they are joined. */
const LEVEL = 1
const THREADS = 2

/** The BAMs of one attempt: one for each header that reads come under. */
export class Parts {
  readonly written: { name: string; reads: number; bases: number }[] = []
  private readonly folder: string

  constructor(folder: string) {
    this.folder = folder
  }

  /** What came before a failure is kept. */
  async save(reads: ReadBatches): Promise<void> {
    let open: { origin: Origin; sink: Sink; writer: ReturnType<typeof bamWriter> } | undefined
    try {
      for await (const batch of reads) {
        const { origin } = batch[0]
        if (open?.origin !== origin) {
          await open?.sink.end()
          const name = `calls-${`${this.written.length + 1}`.padStart(4, '0')}.bam`
          // Opened for each write, so that nothing more is written once another attempt has moved the folder.
          const sink = bgzipped(fileSink(join(this.folder, name), join(this.folder, name)), THREADS, LEVEL)
          this.written.push({ name, reads: 0, bases: 0 })
          open = { origin, sink, writer: bamWriter(sink, origin.header) }
        }
        const part = this.written[this.written.length - 1]
        for (const read of batch.filter(isPrimary)) {
          ;[part.reads, part.bases] = [part.reads + 1, part.bases + read.length]
        }
        await open.writer.write(batch)
      }
    } finally {
      await open?.sink.end()
    }
  }

  /** Removes all but the first `kept`. */
  discard(kept: number): void {
    for (const { name } of this.written.splice(kept)) rmSync(join(this.folder, name), { force: true })
  }
}
