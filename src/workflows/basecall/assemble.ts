import { renameSync } from 'node:fs'
import { basename, dirname, join } from 'node:path'
import { ModstreamError, withRemedy } from '../../core/errors.ts'
import { NameMap } from '../../core/name-map.ts'
import type { Notice } from '../../core/notices.ts'
import { countWithNoun } from '../../core/numbers.ts'
import { list, textValue } from '../../core/schema.ts'
import { ReadTracker } from '../../dorado/basecaller/read-tracker.ts'
import { countOtherAlignments, SummaryTable } from '../../dorado/summary.ts'
import type { WorkFolder } from '../../executors/work-folder.ts'
import { fieldsOfLine } from '../../io/bam/header-lines.ts'
import type { ReadBatches } from '../../io/bam/stream.ts'
import { Header } from '../../io/genome/header.ts'
import { makeFolder, removeTree } from '../../io/node/folders.ts'
import { statOf } from '../../io/node/output-files.ts'
import { writeOutput } from '../../io/node/sink.ts'
import { flushToDisk, loadJson, namesIn, storeJson } from '../../io/node/stored.ts'
import { withFileErrors } from '../../io/node/system-error.ts'
import { JoinedBams } from '../../jobs/bam/joined-bams.ts'
import {
  byBarcode,
  indexSamples,
  type SampleBam,
  type SampleSplitter,
  writeSamples,
} from '../../jobs/demux/sample-bams.ts'
import type { JobListener } from '../../jobs/inputs.ts'
import { runJob } from '../../jobs/job.ts'
import { readGroupsOf } from '../../ops/reads/read-groups.ts'
import { STRAND_MOVED_TO_XS, withOneTsTag } from '../../ops/reads/transcript-strand.ts'
import { ASSEMBLY, ASSEMBLY_RECORD, BATCH_RESULT, OUTPUTS_RECORD, type Settings } from './records.ts'

export const SUMMARY_FILE = 'sequencing_summary.txt'
/** The sample name for reads whose run was given no sample id. */
const DEFAULT_SAMPLE = 'calls'
const NO_SAMPLE_ID = /^(|no_sample(_id)?|unknown)$/

interface AssembleOptions {
  work: WorkFolder
  settings: Settings
  outDir: string
  threads: number
  signal: AbortSignal | undefined
  onNotice(notice: Notice): void
}

/** The paths of a finished batch's BAMs. */
export const bamsOf = (work: WorkFolder, task: string): string[] =>
  BATCH_RESULT(work.result(task).value, 'value').bams.map(name => work.pathOf('done', task, basename(name)))

const recordedOutputs = (workPath: string): string[] => loadJson(join(workPath, OUTPUTS_RECORD), list(textValue)) ?? []

/** Throws if one of these files exists and was not written by this run. It may hold days of another run's work. */
export function refuseForeignResults(
  outDir: string,
  workPath: string,
  names = [SUMMARY_FILE, `${DEFAULT_SAMPLE}.bam`],
): void {
  const outputs = recordedOutputs(workPath)
  const foreign = names.find(name => !outputs.includes(name) && statOf(join(outDir, name)))
  if (foreign === undefined) return
  throw new ModstreamError('conflict', 'this file would be replaced, and is not from the run that is recorded here', {
    file: join(outDir, foreign),
    remedy: 'Move it away, or use another --out-dir.',
  })
}

/** If the error is about a finished batch's file, which has been damaged since, adds how to redo that batch. */
function withRedoAdvice(error: unknown, work: WorkFolder): unknown {
  if (!(error instanceof ModstreamError) || !error.file?.startsWith(work.pathOf('done'))) return error
  return withRemedy(error, `Delete the folder ${dirname(error.file)}, and the same command basecalls that batch again.`)
}

/**
 * Keeps one @PG line for each version of dorado and kind of GPU. Each dorado process writes its own, and from 2.0.1
 * another for its aligner.
 */
function withFewerPrograms(header: Header): Header {
  const kinds = new Set<string>()
  const text = header.text.replace(/^@PG\tID:(basecaller|aligner).*\n/gm, (line, program: string) => {
    const { VN, DS } = fieldsOfLine(line.trimEnd())
    const kind = `${program} ${VN} ${DS}`
    if (kinds.has(kind)) return ''
    kinds.add(kind)
    return line
  })
  return new Header(header.contigs, () => text)
}

/** Splits reads by the sample id that was entered in MinKNOW, for runs without barcodes. */
function bySampleId(header: Header): SampleSplitter {
  const names = new Map<string, string>()
  for (const [id, group] of readGroupsOf(header)) {
    const sampleId = group.fields.LB ?? ''
    names.set(id, NO_SAMPLE_ID.test(sampleId) ? DEFAULT_SAMPLE : sampleId)
  }
  return { sampleOf: read => names.get(`${read.tag('RG')}`) ?? DEFAULT_SAMPLE, headerOf: () => header }
}

