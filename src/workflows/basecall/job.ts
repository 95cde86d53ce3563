import { rmSync, writeFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { ModstreamError } from '../../core/errors.ts'
import { words } from '../../core/schema.ts'
import { refuseAliasesOfOneFile } from '../../dorado/alias-case.ts'
import { warnAll } from '../../dorado/checks.ts'
import { asManager, Manager } from '../../executors/manager.ts'
import { isLocal } from '../../executors/options.ts'
import type { Heartbeat, Result, SetAside } from '../../executors/records.ts'
import { SET_ASIDE_RECORD } from '../../executors/status.ts'
import { WorkFolder } from '../../executors/work-folder.ts'
import { makeFolder } from '../../io/node/folders.ts'
import { nodeRuntime } from '../../io/node/runtime.ts'
import { load, namesIn, store } from '../../io/node/stored.ts'
import { explaining } from '../../io/node/system-error.ts'
import { spreadsheetText } from '../../io/text/spreadsheet.ts'
import { assemble, bamsOf, refuseForeignResults, SUMMARY } from './assemble.ts'
import { Intake, readsIn, taskFor } from './intake.ts'
import { fetchModels, noteModelsFetched } from './models.ts'
import {
  type BasecallOptions,
  type BasecallReport,
  type BatchReport,
  DEFAULT_BATCH_FILES,
  DEFAULT_IDLE_TIMEOUT,
  DEFAULT_POLL_INTERVAL,
} from './options.ts'
import { outdatedBatchWarnings } from './outdated-batches.ts'
import { noPod5, type Prepared, prepare } from './preparation.ts'
import { BATCH_RESULT, type Batch, MODELS_RECORD, type Pod5Entry } from './records.ts'
import { earlierRun } from './settings.ts'
import { furtherLooks, type Look, localSource, type Source } from './source.ts'
import { MIRROR } from './ssh.ts'

/** In the output folder, for as long as its results lack something. */
export const SET_ASIDE_LIST = 'set-aside.tsv'

const sumOf = <Item>(items: readonly Item[], value: (item: Item) => number | undefined): number =>
  items.reduce((sum, item) => sum + (value(item) ?? 0), 0)

/** One run of the manager over an output folder. */
class BasecallRun {
  private readonly options: BasecallOptions
  private readonly prepared: Prepared
  private readonly work: WorkFolder
  private readonly intake: Intake
  private readonly submitted = new Map<string, Pod5Entry[]>()
  private readonly batches: BatchReport[] = []
  private readonly setAside: SetAside[] = []
  private lastLook: Look
  /** The source could not be reached any more. What had come is still finished. */
  private cutOff: unknown

  constructor(options: BasecallOptions, prepared: Prepared, work: WorkFolder, first: Look) {
    this.options = options
    this.prepared = prepared
    this.work = work
    this.intake = new Intake(work, prepared.onNotice)
    this.lastLook = first
  }

  async finish(source: Source): Promise<BasecallReport> {
    const { options, work, intake } = this
    const { outDir, signal, threads = nodeRuntime.cores() } = options
    const { settings, dorado, devices, onNotice } = this.prepared
    const machines = devices.map(device => ({ dorado: dorado?.path ?? options.dorado, device }))
    const listener = { signal, onNotice, onDone: this.onDone, onPoll: this.onPoll }
    for (const task of await Manager.run(work, options, machines, listener, manager => this.feed(manager, source))) {
      const reason = `its batch (${Number(task)}) was given up: ${work.lastFailure(task)?.message ?? 'it gave no result.'}`
      for (const { path } of this.submitted.get(task) ?? []) this.setAside.push({ file: path, reason })
    }
    const setAside = [...this.lastLook.unavailable, ...intake.setAside, ...this.setAside]
    this.record(setAside)
    const done = work.done()
    const samples = done.length > 0 ? await assemble({ work, settings, outDir, threads, signal, onNotice }) : []
    warnAll(await outdatedBatchWarnings(work, settings, signal), onNotice)
    if (this.cutOff) throw this.cutOff
    if (done.length > 0 && samples.length === 0) warnAll(['No read is left, so there is no BAM.'], onNotice)
    if (done.length + setAside.length === 0) throw noPod5(options.pod5, this.lastLook)
    return {
      samples,
      summary: done.length > 0 ? join(outDir, SUMMARY) : undefined,
      models: load(work.at(MODELS_RECORD), words),
      batches: this.batches,
      skippedBatches: intake.doneBefore,
      filtered: sumOf(done, task => BATCH_RESULT(work.result(task).value, 'value').filtered),
      setAside,
    }
  }

  private async feed(manager: Manager, source: Source): Promise<void> {
    const { work, intake } = this
    const {
      watch = false,
      batchFiles = DEFAULT_BATCH_FILES,
      idleTimeout = DEFAULT_IDLE_TIMEOUT,
      pollInterval = DEFAULT_POLL_INTERVAL,
    } = this.options
    const { onNotice, checkData } = this.prepared
    const { signal } = manager
    const submit = async (batches: readonly (readonly [task: string, batch: Batch])[]): Promise<void> => {
      if (this.submitted.size === 0 && batches.length > 0) await this.fetchModels(batches[0][1].files[0].path, signal)
      for (const [task, { files }] of batches) {
        this.submitted.set(task, files)
        manager.submit(task)
      }
    }
    const plan = (all: boolean): Promise<void> => {
      const batches = intake.batches(batchFiles, all)
      return submit(work.addTasks(batches.map(taskFor)).map((task, i) => [task, batches[i]]))
    }
    const take = async (look: Look): Promise<void> => {
      this.lastLook = look
      await intake.look(look.files, signal)
      checkData(intake.runs.values())
      if (look.fast5 > 0) {
        warnAll(['There are fast5 files too, which are not basecalled. pod5 convert fast5 converts them.'], onNotice)
      }
    }

    await take(this.lastLook)
    const { kept, amended, dropped } = intake.settle()
    for (const task of dropped) work.retire(task)
    for (const task of amended) work.amend(task, taskFor(kept.get(task) as Batch))
    // Batches that failed before come last, so that they cannot stop the run before the others have had a turn.
    const failed = new Set(namesIn(work.at('given-up')))
    await submit([...kept].filter(([task]) => !failed.has(task)))
    await plan(!watch && !this.lastLook.hasMore)
    await submit([...kept].filter(([task]) => failed.has(task)))
    const isWaitedFor = (): boolean => intake.setAside.length + this.lastLook.unavailable.length > 0
    const looks = furtherLooks(source, this.lastLook, {
      watch,
      idleTimeout,
      pollInterval,
      signal,
      onNotice,
      isWaitedFor,
    })
    try {
      for await (const look of looks) await take(look).then(() => plan(false))
    } catch (error) {
      if (signal.aborted || !(error instanceof ModstreamError)) throw error
      this.cutOff = error
    }
    await plan(true)
  }

  /** A cluster's nodes often have no network. One job alone can leave it to the basecaller. */
  private async fetchModels(data: string, signal: AbortSignal): Promise<void> {
    const { settings, dorado, devices, onNotice } = this.prepared
    if (isLocal(this.options) && devices.length === 1) noteModelsFetched(this.work)
    else if (dorado) await fetchModels(dorado, this.work, settings, data, { signal, onNotice })
  }

  private record(setAside: readonly SetAside[]): void {
    const list = join(this.options.outDir, SET_ASIDE_LIST)
    store(this.work.at(SET_ASIDE_RECORD), setAside)
    explaining(list, () =>
      setAside.length === 0
        ? rmSync(list, { force: true })
        : writeFileSync(
            list,
            `file\treason\n${setAside.map(({ file, reason }) => `${spreadsheetText(file)}\t${spreadsheetText(reason)}\n`).join('')}`,
          ),
    )
  }

  private readonly onDone = (task: string, { worker, seconds, value }: Result): void => {
    const { reads, bases, samplesPerSecond, setAside } = BATCH_RESULT(value, 'value')
    const batch = {
      batch: Number(task),
      worker,
      seconds,
      reads,
      bases,
      samplesPerSecond,
      bams: bamsOf(this.work, task),
    }
    this.batches.push(batch)
    this.setAside.push(...setAside)
    if (setAside.length > 0) store(this.work.at(SET_ASIDE_RECORD), this.setAside)
    this.options.onBatch?.(batch)
  }

  private readonly onPoll = (running: readonly Heartbeat[]): void => {
    const { batches, submitted } = this
    const live = (key: keyof NonNullable<Heartbeat['progress']>): number =>
      sumOf(running, ({ progress }) => progress?.[key])
    this.options.onProgress?.({
      batchesDone: batches.length,
      batches: submitted.size,
      pod5Reads: sumOf([...submitted.values()], readsIn),
      reads: sumOf(batches, ({ reads }) => reads) + live('reads'),
      bases: sumOf(batches, ({ bases }) => bases) + live('bases'),
      readsPerSecond: live('readsPerSecond'),
      basesPerSecond: live('basesPerSecond'),
    })
  }
}

/**
 * Basecalls pod5 files in batches, into a BAM for each sample and a sequencing summary. It can be stopped at any
 * moment, and run again. A bad file does not make it throw: look at `setAside`.
 */
export async function basecall(options: BasecallOptions): Promise<BasecallReport> {
  const prepared = await prepare(options, false)
  const { pod5, outDir, watch, signal, batchFiles = DEFAULT_BATCH_FILES } = options
  const { settings, workPath, remote } = prepared
  const source = remote?.mirroredIn(resolve(outDir, MIRROR), batchFiles) ?? localSource(pod5, outDir)
  // A wrong path or setting is refused before anything is made.
  refuseForeignResults(outDir, workPath)
  earlierRun(workPath, outDir, settings)
  const first = await (remote?.mirroredIn(resolve(outDir, MIRROR), 0) ?? source)(signal)
  if (!watch && first.files.length === 0 && !first.hasMore) throw noPod5(pod5, first)
  return asManager(workPath, () => {
    if (prepared.sheet) refuseAliasesOfOneFile(prepared.sheet, outDir)
    const work = WorkFolder.begin(workPath, 'basecall', settings, earlierRun(workPath, outDir, settings))
    makeFolder(settings.modelsDirectory)
    return new BasecallRun(options, prepared, work, first).finish(source)
  })
}
