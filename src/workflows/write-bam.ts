import type { ReadBatches } from '../io/bam/stream.ts'
import type { Header } from '../io/genome/header.ts'
import { type Sink, writeOutput } from '../io/node/sink.ts'
import { encodeBatches } from '../ops/format-table.ts'
import { readEncoder } from '../ops/reads/format.ts'

/** `sink` must compress. */
export function writeBam(sink: Sink, header: Header, reads: ReadBatches): Promise<void> {
  return writeOutput(sink, encodeBatches(reads, readEncoder('bam', header)))
}
