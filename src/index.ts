/// <reference lib="esnext.disposable" preserve="true" />
// The entry point for browsers and workers, and the types of both.

import { BamFile, type BamOptions } from './io/bam/file.ts'
import type { ReadStream } from './io/bam/stream.ts'
import { type BedInterval, readBedWith } from './io/bed.ts'
import { FastaFile, type FastaOptions } from './io/fasta/file.ts'
import { type FastqOptions, readFastqWith } from './io/fastq.ts'
import { portableRuntime } from './io/portable-runtime.ts'
import type { Input } from './io/source/open.ts'
import type { InputOptions } from './io/source/options.ts'
import { type Amplicon, type PrimerOptions, readPrimersWith } from './ops/amplicons/scheme.ts'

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

/** Reads FASTQ, gzipped or not, with the SAM tags of its comments. */
export const readFastq = (input: Input, options?: FastqOptions): ReadStream =>
  readFastqWith(portableRuntime, input, options)

/** Reads a BED of primers, and cuts their sequences from the reference. */
export const readPrimers = (input: Input, options: PrimerOptions): Promise<Amplicon[]> =>
  readPrimersWith(portableRuntime, input, options)
