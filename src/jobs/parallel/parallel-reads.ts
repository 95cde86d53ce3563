import { hasCode, withRemedy } from '../../core/errors.ts'
import { MB } from '../../core/limits.ts'
import { isCommandLine } from '../../core/option-spelling.ts'
import type { BamFile } from '../../io/bam/file.ts'
import { contigIdsIn } from '../../io/bam/merge-headers.ts'
import type { Origin, Read } from '../../io/bam/read.ts'
import type { FileRanges, ReadBatches, ReadHints, ReadSource } from '../../io/bam/stream.ts'
import { truncationRemedy } from '../../io/bam/truncation.ts'
import type { FastaFile } from '../../io/fasta/file.ts'
import { isEverything, type Span } from '../../io/genome/span.ts'
import type { SharedSetup } from '../../io/node/threads/messages.ts'
import type { WorkerPool } from '../../io/node/threads/pool.ts'
import { type Passes, passesOver } from '../../ops/calling/passes.ts'
import { mergeReads } from '../../ops/reads/merge.ts'
import type { InputNames, JobListener } from '../inputs.ts'
import { CutterByPosition, cutterByRead } from './cutters.ts'
import { type IndexedFile, indexPiecesByPosition, indexPiecesByRead, rangesOf, type Wanted } from './index-pieces.ts'
import type { Chunk, ParallelJob, PieceHandler } from './parallel-job.ts'
import { PieceSize } from './piece-size.ts'
import type { PieceTask, RunSetup } from './piece-task.ts'
import { isSearchable, searchPieces } from './search-pieces.ts'
import { streamPieces } from './stream-pieces.ts'
import { forcedPieceBytes, minBytesForWorkers, workerCount } from './worker-count.ts'

/** The largest piece: in compressed bytes of an indexed file, and in bytes of packed reads from a stream. */
const MAX_INDEX_PIECE_BYTES = 32 * MB
const MAX_STREAM_PIECE_BYTES = 16 * MB
/** Each worker should get at least this many pieces, so that they all finish at about the same time. */
const PIECES_PER_WORKER = 3
/** Every worker opens every file. More files than this are merged on the main thread instead. */
const MAX_INDEXED_FILES = 16

export interface ParallelReadsOptions {
  /** For the threads, and for the workers to open the reference by. */
  inputs: InputNames
  region?: string
  reference?: FastaFile
  /** Leaving qualities out halves what goes to the workers. They are then absent from the reads. */
  needsQualities: boolean
  /** For a job by position: a piece also needs the reads within this many bases of its window. */
  margin?: number
  listener?: Partial<JobListener>
  signal?: AbortSignal
  /** Reads to use in place of any BAM's own, such as those of a sort, with about how large their files are. */
  stream?: { passes: Passes; compressedBytes: number }
}

export interface RunOptions<Result, Label> {
  /** Cuts the sorted reads by position inside this window. Without it, each read is in one piece, and any order will do. */
  window?: Span
  /** Lets an index skip what lies outside some intervals. */
  intervalsOn?: ReadHints['intervalsOn']
  /** Reads to use in place of the files' own, such as those of a sort. */
  reads?: ReadBatches
  /** With `reads` and no window: a read that fails this test stays in one piece with the next. */
  canCutAfter?: (read: Read) => boolean
  /** The job as the caller has prepared it already, for when no workers are used. */
  prepared?: PieceHandler<Result, Label>
}

/** The reads of one or more BAMs, on which jobs can be run with all the threads. Close it when done. */
export class ParallelReads {
  /** The merged reads, on the main thread. */
  readonly passes: Passes
  private readonly bams: readonly BamFile[]
  private readonly options: ParallelReadsOptions
  private readonly sharedSetups = new Map<unknown, { jobName: string; shared: SharedSetup }>()
  private workers = 0
  private pool: WorkerPool | undefined
  private hasDecided = false

  constructor(bams: readonly BamFile[], options: ParallelReadsOptions) {
    this.passes = options.stream?.passes ?? mergedPasses(bams, options)
    this.bams = bams
    this.options = options
  }

  get origin(): Origin {
    return this.passes.origin
  }

  /** Whether the input is large enough for workers. The first call decides, for the part that it is about. */
  async usesWorkers(window = this.origin.region, intervalsOn?: ReadHints['intervalsOn']): Promise<boolean> {
    if (!this.hasDecided) {
      const { inputs, reference, margin = 0 } = this.options
      const canShare = minBytesForWorkers(inputs.threads) < Infinity && reference?.rereadable !== false
      const bytes = canShare ? await this.compressedBytes({ span: window, margin, intervalsOn }) : undefined
      this.workers = bytes === undefined ? 0 : workerCount(inputs.threads, bytes)
      this.hasDecided = true
    }
    return this.workers > 0
  }

