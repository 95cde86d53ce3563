import { mkdirSync, mkdtempSync, symlinkSync } from 'node:fs'
import { basename, join, resolve } from 'node:path'
import { BamFile } from '../io/bam/file.ts'
import { isPrimary } from '../io/bam/flags.ts'
import { headerLines } from '../io/bam/header-lines.ts'
import type { Read } from '../io/bam/read.ts'
import type { ReadBatches } from '../io/bam/stream.ts'
import { hasCode, ModstreamError } from '../io/errors.ts'
import type { Header } from '../io/genome/header.ts'
import { asClause } from '../io/node/program.ts'
import { nodeRuntime } from '../io/node/runtime.ts'
import { fileSink, writeOutput } from '../io/node/sink.ts'
import { explaining } from '../io/node/system-error.ts'
import { type Caller, type CallSettings, callLine, type Start } from './call-line.ts'
import { Launch } from './launch.ts'
import { Ledger } from './ledger.ts'
import type { DoradoLog } from './log.ts'
import type { CallReport } from './options.ts'
import { modelsOf } from './read-groups.ts'
import type { Installation } from './version.ts'

export const DEFAULT_STALL_TIMEOUT = 3600
/** The next to try when dorado ran out of memory before it named the size that it chose. */
const FIRST_GUESS = 256
/** dorado rounds a GPU's batch size to a multiple of this, or of twice this. */
const BATCH_STEP = 32
const LEAST_BATCH = 8
/** dorado's threads write a read's alignments in a row, but between those of others. */
const UNSETTLED_RECORDS = 1000

export const mixedModels = (now: string, before: string, remedy?: string): ModstreamError =>
  new ModstreamError('conflict', `dorado now uses ${now}, but the reads so far were called with ${before}`, { remedy })

function smallerBatch(size: number): number {
  if (size === Infinity) return FIRST_GUESS
  return size >= 2 * BATCH_STEP ? Math.floor(size / 2 / BATCH_STEP) * BATCH_STEP : Math.floor(size / 2)
}

/** Holds back the latest reads of an aligned stream, whose other alignments a crash could cut off. */
class Settling {
  private held: Read[] = []

  push(batch: Read[]): Read[] {
    if (batch[0].origin.header.contigs.length === 0) return batch
    const all = this.held.concat(batch)
    const recent = new Set(all.slice(-UNSETTLED_RECORDS).map(read => read.name))
    this.held = []
    return all.filter(read => !(recent.has(read.name) && this.held.push(read)))
  }

  finish(): Read[] {
    return this.held
  }
}

/** The basecalling of some pod5 files. However often dorado is started for it, each read is given out once. */
export class Calling {
  readonly ledger = new Ledger()
  private readonly dorado: Installation
  private readonly caller: Caller
  private readonly settings: CallSettings
  private readonly scratch: string
  private batchSize: number | undefined
  private models: string | undefined
  private onCpu = false
  private resumed = 0
  private filtered = 0
  private samplesPerSecond: number | undefined

  /** `scratch` is a folder for links and lists, which the caller removes. */
  constructor(dorado: Installation, caller: Caller, settings: CallSettings, scratch: string) {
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
      filtered,
      resumed,
      samplesPerSecond,
      onCpu,
    }
  }

  /** The whole reads of an earlier run's BAM, up to wherever it is cut or damaged. */
  async *resume(path: string): ReadBatches {
    const settling = new Settling()
    const before = this.ledger.reads
    let bam: BamFile | undefined
    this.ledger.nextSource()
    try {
      bam = await BamFile.open(nodeRuntime, path, { allowTruncated: true, threads: 1, signal: this.settings.signal })
      this.noteHeader(bam.header)
      for await (const batch of bam.reads().batches()) yield* this.admitted(settling.push(batch))
    } catch (error) {
      if (!hasCode(error, 'empty', 'truncated', 'corrupt')) throw error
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
      const launch = new Launch(this.dorado, args, this.settings, { cwd, patience })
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
    return { folder, recursive, idList, batchSize: this.batchSize }
  }

  private async *follow(launch: Launch, paths: readonly string[]): ReadBatches {
    const { ledger } = this
    const settling = new Settling()
    const [wanted, before] = [this.missingIn(paths), { ...ledger }]
    let [reads, bases, began] = [0, 0, 0]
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
    if (ledger.doubled > before.doubled)
      this.warn(
        `${ledger.doubled - before.doubled} reads came twice, as they do when two pod5 files hold them. Each is kept once.`,
      )
    this.samplesPerSecond = launch.log.samplesPerSecond ?? this.samplesPerSecond
    const { maxReads = Infinity, pairs } = this.settings
    // With a file of pairs, only those are called.
    const missing = pairs
      ? 0
      : Math.min(wanted, Math.min(ledger.expected, maxReads) - before.called) - (ledger.called - before.called)
    this.account(launch.log, paths, reads, missing)
  }

  /** Exit status 0 proves little: dorado passes over what it cannot read. */
  private account(
    { skips, basecalled, filtered }: DoradoLog,
    paths: readonly string[],
    received: number,
    missing: number,
  ): void {
    if (skips.length === 0 && received >= basecalled && missing <= filtered) {
      this.filtered += Math.max(0, missing)
      return
    }
    const [worst] = paths
      .map(path => ({ path, ...this.ledger.tally(path) }))
      .filter(file => file.missing > 0)
      .sort((a, b) => b.missing / b.reads - a.missing / a.reads)
    const findings = [
      missing > filtered &&
        `${missing} reads are missing${filtered > 0 ? `, of which it filtered at most ${filtered}` : ''}`,
      received < basecalled && `it counted ${basecalled} reads and wrote ${received}`,
      skips.length > 0 && `it said: ${asClause(skips[0])}`,
    ]
    throw new ModstreamError(
      'incomplete',
      `dorado exited with status 0, but ${findings.filter(Boolean).join(', and ')}`,
      {
        file: worst?.path,
      },
    )
  }

  private missingIn(paths: readonly string[]): number {
    return paths.reduce((sum, path) => sum + this.ledger.tally(path).missing, 0)
  }

  private admitted(reads: Read[]): Read[][] {
    const kept = reads.filter(read => this.ledger.admit(read))
    return kept.length > 0 ? [kept] : []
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
    if (onCpu && !this.onCpu && device === 'auto')
      this.warn(
        'dorado found no GPU and has fallen back to the CPU, which is far slower. --device cuda:all makes that an error, and --device cpu accepts it.',
      )
    this.onCpu ||= onCpu
  }
}

function* lines(texts: Iterable<string>): Iterable<string> {
  for (const text of texts) yield `${text}\n`
}