/** How reads are split into samples: by barcode if there is a kit, or else by sample id. */
export const sampleSplitterOf = (header: Header, kitName: string | undefined): SampleSplitter =>
  kitName === undefined ? bySampleId(header) : byBarcode(header)

/** Writes each sample's BAM and the summary into `folder`. A read that is in two batches is written once. */
async function writeResults(
  bams: string[],
  folder: string,
  { settings, threads, signal, onNotice }: AssembleOptions,
): Promise<SampleBam[]> {
  const listener: JobListener = { onNotice, onProgress: () => signal?.throwIfAborted() }
  const tracker = new ReadTracker()
  let hasMovedStrand = false
  const samples = await runJob({ bams, threads }, listener, async (inputs, files) => {
    const joined = await JoinedBams.open(inputs, listener)
    const header = withFewerPrograms(joined.header)
    const table = new SummaryTable(header)
    const summary = files.create(join(folder, SUMMARY_FILE))
    async function* reads(): ReadBatches {
      await writeOutput(summary, [table.heading])
      for (const member of joined.members) {
        const others =
          header.contigs.length > 0 ? await countOtherAlignments(joined.batches([member])) : new NameMap<never>()
        tracker.nextSource()
        for await (const batch of joined.batches([member])) {
          const kept = batch.filter(read => tracker.admit(read))
          await writeOutput(summary, [table.lines(kept, others)])
          // Batches that an earlier version of modstream stored may have two tags called ts.
          const fixed = kept.map(withOneTsTag)
          hasMovedStrand ||= fixed.some((read, i) => read !== kept[i])
          yield fixed
        }
      }
    }
    const parting = sampleSplitterOf(header, settings.kitName)
    return writeSamples({ reads: reads(), header, parting }, folder, files, threads)
  })
  if (hasMovedStrand) onNotice({ level: 'warning', message: STRAND_MOVED_TO_XS })
  if (settings.reference !== undefined) await indexSamples(samples, threads, listener)
  return samples
}

/** Moves the finished files to the output folder. They go in order of name, so an index comes after its BAM. */
function moveResults(folder: string, outDir: string): { name: string; size: number | undefined }[] {
  return namesIn(folder).map(name => {
    const target = join(outDir, name)
    withFileErrors(target, () => {
      flushToDisk(join(folder, name))
      renameSync(join(folder, name), target)
    })
    return { name, size: statOf(target)?.size }
  })
}

/** Joins the batches that are done into a BAM for each sample and the summary, unless those are up to date. */
export async function assemble(options: AssembleOptions): Promise<SampleBam[]> {
  const { work, outDir, onNotice } = options
  const batches = work.done()
  const withFinalPaths = (samples: readonly SampleBam[]): SampleBam[] =>
    samples.map(sample => ({ ...sample, path: join(outDir, basename(sample.path)) }))
  const earlier = loadJson(work.pathOf(ASSEMBLY_RECORD), ASSEMBLY)
  const isCurrent =
    `${earlier?.batches}` === `${batches}` &&
    earlier?.files.every(({ name, size }) => statOf(join(outDir, name))?.size === size)
  if (earlier && isCurrent) return withFinalPaths(earlier.samples)

  // The results are written here first. If this process is killed, the next run clears the folder.
  const folder = work.pathOf('joining')
  removeTree(folder)
  makeFolder(folder)
  onNotice({ level: 'info', message: 'Joining the batches.' })
  const samples = await writeResults(
    batches.flatMap(task => bamsOf(work, task)),
    folder,
    options,
  ).catch(error => Promise.reject(withRedoAdvice(error, work)))
  const called = batches.reduce((sum, task) => sum + BATCH_RESULT(work.result(task).value, 'value').reads, 0)
  const duplicates = called - samples.reduce((sum, { reads }) => sum + reads, 0)
  if (duplicates > 0) {
    onNotice({
      level: 'warning',
      message: `${countWithNoun(duplicates, 'read')} came in two batches, as when two pod5 files hold a read. Each is kept once.`,
    })
  }
  refuseForeignResults(outDir, work.path, namesIn(folder))
  storeJson(work.pathOf(OUTPUTS_RECORD), [...new Set([...recordedOutputs(work.path), ...namesIn(folder)])])
  const files = moveResults(folder, outDir)
  storeJson(work.pathOf(ASSEMBLY_RECORD), {
    batches,
    samples: samples.map(sample => ({ ...sample, path: basename(sample.path) })),
    files,
  })
  removeTree(folder)
  return withFinalPaths(samples)
}
