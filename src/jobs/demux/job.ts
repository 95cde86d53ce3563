import { basename, join } from 'node:path'
import { badOption, ModstreamError } from '../../core/errors.ts'
import { NameMap } from '../../core/name-map.ts'
import { refuseAliasesOfOneFile } from '../../dorado/alias-case.ts'
import { checkBarcoding, warnAll } from '../../dorado/checks.ts'
import { onlyContigs } from '../../dorado/contig-order.ts'
import { demuxWithDorado } from '../../dorado/demux.ts'
import { placesInHeader, sheetMismatches } from '../../dorado/sheet-match.ts'
import { loadSampleSheet } from '../../dorado/usable-sheet.ts'
import { detect } from '../../dorado/version.ts'
import { tagsOf, withTags } from '../../io/bam/edit.ts'
import { isPrimary } from '../../io/bam/flags.ts'
import type { Read } from '../../io/bam/read.ts'
import type { ReadBatches } from '../../io/bam/stream.ts'
import type { Header } from '../../io/genome/header.ts'
import { bgzipped } from '../../io/node/bgzip.ts'
import { endingIn } from '../../io/node/folders.ts'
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
import { indexSamples, type Sample, writeSamples } from './sample-bams.ts'

export interface DemuxJob {
  inputs: InputNames
  outDir: string
  /** With it, dorado classifies the reads that have no barcode. */
  kitName?: string
  sampleSheet?: string
  barcodeBothEnds?: boolean
  /** Of the reads that dorado classifies. Aligned ones are never trimmed, since that discards their alignments. */
  noTrim?: boolean
  dorado?: string
  doradoArgs?: readonly string[]
  signal?: AbortSignal
}

export interface DemuxReport {
  samples: Sample[]
  /** Reads that dorado was given. */
  classified: number
}

/** Temporary files are read once, so they are compressed only a little. */
const SPOOL_LEVEL = 1
const ALIASES_APPLY = 'The aliases are applied by barcode alone, so check that this is the right sheet.'

/** The barcode tag of each read that has records beside its primary one; null until dorado has told it. */
type Followers = NameMap<Uint8Array | null>

/** Parts the reads into those for dorado, which takes a file, and the rest. */
async function spoolApart(
  joined: JoinedBams,
  scratch: string,
  threads: number,
  followers: Followers,
): Promise<{ kept: string; open: string; reads: number }> {
  const barcodeOf = barcodeFinder(joined.header)
  const [kept, open] = ['kept.bam', 'open.bam'].map(name => {
    const path = join(scratch, name)
    const sink = bgzipped(fileSink(path, path), threads, SPOOL_LEVEL)
    return { path, sink, writer: bamWriter(sink, joined.header) }
  })
  let reads = 0
  for await (const batch of joined.batches()) {
    const parts: Read[][] = [[], []]
    for (const read of batch) {
      const isOpen = barcodeOf(read) === undefined
      if (isOpen && !isPrimary(read)) followers.set(read.name, null)
      parts[isOpen && isPrimary(read) ? 1 : 0].push(read)
    }
    reads += parts[1].length
    await kept.writer.write(parts[0])
    await open.writer.write(parts[1])
  }
  for (const { writer, sink } of [kept, open]) await writer.write([]).then(() => sink.end())
  return { kept: kept.path, open: open.path, reads }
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
async function* following(reads: ReadBatches, followers: Followers): ReadBatches {
  for await (const batch of reads) {
    yield batch.map(read => {
      const tag = followers.get(read.name)
      if (tag === undefined) return read
      // Tags are held by name, so of two that are called ts, one would be lost.
      const tags = tagsOf(withOneTsTag(read))
      if (!isPrimary(read)) return tag ? withTags(read, tags.set('BC', tag)) : read
      followers.set(read.name, tags.get('BC')?.slice() ?? null)
      return read
    })
  }
}

/** Writes a BAM for each barcode or alias. */
export async function runDemux(job: DemuxJob, listener: JobListener): Promise<DemuxReport> {
  const { outDir, kitName, sampleSheet, barcodeBothEnds, doradoArgs: args, signal } = job
  const { threads } = job.inputs
  const { onNotice } = listener
  checkBarcoding({ kitName, barcodeBothEnds })
  if (kitName === undefined && args?.length) throw badOption('dorado is called only with --kit-name')
  const loaded = sampleSheet === undefined ? undefined : await loadSampleSheet(sampleSheet, 'aliases')
  const aliases = new Map(
    loaded?.sheet.rows.flatMap(({ values: { barcode, alias } }) => (barcode && alias ? [[barcode, alias]] : [])),
  )
  const said = new Set(loaded?.warnings)
  warnAll([...said], onNotice)
  let [classified, isAligned] = [0, false]

  const samples = await runJob({ ...job.inputs, others: [sampleSheet] }, listener, async (inputs, files) => {
    const given = await JoinedBams.open(inputs, listener)
    const followers: Followers = new NameMap()
    isAligned = given.header.contigs.length > 0
    if (loaded) warnAll(sheetMismatches(loaded.sheet, placesInHeader(given.header), ALIASES_APPLY), onNotice)
    files.makeFolder(outDir)
    if (loaded) refuseAliasesOfOneFile(loaded.sheet, outDir)
    async function split(joined: JoinedBams): Promise<Sample[]> {
      const { header } = joined
      const reads = followers.size > 0 ? following(joined.batches(), followers) : joined.batches()
      const written = await writeSamples({ reads, header, parting: byAlias(header, aliases) }, outDir, files, threads)
      if (written.some(({ name }) => name !== UNCLASSIFIED) || written.length === 0) return written
      if (kitName === undefined) {
        throw new ModstreamError('bad-option', 'no read has a barcode', {
          remedy: 'Give --kit-name, and dorado classifies them.',
        })
      }
      warnAll(
        [
          `dorado found no barcode of ${kitName} in any read. Is it the right kit? If the reads were trimmed when they were basecalled, their barcodes are gone.`,
        ],
        onNotice,
      )
      return written
    }
    if (kitName === undefined) return split(given)

    const scratch = files.scratchFolder(outDir)
    const { kept, open, reads } = await spoolApart(given, scratch, threads, followers)
    classified = reads
    const options = { kitName, sampleSheet, barcodeBothEnds, args, signal, threads, trim: !job.noTrim && !isAligned }
    const bams =
      reads === 0
        ? []
        : await demuxWithDorado(await detect(job.dorado, signal), {
            ...options,
            reads: open,
            outDir: join(scratch, 'dorado'),
            onNotice: notice => said.has(notice.message) || onNotice(notice),
          })
    // The contigs of joined files are in the order first met, and dorado has sorted them by name.
    const contigs = await writeContigsBam(given.header, scratch)
    const results = await Inputs.open({ bams: [contigs, ...bams, kept], threads })
    return closingAfter(results, async () => split(await JoinedBams.open(results, { onProgress: listener.onProgress })))
  })
  if (isAligned) await indexSamples(samples, threads, listener)
  const others = namesIn(outDir).filter(
    name => endingIn('bam')(name) && !samples.some(({ path }) => basename(path) === name),
  )
  if (others.length > 0) {
    warnAll(
      [
        `${outDir} also holds ${others.slice(0, 5).join(', ')}${others.length > 5 ? ' and more' : ''}, not from this run. Reads that are there too would count twice.`,
      ],
      onNotice,
    )
  }
  const empty = [...new Set(aliases.values())].filter(alias => !samples.some(({ name }) => name === alias))
  if (empty.length > 0) warnAll([`There are no reads, and so no file, for ${empty.join(', ')}.`], onNotice)
  return { samples, classified }
}
