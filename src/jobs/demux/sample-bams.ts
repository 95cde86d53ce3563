import { join } from 'node:path'
import { ModstreamError } from '../../core/errors.ts'
import { isPrimary } from '../../io/bam/flags.ts'
import { sortedHeader } from '../../io/bam/merge-headers.ts'
import type { Read } from '../../io/bam/read.ts'
import type { ReadBatches } from '../../io/bam/stream.ts'
import type { Header } from '../../io/genome/header.ts'
import { DEFAULT_LEVEL } from '../../io/node/bgzip.ts'
import { type OutputFiles, safeName } from '../../io/node/output-files.ts'
import { barcodeFinder, headerForBarcodes, UNCLASSIFIED } from '../../ops/reads/barcodes.ts'
import { runIndex } from '../bam/index-bam.ts'
import { sortReads } from '../bam/sort-reads.ts'
import { bamWriter } from '../bam/write-bam.ts'
import type { JobListener } from '../inputs.ts'

/** The reads of one barcode or alias. */
export interface SampleBam {
  name: string
  /** The path of its BAM file. */
  path: string
  reads: number
  bases: number
}

/** A rule for splitting reads into samples, with the header for the file of each. */
export interface SampleSplitter {
  sampleOf(read: Read): string
  headerOf(sample: string): Header
}

/** Splits reads by barcode. A sample is named by its alias if `aliases` has one, and otherwise by its barcode. */
export function byBarcode(header: Header, aliases: ReadonlyMap<string, string> = new Map()): SampleSplitter {
  const barcodeOf = barcodeFinder(header)
  const kits = new Map<string, string>()
  return {
    sampleOf(read) {
      const { name, kit } = barcodeOf(read) ?? { name: UNCLASSIFIED }
      if (kit && !kits.has(name)) kits.set(name, kit)
      if (!kit || kits.get(name) === kit) return aliases.get(name) ?? name
      throw new ModstreamError(
        'conflict',
        `${name} comes from both ${kits.get(name)} and ${kit}, and may be two samples`,
        {
          remedy: 'Demultiplex each run by itself.',
        },
      )
    },
    headerOf(sample) {
      if (sample === UNCLASSIFIED) return header
      const barcodes = [...aliases.keys()].filter(barcode => aliases.get(barcode) === sample)
      return headerForBarcodes(header, [sample, ...barcodes])
    },
  }
}

/** Writes a BAM for each sample into a folder, sorted if the reads are aligned. `reads` have the contigs of `header`. */
export async function writeSamples(
  { reads, header, parting }: { reads: ReadBatches; header: Header; parting: SampleSplitter },
  folder: string,
  files: OutputFiles,
  threads: number,
): Promise<SampleBam[]> {
  const isAligned = header.contigs.length > 0
  const makeFolder = (): string => files.scratchFolder(folder)
  const ordered = isAligned ? (await sortReads(reads, header, { threads, makeFolder })).sorted : reads
  const outputs = new Map<string, { sample: SampleBam; writer: ReturnType<typeof bamWriter>; pending: Read[] }>()
  for await (const batch of ordered) {
    for (const read of batch) {
      const name = parting.sampleOf(read)
      let file = outputs.get(name)
      if (!file) {
        const path = join(folder, `${safeName(name)}.bam`)
        const sampleHeader = parting.headerOf(name)
        const writer = bamWriter(
          files.create(path, DEFAULT_LEVEL),
          isAligned ? sortedHeader(sampleHeader) : sampleHeader,
        )
        file = { sample: { name, path, reads: 0, bases: 0 }, writer, pending: [] }
        outputs.set(name, file)
      }
      file.pending.push(read)
      if (!isPrimary(read)) continue
      file.sample.reads++
      file.sample.bases += read.length
    }
    for (const { writer, pending } of outputs.values()) {
      if (pending.length > 0) await writer.write(pending.splice(0))
    }
  }
  return [...outputs.keys()].sort().map(name => (outputs.get(name) as { sample: SampleBam }).sample)
}

/** Indexes each sample's BAM file, and returns the paths of the indexes. */
export async function indexSamples(
  samples: readonly SampleBam[],
  threads: number,
  listener: JobListener,
): Promise<string[]> {
  const paths: string[] = []
  for (const { path } of samples) paths.push((await runIndex({ inputs: { bams: [path], threads } }, listener)).path)
  return paths
}
