import { join, relative } from 'node:path'
import { type ErrorCode, hasCode, ModstreamError, quote } from '../../io/errors.ts'
import { FastaFile } from '../../io/fasta/file.ts'
import { contigHint } from '../../io/genome/header.ts'
import { MB } from '../../io/limits.ts'
import { filesUnder, makeFolder } from '../../io/node/folders.ts'
import { safeName, statOf } from '../../io/node/output-files.ts'
import { nodeRuntime } from '../../io/node/runtime.ts'
import { closingAfter } from '../../io/source/open.ts'
import { counted } from '../../io/text/numbers.ts'
import { SiteClasses } from '../../ops/motifs/classes.ts'
import { checkFit } from '../../ops/motifs/evaluate.ts'
import { CONTIG } from '../../ops/pileup/sites/rows.ts'
import { sumOf } from '../../ops/reads/counts.ts'
import { runAlign } from '../align/job.ts'
import type { TaskContext } from '../executors/attempt.ts'
import { Inputs, type JobListener } from '../inputs.ts'
import { runJob } from '../job.ts'
import { JoinedBams } from '../joined-bams.ts'
import { keepingWarnings, namesOf, shortName } from '../report/job.ts'
import { survey } from '../report/survey.ts'
import { Part, type PartOptions } from './part.ts'
import { ALIGNED, RESULTS, SAMPLE_TASK, type Sample, type SampleResult } from './records.ts'
import { compositionOf } from './statistics.ts'

/** Another attempt, or another machine, might fare better. */
const MAY_PASS: readonly ErrorCode[] = ['io', 'http', 'not-found', 'program-failed', 'no-program', 'interrupted']

/** The aligner needs memory of its own beside this. */
const ALIGN_MEMORY = 300 * MB

/** Why the reads must be aligned first, if they must. */
async function needToAlign({ reads: { fasta, bams } }: Sample): Promise<string | undefined> {
  const inputs = await Inputs.open({ bams, reference: fasta, threads: 1 })
  return closingAfter(inputs, async () => {
    const reference = (await inputs.reference()) as FastaFile
    const { contigs } = (await JoinedBams.open(inputs, {})).header
    const stranger = contigs.find(({ name, length }) => reference.lengthOf(name) !== length)
    if (stranger)
      return `The reads are aligned to another reference (${quote(stranger.name)}, of ${counted(stranger.length, 'base')})`
    return contigs.length === 0 ? 'The reads are not aligned' : undefined
  })
}

async function binsOf({ name, bins }: Sample, reference: FastaFile, folder: string): Promise<PartOptions[]> {
  const parts: PartOptions[] = []
  for (const bin of bins) {
    const fasta = await FastaFile.open(nodeRuntime, bin.path)
    await fasta.close()
    const stranger = fasta.contigs.find(contig => fasta.lengthOf(contig) !== reference.lengthOf(contig))
    if (stranger !== undefined) {
      const length = reference.lengthOf(stranger)
      const problem =
        length === undefined
          ? `is not in ${reference.name}`
          : `has ${fasta.lengthOf(stranger)} bases here, but ${length} in ${reference.name}`
      throw new ModstreamError('reference-mismatch', `${quote(stranger)} ${problem}`, {
        file: bin.path,
        remedy: `${length === undefined ? `${contigHint(stranger, reference.contigs)} ` : ''}Give the assembly that the bins were made from.`,
      })
    }
    parts.push({
      title: `${name}: ${bin.name}`,
      folder: join(folder, 'bins', safeName(bin.name)),
      contigs: fasta.contigs,
    })
  }
  return parts
}

/** The one pass over the aligned reads. */
function analyse(
  sample: Sample,
  bams: readonly string[],
  folder: string,
  threads: number,
  given: JobListener,
): Promise<Pick<SampleResult, 'reads' | 'motifs'>> {
  const { settings, reads } = sample
  return runJob({ bams, reference: reads.fasta, threads }, given, async (inputs, files) => {
    const listener = keepingWarnings(given, () => inputs.names.bams)
    const reference = (await inputs.reference()) as FastaFile
    const layout = [
      { title: sample.name, folder, contigs: reference.contigs },
      ...(await binsOf(sample, reference, folder)),
    ]
    const classes = new SiteClasses(reference, settings.motifs)
    const options = {
      thresholds: { threshold: settings.threshold },
      reference,
      needsSites: true,
      makeFolder: () => files.scratchFolder(folder),
    }
    let parts: Part[] = []
    const report = await survey(inputs, options, listener, header => {
      parts = layout.map(each => new Part(each, header, files, settings))
      const [whole] = parts
      const byContig: Part[][] = []
      for (const [i, { contigs }] of layout.entries())
        for (const id of contigs.map(name => header.contigId(name))) byContig[id] = [...(byContig[id] ?? []), parts[i]]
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
    const without = (report?.untagged ?? 0) + sumOf(report?.invalidTags ?? {})
    if (without > 0)
      listener.onNotice({
        level: 'warning',
        message: `${counted(without, 'read')} gave no calls, for lack of valid MM and ML tags.`,
      })
    if (whole.coveredSites === 0)
      listener.onNotice({
        level: 'warning',
        message: `No site has a coverage of ${settings.minCoverage}, so the tables are empty. See --min-coverage.`,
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

async function doSample({ data, folder: attempt, machine, signal, onNotice }: TaskContext): Promise<SampleResult> {
  const { sample, aligned: earlier } = SAMPLE_TASK(data, 'data')
  const { fasta, bams, aligner } = sample.reads
  const { threads = nodeRuntime.cores(), dorado, minimap2 } = machine
  const folder = join(attempt, RESULTS)
  const listener: JobListener = {
    onProgress: () => signal.throwIfAborted(),
    onNotice: ({ level, message }) =>
      onNotice({ level, message: `${sample.name}: ${message.replaceAll(`${folder}/`, '')}` }),
  }
  async function alignAndAnalyse(why: string): ReturnType<typeof analyse> {
    const output = join(folder, ALIGNED)
    listener.onNotice({ level: 'info', message: `${why}, so they are aligned first.` })
    await runAlign(
      { inputs: { bams, threads }, reference: fasta, output, aligner, dorado, minimap2, memory: ALIGN_MEMORY, signal },
      listener,
    )
    return analyse(sample, [output], folder, threads, listener)
  }
  makeFolder(folder)
  const isKept = earlier !== undefined && statOf(earlier) !== undefined
  const why = isKept ? undefined : await needToAlign(sample)
  const outcome = await (why
    ? alignAndAnalyse(why)
    : analyse(sample, isKept ? [earlier] : bams, folder, threads, listener)
  ).catch(error => {
    // A header may name the contigs although no read is placed on them.
    if (why || isKept || !hasCode(error, 'unaligned')) throw error
    return alignAndAnalyse('No read is mapped')
  })
  const files = filesUnder(folder, () => true).map(path => ({
    name: relative(folder, path),
    size: statOf(path)?.size ?? 0,
  }))
  return { ...outcome, files, keepsAlignment: isKept }
}

export function runSample(context: TaskContext): Promise<SampleResult> {
  return doSample(context).catch((error: unknown) => {
    if (!(error instanceof ModstreamError) || MAY_PASS.includes(error.code)) throw error
    const file = error.file?.replace(`${join(context.folder, RESULTS)}/`, '')
    throw new ModstreamError('bad-input', error.problem, { ...error, file })
  })
}
