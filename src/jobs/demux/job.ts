// `modstream demux`: splits reads into one BAM file for each barcode or alias. Start with `runDemux`.
// Reads without a barcode are classified by dorado first. sample-bams.ts writes the files.

import { basename, join } from 'node:path'
import { badOption, ModstreamError } from '../../core/errors.ts'
import { NameMap } from '../../core/name-map.ts'
import { type OnNotice, withoutRepeats } from '../../core/notices.ts'
import { checkBarcoding, warnAll } from '../../dorado/checks.ts'
import { onlyContigs } from '../../dorado/contig-order.ts'
import { demuxWithDorado } from '../../dorado/demux.ts'
import { detectDorado } from '../../dorado/process/version.ts'
import { checkAliasCase } from '../../dorado/sample-sheet/alias-case.ts'
import { loadSampleSheet } from '../../dorado/sample-sheet/load.ts'
import { runsInHeader, sheetMismatches } from '../../dorado/sample-sheet/mismatches.ts'
import type { SampleSheet } from '../../dorado/sample-sheet/read.ts'
import { tagsOf, withTags } from '../../io/bam/edit.ts'
import { isPrimary } from '../../io/bam/flags.ts'
import type { Read } from '../../io/bam/read.ts'
import type { ReadBatches } from '../../io/bam/stream.ts'
import type { Header } from '../../io/genome/header.ts'
import { bgzipped } from '../../io/node/bgzip.ts'
import { hasExtension } from '../../io/node/folders.ts'
import { fileSink } from '../../io/node/sink.ts'
import { namesIn } from '../../io/node/stored.ts'
import { closingAfter } from '../../io/source/open.ts'
import { barcodeFinder, UNCLASSIFIED } from '../../ops/reads/barcodes.ts'
import { withOneTsTag } from '../../ops/reads/transcript-strand.ts'
import { JoinedBams } from '../bam/joined-bams.ts'
import { bamWriter } from '../bam/write-bam.ts'
import { type InputNames, Inputs, type JobListener } from '../inputs.ts'
import { runJob } from '../job.ts'
import { byAlias } from './aliases.ts'
import { indexSamples, type SampleBam, writeSamples } from './sample-bams.ts'

/** What `runDemux` splits, and how. */
export interface DemuxJob {
  inputs: InputNames
  outDir: string
  /** The barcoding kit. If it is set, dorado classifies the reads that have no barcode. */
  kitName?: string
  sampleSheet?: string
  barcodeBothEnds?: boolean
  /** Keep the barcodes on the reads that dorado classifies. Aligned reads are never trimmed, since that discards their alignments. */
  noTrim?: boolean
  dorado?: string
  doradoArgs?: readonly string[]
  signal?: AbortSignal
}

/** What `runDemux` wrote. */
export interface DemuxReport {
  samples: SampleBam[]
  /** The number of reads that dorado was given to classify. */
  classified: number
}

/** Temporary files are read once, so they are compressed only a little. */
const SPOOL_LEVEL = 1
const ALIASES_APPLY = 'The aliases are applied by barcode alone, so check that this is the right sheet.'

/** The BC tag of each read that has secondary or supplementary records. It is null until dorado has classified the read. */
type BarcodeTagByRead = NameMap<Uint8Array | null>

interface SpooledReads {
  othersPath: string
  unclassifiedPath: string
  unclassifiedCount: number
}