  /** Does a job on the reads. Yields its output in order, and returns the joined result. */
  async *run<Setup, Result, Label>(
    job: ParallelJob<Setup, Result, Label>,
    setup: Setup,
    options: RunOptions<Result, Label> = {},
  ): AsyncGenerator<Chunk<Label>, Result> {
    const { window = this.origin.region, intervalsOn } = options
    const wanted = { span: window, margin: this.options.margin ?? 0, intervalsOn }
    if (!(await this.usesWorkers(window, intervalsOn))) {
      const context = { origin: this.origin, reference: this.options.reference }
      const doPiece = options.prepared ?? (await job.prepare(setup, context))
      const reads = options.reads ?? this.passes.read(wanted)
      return yield* doPiece({ reads, window, isFirst: true, ownsUnmapped: true })
    }
    const files = options.reads ? undefined : await this.indexedFiles(wanted)
    const isByPosition = options.window !== undefined
    if (files && (isByPosition || files.length === 1)) {
      const totalBytes = files.reduce((sum, file) => sum + file.indexed.sizeOf(rangesOf(file, wanted)), 0)
      return yield* this.runOnFiles(job, setup, totalBytes, size =>
        isByPosition ? indexPiecesByPosition(files, wanted, size) : indexPiecesByRead(files[0], wanted, size),
      )
    }
    if (!options.reads && !isByPosition && isWholeFile(wanted) && this.isOneSearchableFile()) {
      const [bam] = this.bams
      try {
        return yield* this.runOnFiles(job, setup, bam.opened.source.size ?? 0, size => searchPieces(bam, size))
      } catch (error) {
        // With the option that the remedy names, the file is read as a stream, which gives what is whole.
        throw hasCode(error, 'truncated') ? withRemedy(error, truncationRemedy()) : error
      }
    }
    const { needsQualities } = this.options
    const size = new PieceSize(MAX_STREAM_PIECE_BYTES, forcedPieceBytes())
    const cutter = isByPosition
      ? new CutterByPosition(window, wanted.margin, needsQualities, size)
      : cutterByRead(size, options.canCutAfter)
    const pieces = streamPieces(options.reads ?? this.passes.read(wanted), window, cutter, needsQualities)
    return yield* this.runPieces(job, setup, pieces, size)
  }

  /** Does a job without output on given parts of the files, each with an argument, and returns each part's result. */
  async runRanges<Setup, Result>(
    job: ParallelJob<Setup, Result>,
    setup: Setup,
    parts: readonly { ranges: FileRanges; argument: unknown }[],
  ): Promise<Result[]> {
    const tasks = parts.map(({ ranges, argument }, i): PieceTask => {
      const description = { isFirst: i === 0, window: ranges.span, files: [ranges], argument }
      return { description, inputBytes: 0 }
    })
    const results: Result[] = []
    for await (const output of await this.start(job.name, setup, tasks)) {
      if ('result' in output) results.push(output.result as Result)
    }
    return results
  }

  async close(): Promise<void> {
    await this.pool?.close()
  }

  /** Runs pieces that the workers read from the files by themselves. */
  private async *runOnFiles<Setup, Result, Label>(
    job: ParallelJob<Setup, Result, Label>,
    setup: Setup,
    totalBytes: number,
    piecesOf: (size: PieceSize) => AsyncIterable<PieceTask> | Iterable<PieceTask>,
  ): AsyncGenerator<Chunk<Label>, Result> {
    const maxBytes = Math.min(MAX_INDEX_PIECE_BYTES, totalBytes / (PIECES_PER_WORKER * this.workers))
    const size = new PieceSize(maxBytes, forcedPieceBytes())
    let bytes = 0
    return yield* this.runPieces(job, setup, piecesOf(size), size, ({ inputBytes }) => {
      bytes = Math.min(totalBytes, bytes + inputBytes)
      this.options.listener?.onProgress?.({ bytes, totalBytes })
    })
  }

