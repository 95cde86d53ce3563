import { mkdirSync, mkdtempSync, symlinkSync } from 'node:fs'
import { basename, join, resolve } from 'node:path'
import { hasCode, ModstreamError } from '../../core/errors.ts'
import { countWithNoun } from '../../core/numbers.ts'
import { BamFile } from '../../io/bam/file.ts'
import { isPrimary } from '../../io/bam/flags.ts'
import { headerLines } from '../../io/bam/header-lines.ts'
import type { Read } from '../../io/bam/read.ts'
import type { ReadBatches } from '../../io/bam/stream.ts'
import type { Header } from '../../io/genome/header.ts'
import { nodeRuntime } from '../../io/node/runtime.ts'
import { fileSink, writeOutput } from '../../io/node/sink.ts'
import { withFileErrors } from '../../io/node/system-error.ts'
import { modelsOf } from '../../ops/reads/read-groups.ts'
import { STRAND_MOVED_TO_XS, withOneTsTag } from '../../ops/reads/transcript-strand.ts'
import { ensureModel } from '../models/download.ts'
import type { CallReport } from '../options.ts'
import { DoradoProcess } from '../process/dorado-process.ts'
import type { DoradoLog } from '../process/log.ts'
import type { Installation } from '../process/version.ts'
import {
  type BasecallSubcommand,
  basecallCommand,
  type CallSettings,
  modelFolders,
  type ProcessInput,
} from './command.ts'
import { checkComplete } from './completeness.ts'
import { ReadTracker } from './read-tracker.ts'
import { RecentReadBuffer } from './recent-reads.ts'

/** Seconds that dorado may go without output before it is stopped. */
export const DEFAULT_STALL_TIMEOUT = 3600
/** The batch size to try if dorado ran out of memory before it logged the size that it chose. */
const FALLBACK_BATCH_SIZE = 256
/** dorado rounds a GPU's batch size to a multiple of this, or of twice this. */
const BATCH_SIZE_STEP = 32
const MIN_BATCH_SIZE = 8

/** The error for reads that would be called with other models than the reads before them. */
export const mixedModelsError = (now: string, before: string, remedy?: string): ModstreamError =>
  new ModstreamError('conflict', `dorado now uses ${now}, but the reads so far were called with ${before}`, { remedy })

function smallerBatchSize(size: number): number {
  if (size === Infinity) return FALLBACK_BATCH_SIZE
  const half = Math.floor(size / 2)
  if (half < BATCH_SIZE_STEP) return half
  return half - (half % BATCH_SIZE_STEP)
}

/** A link keeps its file's name, which goes into the reads' fn tag. The ending .pod5 is added if it is missing. */
function linkName(path: string): string {
  const name = basename(path)
  return /\.pod5$/i.test(name) ? name : `${name}.pod5`
}

/**
 * Fills `folder` with links to the pod5 files, since dorado takes only one folder. If two files have the same name,
 * each link gets a sub-folder. Returns whether that happened, so that dorado must search recursively.
 */
function linkFiles(paths: readonly string[], folder: string): boolean {
  const distinctNames = new Set(paths.map(path => linkName(path).toLowerCase()))
  const needsSubfolders = distinctNames.size < paths.length
  for (const [i, path] of paths.entries()) {
    const parent = needsSubfolders ? join(folder, `${i}`) : folder
    withFileErrors(parent, () => {
      mkdirSync(parent, { recursive: true })
      symlinkSync(resolve(path), join(parent, linkName(path)))
    })
  }
  return needsSubfolders
}

function isEmpty(items: Iterable<unknown>): boolean {
  return items[Symbol.iterator]().next().done === true
}

/** Basecalls some pod5 files. However often dorado has to be started, each read is emitted once. */
export class BasecallSession {
  readonly tracker: ReadTracker
  private readonly dorado: Installation
  private readonly subcommand: BasecallSubcommand
  private readonly settings: CallSettings
  private readonly scratch: string
  private batchSize: number | undefined
  private models: string | undefined
  private onCpu = false
  private hasMovedStrand = false
  private resumed = 0
  private filtered = 0
  private samplesPerSecond: number | undefined

