import { encodeBamHeader } from '../../io/bam/header.ts'
import type { Read } from '../../io/bam/read.ts'
import type { ReadBatches } from '../../io/bam/stream.ts'
import type { Header } from '../../io/genome/header.ts'
import { bgzipped } from '../../io/node/bgzip.ts'
import { fileSink, type Sink, writeOutput } from '../../io/node/sink.ts'
import { encodeBatches } from '../../ops/format-table.ts'
import { readEncoder } from '../../ops/reads/format.ts'

/** Writes a header and reads as BAM. The sink must do the BGZF compression. */
export function writeBam(sink: Sink, header: Header, reads: ReadBatches): Promise<void> {
  return writeOutput(sink, encodeBatches(reads, readEncoder('bam', header)))
}

/** Writes a temporary BAM file, directly under its final name: it is deleted with its folder if the job fails. */
export async function spoolBam(
  path: string,
  header: Header,
  reads: ReadBatches,
  threads: number,
  level: number,
): Promise<void> {
  const sink = bgzipped(fileSink(path, path), threads, level)
  await writeBam(sink, header, reads)
  await sink.end()
}

/** A writer that takes reads a batch at a time, for writing several BAM files at once. The sink must compress. */
export function bamWriter(sink: Sink, header: Header): { write(reads: readonly Read[]): Promise<void> } {
  let unwrittenHeader = [encodeBamHeader(header)]
  return {
    write(reads) {
      const pieces = [...unwrittenHeader, ...reads.map(read => read.record)]
      unwrittenHeader = []
      return writeOutput(sink, pieces)
    },
  }
}
