import { encodeBamHeader } from '../../io/bam/header.ts'
import type { Read } from '../../io/bam/read.ts'
import type { ReadBatches } from '../../io/bam/stream.ts'
import type { Header } from '../../io/genome/header.ts'
import { bgzipped } from '../../io/node/bgzip.ts'
import { fileSink, type Sink, writeOutput } from '../../io/node/sink.ts'
import { encodeBatches } from '../../ops/format-table.ts'
import { readEncoder } from '../../ops/reads/format.ts'

/** `sink` must compress. */
export function writeBam(sink: Sink, header: Header, reads: ReadBatches): Promise<void> {
  return writeOutput(sink, encodeBatches(reads, readEncoder('bam', header)))
}

/** For a temporary file, which needs no care if the job fails. */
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

/** A BAM that is handed its reads, for when several are written side by side. `sink` must compress. */
export function bamWriter(sink: Sink, header: Header): { write(reads: readonly Read[]): Promise<void> } {
  let start = [encodeBamHeader(header)]
  return {
    write(reads) {
      const pieces = [...start, ...reads.map(read => read.record)]
      start = []
      return writeOutput(sink, pieces)
    },
  }
}