  /** `scratch` is a folder for links, lists and logs, which the caller removes. */
  constructor(dorado: Installation, subcommand: BasecallSubcommand, settings: CallSettings, scratch: string) {
    this.tracker = new ReadTracker(settings.minQscore)
    this.dorado = dorado
    this.subcommand = subcommand
    this.settings = settings
    this.scratch = scratch
    this.batchSize = settings.batchSize
  }

  get report(): CallReport {
    const { tracker, resumed, filtered, samplesPerSecond, onCpu } = this
    return {
      pod5Reads: tracker.pod5Reads,
      reads: tracker.reads,
      bases: tracker.bases,
      filtered: filtered + tracker.lowQuality,
      resumed,
      batchSize: this.batchSize === this.settings.batchSize ? undefined : this.batchSize,
      samplesPerSecond,
      onCpu,
    }
  }

  /**
   * Yields the complete reads of an earlier run's BAM, up to the point where it is truncated or damaged. With
   * `isWhole`, the BAM must be intact.
   */
  async *resume(path: string, isWhole = false): ReadBatches {
    const recentReads = new RecentReadBuffer()
    const before = this.tracker.reads
    let bam: BamFile | undefined
    let foreignRecords = 0
    this.tracker.nextSource()
    try {
      bam = await BamFile.open(nodeRuntime, path, {
        allowTruncated: !isWhole,
        threads: 1,
        signal: this.settings.signal,
      })
      this.checkModels(bam.header)
      for await (const batch of bam.reads().batches()) {
        const knownReads = batch.filter(read => this.tracker.isFromFiles(read))
        foreignRecords += batch.length - knownReads.length
        yield* this.newReads(recentReads.push(knownReads))
      }
      if (isWhole) yield* this.newReads(recentReads.finish())
      else if (foreignRecords > 0) {
        this.warn(`${path} has ${countWithNoun(foreignRecords, 'record')} from other pod5 files, which are left out.`)
      }
    } catch (error) {
      if (isWhole || !hasCode(error, 'empty', 'truncated', 'corrupt')) throw error
    } finally {
      this.resumed += this.tracker.reads - before
      await bam?.close()
    }
  }

  /**
   * Basecalls the reads of these files that have not been emitted yet, with a smaller batch size each time that the
   * GPU runs out of memory. Throws `incomplete` unless every read is accounted for.
   */
  async *call(paths: readonly string[]): ReadBatches {
    while (true) {
      const input = await this.prepareInput(paths)
      if (!input) return
      const { args, cwd } = basecallCommand(this.dorado.version, this.subcommand, this.settings, input)
      const silenceTimeoutMs = 1000 * (this.settings.stallTimeout ?? DEFAULT_STALL_TIMEOUT)
      const doradoProcess = new DoradoProcess(this.dorado, args, this.settings, {
        cwd,
        silenceTimeoutMs,
        logFolder: this.scratch,
      })
      try {
        return yield* this.readsOfProcess(doradoProcess, paths)
      } catch (error) {
        const failedSize = Math.min(this.batchSize || Infinity, doradoProcess.log.batchSize || Infinity)
        const smaller = smallerBatchSize(failedSize)
        if (!hasCode(error, 'out-of-memory') || smaller < MIN_BATCH_SIZE) throw error
        this.batchSize = smaller
        this.warn(`The GPU ran out of memory, so dorado goes on with a batch size of ${smaller}.`)
      }
    }
  }

  private warn(message: string): void {
    this.settings.onNotice?.({ level: 'warning', message })
  }

  /**
   * Makes the links, the list of read ids and the models for one dorado process. Returns undefined if no read is left
   * to call.
   */
  private async prepareInput(paths: readonly string[]): Promise<ProcessInput | undefined> {
    if (isEmpty(this.tracker.idsToCall(paths))) return undefined
    const inputFolder = withFileErrors(this.scratch, () => mkdtempSync(join(this.scratch, 'start-')))
    const folder = join(inputFolder, 'pod5')
    const recursive = linkFiles(paths, folder)
    // To resume, dorado is given the ids that are left. Duplex pairing needs all the reads again, though, and with
    // maxReads a list would change which reads are the first.
    const canResumeByList = this.subcommand === 'basecaller' && !this.settings.maxReads
    const needsList = this.tracker.isSelection || (this.tracker.calledPod5Reads > 0 && canResumeByList)
    const idList = needsList ? join(inputFolder, 'read-ids.txt') : undefined
    if (idList) await writeOutput(fileSink(idList, idList), lines(this.tracker.idsToCall(paths)))
    const models: string[] = []
    for (const path of modelFolders(this.dorado.version, this.settings, this.scratch)) {
      models.push(await ensureModel(this.dorado, path, this.scratch, this.settings))
    }
    return { folder, recursive, idList, batchSize: this.batchSize, models }
  }