/** Writes two temporary files, as dorado reads only files: the primary records without a barcode, and all the others. */
async function spoolByBarcodeState(
  joined: JoinedBams,
  scratch: string,
  threads: number,
  barcodeTags: BarcodeTagByRead,
): Promise<SpooledReads> {
  const barcodeOf = barcodeFinder(joined.header)
  function createSpool(name: string) {
    const path = join(scratch, name)
    const sink = bgzipped(fileSink(path, path), threads, SPOOL_LEVEL)
    return { path, sink, writer: bamWriter(sink, joined.header) }
  }
  const others = createSpool('kept.bam')
  const unclassified = createSpool('open.bam')
  let unclassifiedCount = 0
  for await (const batch of joined.batches()) {
    const otherReads: Read[] = []
    const unclassifiedReads: Read[] = []
    for (const read of batch) {
      const lacksBarcode = barcodeOf(read) === undefined
      if (lacksBarcode && isPrimary(read)) {
        unclassifiedReads.push(read)
        continue
      }
      if (lacksBarcode) barcodeTags.set(read.name, null)
      otherReads.push(read)
    }
    unclassifiedCount += unclassifiedReads.length
    await others.writer.write(otherReads)
    await unclassified.writer.write(unclassifiedReads)
  }
  for (const { writer, sink } of [others, unclassified]) {
    // This writes the header if there were no reads.
    await writer.write([])
    await sink.end()
  }
  return { othersPath: others.path, unclassifiedPath: unclassified.path, unclassifiedCount }
}

/** Writes a BAM with the contigs of `header` and no reads, and returns its path. */
async function writeContigsBam(header: Header, scratch: string): Promise<string> {
  const path = join(scratch, 'contigs.bam')
  const sink = bgzipped(fileSink(path, path), 1, SPOOL_LEVEL)
  await bamWriter(sink, onlyContigs(header)).write([])
  await sink.end()
  return path
}

/** Gives secondary and supplementary records the barcode of their primary one, which must come first. */
async function* withPrimaryBarcodes(reads: ReadBatches, barcodeTags: BarcodeTagByRead): ReadBatches {
  for await (const batch of reads) {
    yield batch.map(read => {
      const tag = barcodeTags.get(read.name)
      if (tag === undefined) return read
      // Tags are held by name, so of two that are called ts, one would be lost.
      const tags = tagsOf(withOneTsTag(read))
      if (!isPrimary(read)) return tag ? withTags(read, tags.set('BC', tag)) : read
      barcodeTags.set(read.name, tags.get('BC')?.slice() ?? null)
      return read
    })
  }
}

const MAX_LISTED_FILES = 5

function warnOfOtherBams(outDir: string, samples: readonly SampleBam[], onNotice: OnNotice): void {
  const written = new Set(samples.map(({ path }) => basename(path)))
  const others = namesIn(outDir).filter(name => hasExtension('bam')(name) && !written.has(name))
  if (others.length === 0) return
  const listed = others.slice(0, MAX_LISTED_FILES).join(', ')
  const more = others.length > MAX_LISTED_FILES ? ' and more' : ''
  onNotice({
    level: 'warning',
    message: `${outDir} also holds ${listed}${more}, not from this run. Reads that are there too would count twice.`,
  })
}

/** The alias of each barcode that has one in the sample sheet. */
function aliasesIn(sheet: SampleSheet | undefined): Map<string, string> {
  const aliases = new Map<string, string>()
  for (const row of sheet?.rows ?? []) {
    const { barcode, alias } = row.values
    if (barcode && alias) aliases.set(barcode, alias)
  }
  return aliases
}

/** If every read is unclassified, that is an error without a kit, and a warning with one. */
function checkSomeBarcodeFound(samples: readonly SampleBam[], kitName: string | undefined, onNotice: OnNotice): void {
  if (samples.length === 0 || samples.some(({ name }) => name !== UNCLASSIFIED)) return
  if (kitName === undefined) {
    throw new ModstreamError('bad-option', 'no read has a barcode', {
      remedy: 'Give --kit-name, and dorado classifies them.',
    })
  }
  const message = `dorado found no barcode of ${kitName} in any read. Is it the right kit? If the reads were trimmed when they were basecalled, their barcodes are gone.`
  warnAll([message], onNotice)
}

function warnOfEmptyAliases(
  aliases: ReadonlyMap<string, string>,
  samples: readonly SampleBam[],
  onNotice: OnNotice,
): void {
  const written = new Set(samples.map(({ name }) => name))
  const empty = [...new Set(aliases.values())].filter(alias => !written.has(alias))
  if (empty.length > 0) warnAll([`There are no reads, and so no file, for ${empty.join(', ')}.`], onNotice)
}

