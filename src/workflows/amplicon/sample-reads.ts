import { countWithNoun } from '../../core/numbers.ts'
import { isPrimary, PAIRED } from '../../io/bam/flags.ts'
import { headerLines } from '../../io/bam/header-lines.ts'
import { HeaderMerger } from '../../io/bam/merge-headers.ts'
import { type ReadBatches, ReadStream } from '../../io/bam/stream.ts'
import { readFastqWith } from '../../io/fastq.ts'
import type { Header } from '../../io/genome/header.ts'
import { nodeRuntime } from '../../io/node/runtime.ts'
import type { Inputs, JobListener } from '../../jobs/inputs.ts'
import { shortName } from '../../jobs/report/warnings.ts'
import { barcodeFinder } from '../../ops/reads/barcodes.ts'
import { withoutContigs } from '../../ops/reads/unalign.ts'
import { firstReads, isFastq, isInterleaved, isNamedAsMate } from './mates.ts'
import type { Platform } from './options.ts'
import type { ReadFile } from './records.ts'

export interface SampleReads {
  /** The merged header of the sample's BAM files, without contigs. */
  header: Header
  platform: Platform
  /** The primary records of all its files. */
  reads: ReadStream
}

/** Illumina reads are no longer than this, so a file named R1 with longer reads is not half of a pair. */
const MAX_MATE_LENGTH = 350

function detectPlatform(header: Header, isPaired: boolean): Platform {
  const platforms = headerLines(header, 'RG').map(({ PL }) => PL?.toLowerCase())
  if (isPaired || platforms.includes('illumina')) return 'illumina'
  return platforms.includes('pacbio') ? 'pacbio' : 'nanopore'
}

/** Opens all the FASTQ and BAM files of a sample as one stream of reads, and detects their platform. */
export async function openSample(
  files: readonly ReadFile[],
  inputs: Inputs,
  listener: JobListener,
): Promise<SampleReads> {
  const warn = (message: string): void => listener.onNotice({ level: 'warning', message })
  const merger = new HeaderMerger()
  const interleaved = new Set<string>()
  let isPaired = files.some(({ mates }) => mates !== undefined)
  for (const { path } of files.filter(file => isFastq(file.path) && file.mates === undefined)) {
    const head = await firstReads(path)
    const lacksMateFile = isNamedAsMate(path) && head.every(({ length }) => length <= MAX_MATE_LENGTH)
    if (isInterleaved(head)) interleaved.add(path)
    else if (lacksMateFile) warn(`${path}: no file has its mates, so each read stands alone.`)
    isPaired ||= lacksMateFile || interleaved.has(path)
  }
  for (const { path } of files.filter(file => !isFastq(file.path))) {
    const bam = await inputs.bam(path)
    merger.add({ file: path, header: withoutContigs(bam.header) })
    // The first record shows whether the file is paired.
    for await (const { flag } of bam.reads()) {
      isPaired ||= (flag & PAIRED) !== 0
      break
    }
    await inputs.release(path)
  }
  const header = merger.merged()
  const platform = detectPlatform(header, isPaired)

  async function* batches(): ReadBatches {
    const barcodeOf = barcodeFinder(header)
    const barcodes = new Set<string | undefined>()
    const pathByFirstRead = new Map<string, string>()
    for (const { path, mates } of files) {
      const reads = isFastq(path)
        ? readFastqWith(nodeRuntime, path, { mates, interleaved: interleaved.has(path) })
        : (await inputs.bam(path, true)).reads()
      let isFirst = true
      for await (const batch of reads.batches()) {
        if (isFirst && batch.length > 0) {
          const firstRead = `${batch[0].name} ${batch[0].sequence}`
          if (pathByFirstRead.has(firstRead)) {
            warn(
              `${path}: it begins as ${shortName(pathByFirstRead.get(firstRead) as string)} does. If one is a copy, its reads are counted twice.`,
            )
          }
          pathByFirstRead.set(firstRead, path)
          isFirst = false
        }
        // On other platforms, BC is the index as it was read, errors and all.
        if (platform === 'nanopore') {
          for (const read of batch) barcodes.add(barcodeOf(read)?.name)
        }
        listener.onProgress({ bytes: 0, totalBytes: undefined })
        yield batch.filter(isPrimary)
      }
      await inputs.release(path)
    }
    barcodes.delete(undefined)
    if (barcodes.size > 1) {
      warn(
        `Its reads have ${countWithNoun(barcodes.size, 'barcode')}, so it may be a mixture. modstream demux parts them.`,
      )
    }
  }
  return { header, platform, reads: new ReadStream(batches) }
}
