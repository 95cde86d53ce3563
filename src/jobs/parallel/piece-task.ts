import type { FileRanges } from '../../io/bam/stream.ts'
import type { Layouts } from '../../io/fasta/layout.ts'
import type { Contig } from '../../io/genome/header.ts'
import type { Span } from '../../io/genome/span.ts'
import type { Task } from '../../io/node/threads/pool.ts'
import type { InputNames } from '../inputs.ts'

// The plain data with which the main thread describes a run, and each of its pieces, to a worker.

export interface RunSetup {
  jobName: string
  jobSetup: unknown
  /** The reads' `Origin`. */
  file: string
  contigs: readonly Contig[]
  headerText: string
  region: Span
  /** Only for opening the reference. */
  inputs: InputNames
  /** What the main thread has learnt of the reference, so that no worker scans it again. */
  layouts: Layouts | undefined
}

export interface PieceDescription {
  isFirst: boolean
  window: Span
  /** Their reads are merged. Without them, the reads are the task's input. */
  files?: readonly FileRanges[]
  argument?: unknown
}

export interface PieceTask extends Task {
  description: PieceDescription
  /** The size of the piece: compressed bytes for ranges of files, and bytes sent so far for a stream. */
  inputBytes: number
}
