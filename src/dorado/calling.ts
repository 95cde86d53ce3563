import { mkdirSync, mkdtempSync, symlinkSync } from 'node:fs'
import { basename, join, resolve } from 'node:path'
import { hasCode, ModstreamError } from '../core/errors.ts'
import { counted } from '../core/numbers.ts'
import { BamFile } from '../io/bam/file.ts'
import { isPrimary } from '../io/bam/flags.ts'
import { headerLines } from '../io/bam/header-lines.ts'
import type { Read } from '../io/bam/read.ts'
import type { ReadBatches } from '../io/bam/stream.ts'
import type { Header } from '../io/genome/header.ts'
import { nodeRuntime } from '../io/node/runtime.ts'
import { fileSink, writeOutput } from '../io/node/sink.ts'
import { explaining } from '../io/node/system-error.ts'
import { modelsOf } from '../ops/reads/read-groups.ts'
import { STRAND_MOVED_TO_XS, withOneTsTag } from '../ops/reads/transcript-strand.ts'
import { account } from './account.ts'
import { type Caller, type CallSettings, callLine, modelFolders, type Start } from './call-line.ts'
import { ensureModel } from './download.ts'
import { Launch } from './launch.ts'
import { Ledger } from './ledger.ts'
import type { DoradoLog } from './log.ts'
import type { CallReport } from './options.ts'
import { Settling } from './settling.ts'
import type { Installation } from './version.ts'

export const DEFAULT_STALL_TIMEOUT = 3600
/** The next to try when dorado ran out of memory before it named the size that it chose. */
const FIRST_GUESS = 256
/** dorado rounds a GPU's batch size to a multiple of this, or of twice this. */
const BATCH_STEP = 32
const LEAST_BATCH = 8

export const mixedModels = (now: string, before: string, remedy?: string): ModstreamError =>
  new ModstreamError('conflict', `dorado now uses ${now}, but the reads so far were called with ${before}`, { remedy })

function smallerBatch(size: number): number {
  if (size === Infinity) return FIRST_GUESS
  return size >= 2 * BATCH_STEP ? Math.floor(size / 2 / BATCH_STEP) * BATCH_STEP : Math.floor(size / 2)
}

/** The basecalling of some pod5 files. However often dorado is started for it, each read is given out once. */
export class Calling {
  readonly ledger: Ledger
  private readonly dorado: Installation
  private readonly caller: Caller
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
  constructor(dorado: Installation, caller: Caller, settings: CallSettings, scratch: string) {
    this.ledger = new Ledger(settings.minQscore)
    this.dorado = dorado
    this.caller = caller
    this.settings = settings
    this.scratch = scratch
    this.batchSize = settings.batchSize
  }

  get report(): CallReport {
    const { ledger, resumed, filtered, samplesPerSecond, onCpu } = this
    return {
      pod5Reads: ledger.expected,
      reads: ledger.reads,
      bases: ledger.bases,
      filtered: filtered + ledger.lowQuality,
      resumed,
      batchSize: this.batchSize === this.settings.batchSize ? undefined : this.batchSize,
      samplesPerSecond,
      onCpu,
    }
  }

  /** The whole reads of an earlier run's BAM, up to wherever it is cut or damaged. `isWhole` says that it is neither. */
  async *resume(path: string, isWhole = false): ReadBatches {
    const settling = new Settling()
    const before = this.ledger.reads
    let bam: BamFile | undefined
    let foreign = 0
    this.ledger.nextSource()
    try {
      bam = await BamFile.open(nodeRuntime, path, {
        allowTruncated: !isWhole,
        threads: 1,
        signal: this.settings.signal,
      })
      this.noteHeader(bam.header)
      for await (const batch of bam.reads().batches()) {
        const own = batch.filter(read => this.ledger.knows(read))
        foreign += batch.length - own.length
        yield* this.admitted(settling.push(own))
      }
      if (isWhole) yield* this.admitted(settling.finish())
      else if (foreign > 0) {
        this.warn(`${path} has ${counted(foreign, 'record')} from other pod5 files, which are left out.`)
      }
    } catch (error) {
      if (isWhole || !hasCode(error, 'empty', 'truncated', 'corrupt')) throw error
    } finally {
      this.resumed += this.ledger.reads - before
      await bam?.close()
    }
  }

  /** The reads of these files that have not been given out. Throws `incomplete` unless all are accounted for. */
  async *call(paths: readonly string[]): ReadBatches {
    for (;;) {
      const start = await this.prepare(paths)
      if (!start) return
      const { args, cwd } = callLine(this.dorado.version, this.caller, this.settings, start)
      const patience = 1000 * (this.settings.stallTimeout ?? DEFAULT_STALL_TIMEOUT)
      const launch = new Launch(this.dorado, args, this.settings, { cwd, patience, logFolder: this.scratch })
      try {
        return yield* this.follow(launch, paths)
      } catch (error) {
        const smaller = smallerBatch(Math.min(this.batchSize || Infinity, launch.log.batchSize || Infinity))
        if (!hasCode(error, 'out-of-memory') || smaller < LEAST_BATCH) throw error
        this.batchSize = smaller
        this.warn(`The GPU ran out of memory, so dorado goes on with a batch size of ${smaller}.`)
      }
    }
  }

