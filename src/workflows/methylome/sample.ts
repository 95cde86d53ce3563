import { join } from 'node:path'
import { optionName } from '../../core/audience.ts'
import { hasCode, ModstreamError, quote } from '../../core/errors.ts'
import { MB } from '../../core/limits.ts'
import { counted } from '../../core/numbers.ts'
import type { TaskContext } from '../../executors/attempt.ts'
import type { FastaFile } from '../../io/fasta/file.ts'
import { statOf } from '../../io/node/output-files.ts'
import { nodeRuntime } from '../../io/node/runtime.ts'
import { closingAfter } from '../../io/source/open.ts'
import { runAlign } from '../../jobs/align/job.ts'
import { JoinedBams } from '../../jobs/bam/joined-bams.ts'
import { Inputs, type JobListener } from '../../jobs/inputs.ts'
import { runJob } from '../../jobs/job.ts'
import { survey } from '../../jobs/report/survey.ts'
import { keepingWarnings, namesOf, shortName } from '../../jobs/report/warnings.ts'
import { SiteClasses } from '../../ops/motifs/classes.ts'
import { checkFit } from '../../ops/motifs/fit.ts'
import { CONTIG } from '../../ops/pileup/sites/rows.ts'
import { ALIGNED, type SampleResult } from '../per-sample/records.ts'
import { sampleTask } from '../per-sample/task.ts'
import { readBins } from './bins.ts'
import { Part } from './part.ts'
import { type Findings, SAMPLE_TASK, type Sample } from './records.ts'
import { compositionOf } from './statistics.ts'

/** The aligner needs memory of its own beside this. */
const ALIGN_MEMORY = 300 * MB

