import { join } from 'node:path'
import { hasCode, ModstreamError, quote } from '../../core/errors.ts'
import { MB } from '../../core/limits.ts'
import { countWithNoun } from '../../core/numbers.ts'
import { optionName } from '../../core/option-spelling.ts'
import type { TaskContext } from '../../executors/attempt.ts'
import type { FastaFile } from '../../io/fasta/file.ts'
import type { Header } from '../../io/genome/header.ts'
import { statOf } from '../../io/node/output-files.ts'
import { nodeRuntime } from '../../io/node/runtime.ts'
import { closingAfter } from '../../io/source/open.ts'
import { runAlign } from '../../jobs/align/job.ts'
import { JoinedBams } from '../../jobs/bam/joined-bams.ts'
import { cramOptionsOf } from '../../jobs/cram-options.ts'
import { type InputNames, Inputs, type JobListener } from '../../jobs/inputs.ts'
import { runJob } from '../../jobs/job.ts'
import { survey } from '../../jobs/report/survey.ts'
import { collectingWarnings, shortName, shortNames } from '../../jobs/report/warnings.ts'
import { SiteClasses } from '../../ops/motifs/classes.ts'
import { checkPileupMatchesReference } from '../../ops/motifs/reference-check.ts'
import { ALIGNED, type SampleResult } from '../per-sample/records.ts'
import { runSampleTask } from '../per-sample/task.ts'
import { type Bin, readBins } from './bins.ts'
import { type Findings, SAMPLE_TASK, type Sample, SECRETS } from './records.ts'
import { ResultFolder, type ResultFolderOptions } from './result-folder.ts'
import { countBases } from './statistics.ts'

/** The memory for sorting aligned reads. The aligner needs more on top of this. */
const ALIGN_MEMORY = 300 * MB

/** A sample, with the options for reading those of its files that are URLs. */
type SampleToRead = Sample & Pick<InputNames, 'http'>

/** Returns why the reads must be aligned first, or undefined if they are aligned to the reference already. */
async function reasonToAlign({ reads: { fasta, bams }, http }: SampleToRead): Promise<string | undefined> {
  const inputs = await Inputs.open({ bams, reference: fasta, threads: 1, http })
  return closingAfter(inputs, async () => {
    const reference = (await inputs.reference()) as FastaFile
    const { header, members } = await JoinedBams.open(inputs, {})
    const { contigs } = header
    const unknown = contigs.find(({ name, length }) => reference.lengthOf(name) !== length)
    if (unknown) {
      return `The reads are aligned to another reference (${quote(unknown.name)}, of ${countWithNoun(unknown.length, 'base')})`
    }
    if (contigs.length === 0) return 'The reads are not aligned'
    // Otherwise some contigs would get their levels from only a part of the reads.
    const partial = members.find(({ contigCount }) => contigCount < contigs.length)
    if (!partial) return undefined
    const file = shortName(partial.name)
    return partial.contigCount === 0
      ? `Only some of the reads are aligned (those of ${file} are not)`
      : `The reads of ${file} were aligned to fewer contigs than the others`
  })
}

/** No read was aligned against a contig that the header lacks, so it is left out instead of shown as unmethylated. */
function warnOfMissingContigs(reference: FastaFile, header: Header, { onNotice }: JobListener): void {
  const missing = reference.contigs.filter(contig => header.contigId(contig) < 0)
  if (missing.length === 0) return
  onNotice({
    level: 'warning',
    message: `The reads were aligned without ${countWithNoun(missing.length, 'contig')} of the reference, such as ${quote(missing[0])}, which the results leave out. To have them, run modstream align first.`,
  })
}

/** For each contig id, the indexes of the folders that count the contig: the whole sample's, then those of its bins. */
function foldersByContig(folders: readonly ResultFolder[], header: Header, { onNotice }: JobListener): number[][] {
  const byContig: number[][] = header.contigs.map(() => [])
  for (const [index, { contigs }] of folders.entries()) {
    for (const contig of contigs) byContig[header.contigId(contig)].push(index)
  }
  const binCount = (contigId: number): number => byContig[contigId].length - 1
  const shared = header.contigs.filter((_, contigId) => binCount(contigId) > 1)
  if (shared.length > 0) {
    onNotice({
      level: 'warning',
      message: `The bins share ${countWithNoun(shared.length, 'contig')}, such as ${quote(shared[0].name)}, counted in each of them.`,
    })
  }
  return byContig
}

function warnOfEmptyBins(bins: readonly Bin[], binFolders: readonly ResultFolder[], { onNotice }: JobListener): void {
  for (const [i, { figures }] of binFolders.entries()) {
    if (figures.reads === 0) onNotice({ level: 'warning', message: `The bin ${bins[i].name} has no reads.` })
  }
}

