/// <reference lib="esnext.disposable" preserve="true" />
// The package's entry point for browsers and workers. Its type declarations also serve node.ts.

import type { Items } from './core/stream.ts'
import { BamFile, type BamOptions } from './io/bam/file.ts'
import type { GmodBamFile } from './io/bam/gmod-file.ts'
import type { Read } from './io/bam/read.ts'
import type { ReadStream } from './io/bam/stream.ts'
import { type BedInterval, readBedWith } from './io/bed.ts'
import type { SiteCounts } from './io/bedmethyl-row.ts'
import { memoryStore } from './io/bigwig/blocks.ts'
import { FastaFile, type FastaOptions } from './io/fasta/file.ts'
import { type FastqOptions, readFastqWith } from './io/fastq.ts'
import type { BedIndex } from './io/index/tabix-build.ts'
import { deflateWithFflate, deflateZlibWithFflate } from './io/portable/deflate.ts'
import { portableRuntime } from './io/portable-runtime.ts'
import type { Input } from './io/source/open.ts'
import type { InputOptions } from './io/source/options.ts'
import { type Amplicon, type PrimerOptions, readPrimersWith } from './ops/amplicons/scheme.ts'
import { type BgzipOptions, bgzipWith, type IndexBedOptions, indexBedWith } from './ops/bed-index.ts'
import { type BigWigOptions, formatBigWigWith } from './ops/bigwig/format-bigwig.ts'
import { type MergeOptions, mergeBedMethylWith } from './ops/compare/merge.ts'
import type { DmrResult } from './ops/dmr/compare.ts'
import { type DmrSamples, dmrWith } from './ops/dmr/dmr.ts'
import type { DmrOptions } from './ops/dmr/options.ts'
import { type BedMethylOptions, readBedMethylWith } from './ops/pileup/sites/read-bedmethyl.ts'
import type { SiteStream } from './ops/pileup/sites/site.ts'
import type { Op } from './ops/pipe.ts'
import { type FormatReadsOptions, formatReadsWith } from './ops/reads/format-reads.ts'

export * from './api.ts'

/**
 * Opens a BAM, CRAM or SAM file and reads its header. The format is recognised by the content. SAM may be gzipped, and
 * a CRAM usually needs the option `reference`.
 * The input may also be a `BamFile` of @gmod/bam, whose handles are then used. Close the file when done.
 *
 * @example
 * await using bam = await openBam('reads.bam')
 * for await (const read of bam.reads({ region: 'chr1:0-1000' })) console.log(read.name)
 */
export function openBam(input: Input | GmodBamFile, options?: BamOptions): Promise<BamFile> {
  return BamFile.open(portableRuntime, input, options)
}

/**
 * Opens a FASTA file: plain, gzipped or bgzipped, with or without an index. Close the file when done.
 *
 * @example
 * await using reference = await openFasta('ref.fa')
 * const sites = pipe(bam.reads(), pileup({ reference, cpg: true }))
 */
export function openFasta(input: Input, options?: FastaOptions): Promise<FastaFile> {
  return FastaFile.open(portableRuntime, input, options)
}

/**
 * Reads all the intervals of a BED file: BED3, or BED6 with strands.
 *
 * @example
 * const sites = pipe(bam.reads(), pileup({ includeBed: await readBed('targets.bed') }))
 */
export function readBed(input: Input, options?: InputOptions): Promise<BedInterval[]> {
  return readBedWith(portableRuntime, input, options)
}

/** Reads FASTQ, gzipped or not, as a stream of unaligned reads. SAM tags in a read's comment become its tags. */
export function readFastq(input: Input, options?: FastqOptions): ReadStream {
  return readFastqWith(portableRuntime, input, options)
}

/** Reads a BED file of primers and returns its amplicons. The primers' sequences are taken from the reference. */
export function readPrimers(input: Input, options: PrimerOptions): Promise<Amplicon[]> {
  return readPrimersWith(portableRuntime, input, options)
}

/**
 * Reads bedMethyl, gzipped or not, as the sites that `pileup` gives. A region is read through the file's tabix index,
 * if it has one.
 *
 * @example
 * const { regions } = await regionStats(readBedMethyl('pileup.bed.gz'), { window: 1000 })
 */
export function readBedMethyl(input: Input, options?: BedMethylOptions): SiteStream {
  return readBedMethylWith(portableRuntime, input, options)
}

/**
 * Sums several pileups into one. Each is a sorted bedMethyl file, gzipped or not, or the sites that `pileup` gives.
 *
 * @example
 * await writeFile('both.bed', pipe(mergeBedMethyl(['run1.bed.gz', 'run2.bed.gz']), formatSites()))
 */
export function mergeBedMethyl(inputs: readonly (Input | SiteStream)[], options?: MergeOptions): SiteStream {
  return mergeBedMethylWith(portableRuntime, inputs, options)
}

/**
 * Tests where two groups of samples differ in modification. Each sample is a BAM or a bedMethyl file.
 *
 * @example
 * const { table } = await dmr({ a: ['tumour1.bam', 'tumour2.bam'], b: ['normal1.bam', 'normal2.bam'] })
 * for await (const row of table) if (row.q_value <= 0.05) console.log(row.chrom, row.start, row.end, row.effect)
 */
export function dmr(samples: DmrSamples, options?: DmrOptions): Promise<DmrResult> {
  return dmrWith(portableRuntime, samples, options)
}

/**
 * An op that writes reads as the bytes of a BAM, SAM or FASTQ file. It can index a BAM on the way.
 *
 * @example
 * await writeFile('good.bam', pipe(bam.reads(), filterReads({ minMapq: 20 }), formatReads({ format: 'bam' })))
 */
export function formatReads(options?: FormatReadsOptions): Op<Items<Read>, AsyncIterable<Uint8Array>> {
  return formatReadsWith(deflateWithFflate, options)
}

/**
 * An op that writes the percent modified of sites as the bytes of a bigWig file. The bytes come after the last site.
 * Until then the compressed values wait in a temporary file in Node, and in memory elsewhere.
 *
 * @example
 * await writeFile('5mC.bw', pipe(bam.reads(), pileup(), formatBigWig({ contigs: bam.header.contigs, codes: ['m'] })))
 */
export function formatBigWig(options: BigWigOptions): Op<Items<SiteCounts>, AsyncIterable<Uint8Array>> {
  return formatBigWigWith(deflateZlibWithFflate, memoryStore, options)
}

/**
 * An op that compresses bytes or text as bgzip does. It can make the tabix index of a BED file on the way.
 *
 * @example
 * const onIndex = ({ format, bytes }: BedIndex) => writeFile(`sites.bed.gz.${format}`, bytes)
 * await writeFile('sites.bed.gz', pipe(bam.reads(), pileup(), formatSites(), bgzip({ onIndex })))
 */
export function bgzip(options?: BgzipOptions): Op<Items<Uint8Array | string>, AsyncIterable<Uint8Array>> {
  return bgzipWith(deflateWithFflate, options)
}

/**
 * Makes the tabix index of a bgzipped BED file, such as bedMethyl.
 *
 * @example
 * const { format, bytes } = await indexBed('sites.bed.gz')
 * await writeFile(`sites.bed.gz.${format}`, bytes)
 */
export function indexBed(input: Input, options?: IndexBedOptions): Promise<BedIndex> {
  return indexBedWith(portableRuntime, deflateWithFflate, input, options)
}
