// The entry point for Node: as index.ts, with files, threads and the runtime's own zlib.
import { BamFile, type BamOptions } from './io/bam/file.ts'
import { type BedInterval, readBedWith } from './io/bed.ts'
import { FastaFile, type FastaOptions } from './io/fasta/file.ts'
import { nodeRuntime } from './io/node/runtime.ts'
import type { Input } from './io/source/open.ts'
import type { InputOptions } from './io/source/options.ts'

export * from './api.ts'

export const openBam = (input: Input, options?: BamOptions): Promise<BamFile> =>
  BamFile.open(nodeRuntime, input, options)

export const openFasta = (input: Input, options?: FastaOptions): Promise<FastaFile> =>
  FastaFile.open(nodeRuntime, input, options)

export const readBed = (input: Input, options?: InputOptions): Promise<BedInterval[]> =>
  readBedWith(nodeRuntime, input, options)