  private warn(message: string): void {
    this.settings.onNotice?.({ level: 'warning', message })
  }

  /** dorado takes one folder, so it gets one of links. Returns undefined if nothing is left to call. */
  private async prepare(paths: readonly string[]): Promise<Start | undefined> {
    if (this.ledger.toCall(paths)[Symbol.iterator]().next().done) return undefined
    const home = explaining(this.scratch, () => mkdtempSync(join(this.scratch, 'start-')))
    const folder = join(home, 'pod5')
    // A link keeps its file's name, which goes into the reads' fn tag.
    const nameOf = (path: string): string => basename(path).replace(/(\.pod5)?$/i, ending => ending || '.pod5')
    const recursive = new Set(paths.map(path => nameOf(path).toLowerCase())).size < paths.length
    for (const [i, path] of paths.entries()) {
      const parent = recursive ? join(folder, `${i}`) : folder
      explaining(parent, () => {
        mkdirSync(parent, { recursive: true })
        symlinkSync(resolve(path), join(parent, nameOf(path)))
      })
    }
    // Pairing needs all the reads again, and a list would change which reads are the first.
    const needsList =
      this.ledger.isSelection || (this.ledger.called > 0 && this.caller === 'basecaller' && !this.settings.maxReads)
    const idList = needsList ? join(home, 'read-ids.txt') : undefined
    if (idList) await writeOutput(fileSink(idList, idList), lines(this.ledger.toCall(paths)))
    const models: string[] = []
    for (const path of modelFolders(this.dorado.version, this.settings, this.scratch)) {
      models.push(await ensureModel(this.dorado, path, this.scratch, this.settings))
    }
    return { folder, recursive, idList, batchSize: this.batchSize, models }
  }

  private async *follow(launch: Launch, paths: readonly string[]): ReadBatches {
    const { ledger } = this
    const settling = new Settling()
    const before = { ...ledger }
    let reads = 0
    let bases = 0
    let began = 0
    ledger.nextSource()
    const batches = launch.reads(header => {
      this.noteHeader(header)
      this.noteDevice(header, launch.log)
      began = performance.now()
    })
    for await (const batch of batches) {
      for (const read of batch.filter(isPrimary)) [reads, bases] = [reads + 1, bases + read.length]
      yield* this.admitted(settling.push(batch))
      const seconds = Math.max(1, (performance.now() - began) / 1000)
      this.settings.onProgress?.({
        reads: before.reads + reads,
        bases: before.bases + bases,
        readsPerSecond: reads / seconds,
        basesPerSecond: bases / seconds,
      })
    }
    yield* this.admitted(settling.finish())
    const doubled = ledger.doubled - before.doubled
    if (doubled > 0) {
      this.warn(`${counted(doubled, 'read')} came twice, as when two pod5 files hold a read. Each is kept once.`)
    }
    this.samplesPerSecond = launch.log.samplesPerSecond ?? this.samplesPerSecond
    const { maxReads = Infinity, pairs } = this.settings
    const unseen = paths.reduce((sum, path) => sum + ledger.tally(path).missing, 0)
    // With a file of pairs, only those are called.
    const missing = pairs ? 0 : Math.min(unseen, maxReads - ledger.called)
    this.filtered += account({ ledger, log: launch.log, version: this.dorado.version, paths, received: reads, missing })
    if (ledger.strangers.size > 0) {
      this.warn("dorado's read names are not the ids in the pod5 files, so only their number was checked.")
    }
  }

  private admitted(reads: Read[]): Read[][] {
    const kept = reads.filter(read => this.ledger.admit(read)).map(read => this.withOneTsTag(read))
    return kept.length > 0 ? [kept] : []
  }

  private withOneTsTag(read: Read): Read {
    const mended = withOneTsTag(read)
    if (mended === read) return read
    if (!this.hasMovedStrand) this.warn(STRAND_MOVED_TO_XS)
    this.hasMovedStrand = true
    return mended
  }

  private noteHeader(header: Header): void {
    const models = modelsOf(header)
    this.models ??= models
    if (models !== this.models) throw mixedModels(models, this.models)
    this.settings.onHeader?.(header)
  }

  private noteDevice(header: Header, log: DoradoLog): void {
    const { device = 'auto' } = this.settings
    const onGpu = log.onGpu || headerLines(header, 'PG').some(({ DS }) => DS?.startsWith('gpu:'))
    // Apple's GPU leaves no sign, and is always there.
    const onCpu = device === 'cpu' || (device === 'auto' && !onGpu && process.platform !== 'darwin')
    if (onCpu && !this.onCpu && device === 'auto') {
      this.warn(
        'dorado found no GPU and has fallen back to the CPU, which is far slower. --device cuda:all makes that an error, and --device cpu accepts it.',
      )
    }
    this.onCpu ||= onCpu
  }
}

function* lines(texts: Iterable<string>): Iterable<string> {
  for (const text of texts) yield `${text}\n`
}