/** Why the reads must be aligned first, if they must. */
async function needToAlign({ reads: { fasta, bams } }: Sample): Promise<string | undefined> {
  const inputs = await Inputs.open({ bams, reference: fasta, threads: 1 })
  return closingAfter(inputs, async () => {
    const reference = (await inputs.reference()) as FastaFile
    const { header, members } = await JoinedBams.open(inputs, {})
    const { contigs } = header
    const unknown = contigs.find(({ name, length }) => reference.lengthOf(name) !== length)
    if (unknown)
      return `The reads are aligned to another reference (${quote(unknown.name)}, of ${counted(unknown.length, 'base')})`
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

/** The one pass over the aligned reads. */
function analyse(
  sample: Sample,
  bams: readonly string[],
  folder: string,
  threads: number,
  given: JobListener,
): Promise<Findings> {
  const { settings, reads } = sample
  return runJob({ bams, reference: reads.fasta, threads }, given, async (inputs, files) => {
    const listener = keepingWarnings(given, () => inputs.names.bams)
    const reference = (await inputs.reference()) as FastaFile
    const binLayout = await readBins(sample, reference, folder, listener)
    const layout = [{ title: sample.name, folder, contigs: reference.contigs }, ...binLayout]
    const classes = new SiteClasses(reference, settings.motifs)
    const options = {
      calling: {
        threshold: settings.threshold,
        skippedBases: settings.skippedBases,
        dropDuplexParents: settings.dropDuplexParents,
      },
      reference,
      needsSites: true,
      makeFolder: () => files.scratchFolder(folder),
    }
    let parts: Part[] = []
    const report = await survey(inputs, options, listener, header => {
      // No read was tried against a contig that the header lacks, so it has no level, rather than one of 0.
      const isKnown = (contig: string): boolean => header.contigId(contig) >= 0
      const unknown = reference.contigs.filter(contig => !isKnown(contig))
      if (unknown.length > 0)
        listener.onNotice({
          level: 'warning',
          message: `The reads were aligned without ${counted(unknown.length, 'contig')} of the reference, such as ${quote(unknown[0])}, which the results leave out. To have them, run modstream align first.`,
        })
      parts = layout.map(each => new Part({ ...each, contigs: each.contigs.filter(isKnown) }, header, files, settings))
      const [whole] = parts
      const byContig: Part[][] = []
      for (const [i, { contigs }] of layout.entries())
        for (const id of contigs.map(name => header.contigId(name))) byContig[id] = [...(byContig[id] ?? []), parts[i]]
      const shared = header.contigs.filter((_, id) => byContig[id].length > 2)
      if (shared.length > 0)
        listener.onNotice({
          level: 'warning',
          message: `The bins share ${counted(shared.length, 'contig')}, such as ${quote(shared[0].name)}, counted in each of them.`,
        })
      return {
        onRead(read) {
          for (const part of read.mapped ? byContig[read.contigId] : [whole]) part.onRead(read)
        },
        async onSites(sites) {
          classes.addSites(sites)
          for (const part of byContig[sites.rows[CONTIG]]) await part.onSites(sites)
        },
      }
    })
    const [whole, ...bins] = parts
    if (whole.figures.reads === 0) throw new ModstreamError('empty', 'there are no reads', { file: reads.bams[0] })
    for (const [i, bin] of bins.entries())
      if (bin.figures.reads === 0)
        given.onNotice({ level: 'warning', message: `The bin ${binLayout[i].name} has no reads.` })
    if (whole.coveredSites === 0)
      listener.onNotice({
        level: 'warning',
        message: `No site has a coverage of ${settings.minCoverage}, so the tables are empty. See ${optionName('minCoverage')}.`,
      })
    await checkFit(classes)
    const sources = [
      ['Reads', namesOf(reads.bams)],
      ['Reference', shortName(reads.fasta)],
    ] as const
    const ending = {
      classes,
      composition: await compositionOf(reference),
      thresholds: report?.thresholds,
      sources,
      warnings: listener.warnings,
    }
    const { rows, remarks } = await whole.finish(ending)
    for (const bin of bins) await bin.finish(ending)
    for (const message of bins.length === 0 ? remarks : []) given.onNotice({ level: 'info', message })
    return { reads: whole.figures.reads, motifs: rows }
  })
}

async function fill(
  sample: Sample,
  earlier: string | undefined,
  { machine, signal }: TaskContext,
  folder: string,
  listener: JobListener,
): Promise<Partial<SampleResult>> {
  const { fasta, bams, aligner } = sample.reads
  const { threads = nodeRuntime.cores(), dorado, minimap2 } = machine
  async function alignAndAnalyse(why: string): ReturnType<typeof analyse> {
    const output = join(folder, ALIGNED)
    listener.onNotice({ level: 'info', message: `${why}, so they are aligned first.` })
    await runAlign(
      { inputs: { bams, threads }, reference: fasta, output, aligner, dorado, minimap2, memory: ALIGN_MEMORY, signal },
      listener,
    )
    return analyse(sample, [output], folder, threads, listener).catch(error => {
      // The usual advice is about aligning, which has just been done.
      const file = bams[0]
      if (hasCode(error, 'unaligned'))
        throw new ModstreamError('reference-mismatch', `no read aligns to ${shortName(fasta)}`, {
          file,
          remedy: 'Is it their reference?',
        })
      if (!hasCode(error, 'no-mod-tags')) throw error
      throw new ModstreamError('no-mod-tags', 'no read has valid MM and ML tags', {
        file,
        remedy: 'Basecall with a modification model.',
      })
    })
  }
  const isKept = earlier !== undefined && statOf(earlier) !== undefined
  const why = isKept ? undefined : await needToAlign(sample)
  const findings = await (why
    ? alignAndAnalyse(why)
    : analyse(sample, isKept ? [earlier] : bams, folder, threads, listener)
  ).catch(error => {
    // A header may name the contigs although no read is placed on them.
    if (why || isKept || !hasCode(error, 'unaligned')) throw error
    return alignAndAnalyse('No read is mapped')
  })
  return { findings, keeps: isKept ? ALIGNED : undefined }
}

export function runSample(context: TaskContext): Promise<SampleResult> {
  const { sample, aligned } = SAMPLE_TASK(context.data, 'data')
  return sampleTask(context, sample.name, (folder, listener) => fill(sample, aligned, context, folder, listener))
}