/** Writes all the results of a sample and of its bins, in one pass over the aligned reads in `bams`. */
function analyse(
  sample: SampleToRead,
  bams: readonly string[],
  folder: string,
  threads: number,
  taskListener: JobListener,
): Promise<Findings> {
  const { settings, reads, http } = sample
  const names = { bams, reference: reads.fasta, threads, http, ...cramOptionsOf(reads) }
  return runJob(names, taskListener, async (inputs, files) => {
    // Warnings that go through this listener are repeated in every report.html of the sample.
    const listener = collectingWarnings(taskListener, () => inputs.names.bams)
    const reference = (await inputs.reference()) as FastaFile
    const bins = await readBins(sample, reference, folder, listener)
    const layouts: ResultFolderOptions[] = [{ title: sample.name, folder, contigs: reference.contigs }, ...bins]
    const classes = new SiteClasses(reference, settings.motifs)
    const { threshold, skippedBases, dropDuplexParents, minCoverage, percentCutoff } = settings
    const options = {
      calling: { threshold, skippedBases, dropDuplexParents },
      reference,
      needsSites: true,
      siteLimits: { minCoverage, percentCutoff },
      makeFolder: () => files.scratchFolder(folder),
    }
    let resultFolders: ResultFolder[] = []
    const report = await survey(inputs, options, listener, header => {
      warnOfMissingContigs(reference, header, listener)
      resultFolders = layouts.map(layout => {
        const contigs = layout.contigs.filter(contig => header.contigId(contig) >= 0)
        return new ResultFolder({ ...layout, contigs }, header, files, settings)
      })
      return { pages: resultFolders, pagesByContig: foldersByContig(resultFolders, header, listener), classes }
    })

    const [wholeSample, ...binFolders] = resultFolders
    if (wholeSample.figures.reads === 0) {
      throw new ModstreamError('empty', 'there are no reads', { file: reads.bams[0] })
    }
    warnOfEmptyBins(bins, binFolders, taskListener)
    if (wholeSample.coveredSites === 0) {
      listener.onNotice({
        level: 'warning',
        message: `No site has a coverage of ${settings.minCoverage}, so the tables are empty. See ${optionName('minCoverage')}.`,
      })
    }
    await checkPileupMatchesReference(classes)
    const sources = [
      ['Reads', shortNames(reads.bams)],
      ['Reference', shortName(reads.fasta)],
    ] as const
    const totals = {
      classes,
      composition: await countBases(reference),
      thresholds: report?.thresholds,
      sources,
      warnings: listener.warnings,
    }
    const { rows, remarks } = await wholeSample.finish(totals)
    for (const binFolder of binFolders) await binFolder.finish(totals)
    if (bins.length === 0) {
      for (const message of remarks) taskListener.onNotice({ level: 'info', message })
    }
    return { reads: wholeSample.figures.reads, motifs: rows }
  })
}

/** Rewords the errors whose usual advice is about aligning, since the reads have just been aligned. */
function errorAfterAligning(error: unknown, { reads: { fasta, bams } }: Sample): unknown {
  const file = bams[0]
  if (hasCode(error, 'unaligned')) {
    return new ModstreamError('reference-mismatch', `no read aligns to ${shortName(fasta)}`, {
      file,
      remedy: 'Is it their reference?',
    })
  }
  if (hasCode(error, 'no-mod-tags')) {
    return new ModstreamError('no-mod-tags', 'no read has valid MM and ML tags', {
      file,
      remedy: 'Basecall with a modification model.',
    })
  }
  return error
}

/** Aligns the reads if they need it and no earlier alignment is left, and writes the results into `folder`. */
async function writeSample(
  sample: SampleToRead,
  earlierAlignment: string | undefined,
  { machine, signal }: TaskContext,
  folder: string,
  listener: JobListener,
): Promise<Partial<SampleResult>> {
  const { fasta, bams, aligner } = sample.reads
  const { threads = nodeRuntime.cores(), dorado, minimap2 } = machine
  async function alignAndAnalyse(reason: string): Promise<Findings> {
    const output = join(folder, ALIGNED)
    listener.onNotice({ level: 'info', message: `${reason}, so they are aligned first.` })
    await runAlign(
      {
        inputs: { bams, threads, http: sample.http, ...cramOptionsOf(sample.reads) },
        reference: fasta,
        output,
        aligner,
        dorado,
        minimap2,
        memory: ALIGN_MEMORY,
        signal,
      },
      listener,
    )
    try {
      return await analyse(sample, [output], folder, threads, listener)
    } catch (error) {
      throw errorAfterAligning(error, sample)
    }
  }

  if (earlierAlignment !== undefined && statOf(earlierAlignment) !== undefined) {
    return { findings: await analyse(sample, [earlierAlignment], folder, threads, listener), keeps: ALIGNED }
  }
  const reason = await reasonToAlign(sample)
  if (reason) return { findings: await alignAndAnalyse(reason) }
  try {
    return { findings: await analyse(sample, bams, folder, threads, listener) }
  } catch (error) {
    // A header may list the contigs although no read is mapped to them.
    if (!hasCode(error, 'unaligned')) throw error
    return { findings: await alignAndAnalyse('No read is mapped') }
  }
}

/** The task that an executor runs for one sample of a methylome run. */
export function runSample(context: TaskContext): Promise<SampleResult> {
  const { sample, aligned, noSignRequest } = SAMPLE_TASK(context.data, 'data')
  const { reads } = SECRETS(context.secrets ?? [], 'secrets').find(({ name }) => name === sample.name) ?? sample
  return runSampleTask(context, sample.name, (folder, listener) =>
    writeSample({ ...sample, reads, http: { noSignRequest } }, aligned, context, folder, listener),
  )
}
