// The parallel mechanism of the commands, for programs in Node.

import { pathToFileURL } from 'node:url'
import { badOption } from '../core/errors.ts'
import type { Notice } from '../core/notices.ts'
import { checkOptionNames, checkWholeNumbers, type KnownOptions } from '../core/schema.ts'
import type { Progress } from '../io/bam/options.ts'
import { nodeRuntime } from '../io/node/runtime.ts'
import { closingAfter } from '../io/source/open.ts'
import { CRAM_OPTIONS, type CramOptions, checkedCramOptions } from '../jobs/cram-options.ts'
import { pileupFormatOfFileName } from '../jobs/format-by-name.ts'
import type { InputNames, JobListener } from '../jobs/inputs.ts'
import { runJob } from '../jobs/job.ts'
import { importJob, RUN_MODULE } from '../jobs/parallel/module-job.ts'
import { forEachChunk } from '../jobs/parallel/parallel-job.ts'
import { ParallelReads } from '../jobs/parallel/parallel-reads.ts'
import { runPileup } from '../jobs/pileup/job.ts'
import type { TrackOptions } from '../ops/bigwig/percent-track.ts'
import type { FormatOptions } from '../ops/pileup/format/format-sites.ts'
import type { PileupOptions } from '../ops/pileup/options.ts'
import type { PileupReport } from '../ops/pileup/report.ts'
import type { ReadFilter } from '../ops/reads/filter.ts'

/** The reads to work on, and the threads to use. */
export interface ParallelOptions extends CramOptions {
  /** The path or URL of a BAM, CRAM or SAM, or `-` for stdin. Several sorted files are merged. */
  reads: string | readonly string[]
  /** Only the reads that overlap this contig, or contig:start-end. */
  region?: string
  /** The default is as many as the machine, its cgroup and its Slurm job allow. */
  threads?: number
  /** Stops the work and its threads. The call then throws the signal's reason, and leaves no output. */
  signal?: AbortSignal
  onNotice?: (notice: Notice) => void
  onProgress?: (progress: Progress) => void
}

/** The options of `writePileup`. Files are given by their paths or URLs, since each thread opens them for itself. */
export interface WritePileupOptions
  extends ParallelOptions,
    Omit<FormatOptions, 'format'>,
    TrackOptions,
    Omit<PileupOptions, 'reference' | 'includeBed' | 'excludeBed' | 'onReport' | 'partitionTags' | 'phased'> {
  /** The file to write. A name that ends in .gz is bgzipped. */
  output: string
  /**
   * By default the name of the output chooses it, as in the command, and any other name gives `bedmethyl`. `codes`,
   * `strand` and `negativeStrandValues` are for `bigwig`.
   */
  format?: FormatOptions['format'] | 'parquet' | 'bigwig'
  /** Write a tabix index beside an output that ends in .gz. */
  writeIndex?: boolean
  reference?: string
  includeBed?: string
  excludeBed?: string
  /** As for `filterReads`, but without `where`, since a function cannot be sent to another thread. */
  filter?: Omit<ReadFilter, 'where'>
}

/** The options of `runInParallel`. */
export interface RunInParallelOptions extends ParallelOptions {
  /** The URL or path of a module whose default export is a `ReadsJob`. */
  job: URL | string
  /** Plain data, which each call of the job's `doPiece` is given. */
  options?: unknown
  /** The file for what the job yields. A name that ends in .gz is bgzipped. The default is stdout. */
  output?: string
}

const RUN_OPTIONS: KnownOptions<RunInParallelOptions> = {
  ...CRAM_OPTIONS,
  reads: true,
  region: true,
  threads: true,
  signal: true,
  onNotice: true,
  onProgress: true,
  job: true,
  options: true,
  output: true,
}

function inputNamesOf(options: ParallelOptions): InputNames {
  const { reads, threads = nodeRuntime.cores() } = options
  const bams = [reads].flat()
  if (bams.length === 0 || !bams.every(name => typeof name === 'string')) {
    throw badOption('`reads` must be a path or URL, or an array of them')
  }
  checkWholeNumbers({ threads }, 1)
  return { bams, threads, ...checkedCramOptions(options) }
}

function listenerOf({ signal, onNotice, onProgress }: ParallelOptions): JobListener {
  return {
    onNotice: notice => onNotice?.(notice),
    onProgress(progress) {
      signal?.throwIfAborted()
      onProgress?.(progress)
    },
  }
}

/**
 * Writes a pileup to a file, on all cores, as the command does. Returns its report.
 *
 * @example
 * const report = await writePileup({ reads: 'reads.bam', threshold: 0.75, output: 'pileup.bed.gz' })
 */
export async function writePileup(options: WritePileupOptions): Promise<PileupReport> {
  const { reads, region, threads, signal, onNotice, onProgress, cramReference, cramDecoder, ...afterInput } = options
  const {
    output,
    format: chosenFormat,
    header,
    percent,
    writeIndex,
    codes,
    strand,
    negativeStrandValues,
    ...afterOutput
  } = afterInput
  const { reference, includeBed, excludeBed, filter = {}, ...pileupOptions } = afterOutput
  if (typeof output !== 'string') throw badOption('`output` must be the name of a file')
  for (const [name, path] of Object.entries({ reference, includeBed, excludeBed })) {
    if (path !== undefined && typeof path !== 'string') throw badOption(`\`${name}\` must be a path or URL here`)
  }
  for (const name of ['onReport', 'partitionTags', 'phased']) {
    if (name in pileupOptions) throw badOption(`writePileup has no option "${name}"`, 'The op `pileup` has.')
  }
  if ('where' in filter) throw badOption('`where` cannot be sent to other threads', 'Use `filterReads` and `pileup`.')
  const format = chosenFormat ?? pileupFormatOfFileName(output)
  const inputs = { ...inputNamesOf(options), reference, includeBed, excludeBed }
  const destination = { output, format, header, percent, writeIndex, track: { codes, strand, negativeStrandValues } }
  return runPileup({ inputs, region, filter, options: pileupOptions, destination, signal }, listenerOf(options))
}

/**
 * Runs a job of your own on all cores. The reads are cut into pieces, each of which goes to the job's `doPiece` on some
 * thread. What it yields is written in the order of the reads. Returns the pieces' results, joined by the job's `join`.
 *
 * @example
 * const bases = await runInParallel<number>({ reads: 'reads.bam', job: new URL('./count-bases.js', import.meta.url) })
 */
export async function runInParallel<Result = unknown>(options: RunInParallelOptions): Promise<Result> {
  checkOptionNames(options, RUN_OPTIONS, 'runInParallel')
  const { job, region, output, signal } = options
  const url = `${job instanceof URL || `${job}`.startsWith('file:') ? job : pathToFileURL(job)}`
  const userJob = await importJob(url)
  const parallelJob = { ...RUN_MODULE, join: (earlier: unknown, later: unknown) => userJob.join?.(earlier, later) }
  const listener = listenerOf(options)
  return runJob(inputNamesOf(options), listener, async (inputs, files) => {
    const bams = await inputs.bams(false)
    const reads = new ParallelReads(bams, { inputs: inputs.names, region, needsQualities: true, listener, signal })
    return closingAfter(reads, async () => {
      const sink = files.create(output)
      const chunks = reads.run(parallelJob, { url, options: options.options })
      const result = await forEachChunk(chunks, ({ bytes }) => sink.write(bytes))
      return (userJob.join ? result : undefined) as Result
    })
  })
}
