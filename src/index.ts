/// <reference lib="esnext.disposable" preserve="true" />
// The entry point for browsers and workers, and the types of both.
import { BamFile, type BamOptions } from './io/bam/file.ts'
import { type BedInterval, readBedWith } from './io/bed.ts'
import { FastaFile, type FastaOptions } from './io/fasta/file.ts'
import { portableRuntime } from './io/portable-runtime.ts'
import type { Input } from './io/source/open.ts'
import type { InputOptions } from './io/source/options.ts'

export * from './api.ts'

/** Opens BAM or SAM, gzipped or not, recognised by its content. Close it when done. */
export const openBam = (input: Input, options?: BamOptions): Promise<BamFile> =>
  BamFile.open(portableRuntime, input, options)

/** Opens FASTA: plain, gzipped or bgzipped, with or without an index. Close it when done. */
export const openFasta = (input: Input, options?: FastaOptions): Promise<FastaFile> =>
  FastaFile.open(portableRuntime, input, options)

/** Reads BED3, or BED6 with strands. */
export const readBed = (input: Input, options?: InputOptions): Promise<BedInterval[]> =>
  readBedWith(portableRuntime, input, options)