  private async *runPieces<Setup, Result, Label>(
    job: ParallelJob<Setup, Result, Label>,
    setup: Setup,
    pieces: AsyncIterable<PieceTask> | Iterable<PieceTask>,
    size: PieceSize,
    onDone?: (piece: PieceTask) => void,
  ): AsyncGenerator<Chunk<Label>, Result> {
    let joined: Result | undefined
    let outputBytes = 0
    for await (const output of await this.start(job.name, setup, pieces)) {
      if ('chunk' in output) {
        outputBytes += output.chunk.bytes.length
        yield output.chunk as Chunk<Label>
        continue
      }
      const result = output.result as Result
      joined = output.task.description.isFirst ? result : job.join(joined as Result, result)
      size.observe(output.task.inputBytes, outputBytes)
      outputBytes = 0
      onDone?.(output.task)
    }
    return joined as Result
  }

  /** Hands pieces to the pool, which is made on first use. */
  private async start(jobName: string, jobSetup: unknown, pieces: AsyncIterable<PieceTask> | Iterable<PieceTask>) {
    // A run without workers never loads the code for them.
    const { shareSetup, WorkerPool, workerScript } = await import('../../io/node/threads/pool.ts')
    const script = workerScript('worker')
    const workerData = { modstreamRole: 'jobs', isCommandLine: isCommandLine() }
    this.pool ??= new WorkerPool({ script, workerData, size: this.workers, signal: this.options.signal })
    // A worker prepares a job only once for each shared setup, however often the job is run.
    const earlier = this.sharedSetups.get(jobSetup)
    const shared = earlier?.jobName === jobName ? earlier.shared : shareSetup(this.runSetup(jobName, jobSetup))
    this.sharedSetups.set(jobSetup, { jobName, shared })
    return this.pool.run(shared, pieces)
  }

  private runSetup(jobName: string, jobSetup: unknown): RunSetup {
    const { file, header, region } = this.origin
    const { inputs, reference } = this.options
    return {
      jobName,
      jobSetup,
      file,
      contigs: header.contigs,
      headerText: header.text,
      region,
      inputs: { bams: inputs.bams, http: inputs.http, reference: reference && inputs.reference, threads: 1 },
      layouts: reference?.layouts,
    }
  }

  /** The files with their indexes, if workers can read all of them by themselves. */
  private async indexedFiles(wanted: Wanted): Promise<IndexedFile[] | undefined> {
    const { bams } = this
    if (this.options.stream || bams.length > MAX_INDEXED_FILES) return undefined
    const files: IndexedFile[] = []
    for (const bam of bams) {
      const hasOtherContigs = contigIdsIn({ file: bam.name, header: bam.header }, this.origin) !== undefined
      const indexed = bam.remote || hasOtherContigs ? undefined : await indexFor(bam, wanted)
      if (!indexed) return undefined
      files.push({ path: bam.name, indexed })
    }
    return files
  }

  /** Only a stream can give what is whole of a file that was cut short. */
  private isOneSearchableFile(): boolean {
    const { stream, inputs } = this.options
    return !stream && !inputs.allowTruncated && this.bams.length === 1 && isSearchable(this.bams[0])
  }

  /** About how much there is to read. */
  private async compressedBytes(wanted: Wanted): Promise<number> {
    const { stream, inputs } = this.options
    if (stream) return stream.compressedBytes
    let total = 0
    for (const bam of this.bams) {
      const indexed = isWholeFile(wanted) ? undefined : await bam.indexed()
      if (indexed) total += indexed.sizeOf(rangesOf({ path: bam.name, indexed }, wanted))
      else total += await compressedBytesOf(bam, inputs.threads)
      if (total === Infinity) break
    }
    return total
  }
}

function mergedPasses(bams: readonly BamFile[], { region, margin, needsQualities }: ParallelReadsOptions): Passes {
  const merged = mergeReads(bams.map(bam => bam.reads({ region })))
  return passesOver(merged.readSource as ReadSource, { margin, needsQualities })
}

const MAX_PEEK_BYTES = 16 * MB

/** A file's size. A pipe is looked into just far enough to tell whether it is small, and counts as 0 or as endless. */
export async function compressedBytesOf({ opened: { source } }: BamFile, threads: number): Promise<number> {
  if (source.size !== undefined) return source.size
  const enough = minBytesForWorkers(threads)
  return enough <= MAX_PEEK_BYTES && (await source.peek(enough)).length >= enough ? Infinity : 0
}

const isWholeFile = ({ span, intervalsOn }: Wanted): boolean => isEverything(span) && !intervalsOn

/** One thread reads a whole file without its index, so a fault in the index must not show with more threads either. */
function indexFor(bam: BamFile, wanted: Wanted): ReturnType<BamFile['indexed']> {
  return isWholeFile(wanted) ? bam.indexedQuietly() : bam.indexed()
}