  /** Yields the new reads from one dorado process, and then checks that none is missing. */
  private async *readsOfProcess(doradoProcess: DoradoProcess, paths: readonly string[]): ReadBatches {
    const { tracker } = this
    const recentReads = new RecentReadBuffer()
    const before = { ...tracker }
    let reads = 0
    let bases = 0
    let startTime = 0
    tracker.nextSource()
    const batches = doradoProcess.reads(header => {
      this.checkModels(header)
      this.checkForCpuFallback(header, doradoProcess.log)
      startTime = performance.now()
    })
    for await (const batch of batches) {
      for (const read of batch.filter(isPrimary)) {
        reads++
        bases += read.length
      }
      yield* this.newReads(recentReads.push(batch))
      const seconds = Math.max(1, (performance.now() - startTime) / 1000)
      this.settings.onProgress?.({
        reads: before.reads + reads,
        bases: before.bases + bases,
        readsPerSecond: reads / seconds,
        basesPerSecond: bases / seconds,
      })
    }
    yield* this.newReads(recentReads.finish())
    const duplicates = tracker.duplicates - before.duplicates
    if (duplicates > 0) {
      this.warn(
        `${countWithNoun(duplicates, 'read')} came twice, as when two pod5 files hold a read. Each is kept once.`,
      )
    }
    this.samplesPerSecond = doradoProcess.log.samplesPerSecond ?? this.samplesPerSecond
    const { maxReads = Infinity, pairs } = this.settings
    const unseen = paths.reduce((sum, path) => sum + tracker.countsOf(path).missing, 0)
    // With a file of pairs, only the reads in it are called.
    const missing = pairs ? 0 : Math.min(unseen, maxReads - tracker.calledPod5Reads)
    this.filtered += checkComplete({
      tracker,
      log: doradoProcess.log,
      version: this.dorado.version,
      paths,
      received: reads,
      missing,
    })
    if (tracker.unknownReads.size > 0) {
      this.warn("dorado's read names are not the ids in the pod5 files, so only their number was checked.")
    }
  }

  /** The reads that the tracker admits, as one batch, or as no batch if there are none. */
  private newReads(reads: Read[]): Read[][] {
    const kept = reads.filter(read => this.tracker.admit(read)).map(read => this.withOneTsTag(read))
    return kept.length > 0 ? [kept] : []
  }

  private withOneTsTag(read: Read): Read {
    const fixed = withOneTsTag(read)
    if (fixed === read) return read
    if (!this.hasMovedStrand) this.warn(STRAND_MOVED_TO_XS)
    this.hasMovedStrand = true
    return fixed
  }

  private checkModels(header: Header): void {
    const models = modelsOf(header)
    this.models ??= models
    if (models !== this.models) throw mixedModelsError(models, this.models)
    this.settings.onHeader?.(header)
  }

  private checkForCpuFallback(header: Header, log: DoradoLog): void {
    const { device = 'auto' } = this.settings
    const onGpu = log.onGpu || headerLines(header, 'PG').some(({ DS }) => DS?.startsWith('gpu:'))
    // On macOS there is always a GPU, and dorado does not report using it.
    const onCpu = device === 'cpu' || (device === 'auto' && !onGpu && process.platform !== 'darwin')
    if (onCpu && !this.onCpu && device === 'auto') {
      this.warn(
        'dorado found no GPU and has fallen back to the CPU, which is far slower. --device cuda:all makes that an error, and --device cpu accepts it.',
      )
    }
    if (onCpu) this.onCpu = true
  }
}

function* lines(texts: Iterable<string>): Iterable<string> {
  for (const text of texts) yield `${text}\n`
}