const hasContigs = ({ header }: JoinedBams): boolean => header.contigs.length > 0

/**
 * Has dorado classify the reads that lack a barcode. Returns temporary BAM files that together hold all the records, and
 * the number of reads that dorado was given.
 */
async function classifyWithDorado(
  job: DemuxJob & { kitName: string },
  inputBams: JoinedBams,
  scratch: string,
  barcodeTags: BarcodeTagByRead,
  onNotice: OnNotice,
): Promise<{ bams: string[]; classified: number }> {
  const { kitName, sampleSheet, barcodeBothEnds, signal } = job
  const { threads } = job.inputs
  const spooled = await spoolByBarcodeState(inputBams, scratch, threads, barcodeTags)
  let doradoBams: readonly string[] = []
  if (spooled.unclassifiedCount > 0) {
    const dorado = await detectDorado(job.dorado, signal)
    doradoBams = await demuxWithDorado(dorado, {
      kitName,
      sampleSheet,
      barcodeBothEnds,
      args: job.doradoArgs,
      signal,
      threads,
      trim: !job.noTrim && !hasContigs(inputBams),
      reads: spooled.unclassifiedPath,
      outDir: join(scratch, 'dorado'),
      onNotice,
    })
  }
  // dorado sorts the contigs by name. Joined files take their order from the first file, so an empty one restores it.
  const contigsBam = await writeContigsBam(inputBams.header, scratch)
  return { bams: [contigsBam, ...doradoBams, spooled.othersPath], classified: spooled.unclassifiedCount }
}

/** Writes a BAM file for each barcode or alias, indexed if the reads are aligned, and returns their counts. */
export async function runDemux(job: DemuxJob, listener: JobListener): Promise<DemuxReport> {
  const { outDir, kitName, sampleSheet, barcodeBothEnds } = job
  const { threads } = job.inputs
  const { onNotice, onProgress } = listener
  checkBarcoding({ kitName, barcodeBothEnds })
  if (kitName === undefined && job.doradoArgs?.length) throw badOption('dorado is called only with --kit-name')
  const loaded = sampleSheet === undefined ? undefined : await loadSampleSheet(sampleSheet, 'aliases')
  const aliases = aliasesIn(loaded?.sheet)
  // Running dorado checks the sample sheet again, which would repeat its warnings.
  const notifyOnce = withoutRepeats(onNotice)
  warnAll(loaded?.warnings ?? [], notifyOnce)
  let classified = 0
  let isAligned = false

  const samples = await runJob({ ...job.inputs, others: [sampleSheet] }, listener, async (inputs, files) => {
    const inputBams = await JoinedBams.open(inputs, listener)
    const barcodeTags: BarcodeTagByRead = new NameMap()
    isAligned = hasContigs(inputBams)
    if (loaded) warnAll(sheetMismatches(loaded.sheet, runsInHeader(inputBams.header), ALIASES_APPLY), onNotice)
    files.makeFolder(outDir)
    if (loaded) checkAliasCase(loaded.sheet, outDir)

    async function split(joined: JoinedBams): Promise<SampleBam[]> {
      const { header } = joined
      const reads = barcodeTags.size > 0 ? withPrimaryBarcodes(joined.batches(), barcodeTags) : joined.batches()
      const written = await writeSamples({ reads, header, parting: byAlias(header, aliases) }, outDir, files, threads)
      checkSomeBarcodeFound(written, kitName, onNotice)
      return written
    }
    if (kitName === undefined) return split(inputBams)

    const scratch = files.scratchFolder(outDir)
    const result = await classifyWithDorado({ ...job, kitName }, inputBams, scratch, barcodeTags, notifyOnce)
    classified = result.classified
    const barcoded = await Inputs.open({ bams: result.bams, threads })
    return closingAfter(barcoded, async () => split(await JoinedBams.open(barcoded, { onProgress })))
  })

  if (isAligned) await indexSamples(samples, threads, listener)
  warnOfOtherBams(outDir, samples, onNotice)
  warnOfEmptyAliases(aliases, samples, onNotice)
  return { samples, classified }
}
