// The entry point for Node: as index.ts, with files, threads and the runtime's own zlib.

import { BamFile, type BamOptions } from './io/bam/file.ts'
import type { ReadStream } from './io/bam/stream.ts'
import { type BedInterval, readBedWith } from './io/bed.ts'
import { FastaFile, type FastaOptions } from './io/fasta/file.ts'
import { type FastqOptions, readFastqWith } from './io/fastq.ts'
import { nodeRuntime } from './io/node/runtime.ts'
import type { Input } from './io/source/open.ts'
import type { InputOptions } from './io/source/options.ts'
import { type Amplicon, type PrimerOptions, readPrimersWith } from './ops/amplicons/scheme.ts'

export * from './api.ts'

export const openBam = (input: Input, options?: BamOptions): Promise<BamFile> =>
  BamFile.open(nodeRuntime, input, options)

export const openFasta = (input: Input, options?: FastaOptions): Promise<FastaFile> =>
  FastaFile.open(nodeRuntime, input, options)

export const readBed = (input: Input, options?: InputOptions): Promise<BedInterval[]> =>
  readBedWith(nodeRuntime, input, options)

export const readFastq = (input: Input, options?: FastqOptions): ReadStream =>
  readFastqWith(nodeRuntime, input, options)

export const readPrimers = (input: Input, options: PrimerOptions): Promise<Amplicon[]> =>
  readPrimersWith(nodeRuntime, input, options)
