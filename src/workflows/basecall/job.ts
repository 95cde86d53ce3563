// This folder basecalls a sequencing run in batches that survive a crash. `basecall`, at the end of this file, is the
// place to start. It checks the options (preparation.ts), scans for pod5 files (source.ts, ssh.ts), groups them into
// batches (batch-planner.ts), has an executor run each (batch.ts), and joins them into the results (assemble.ts).

import { rmSync, writeFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { ModstreamError } from '../../core/errors.ts'
import { textValue } from '../../core/schema.ts'
import { warnAll } from '../../dorado/checks.ts'
import { checkAliasCase } from '../../dorado/sample-sheet/alias-case.ts'
import { Manager, withManagerLock } from '../../executors/manager.ts'
import { isLocal } from '../../executors/options.ts'
import type { Heartbeat, Result, SetAside } from '../../executors/records.ts'
import { SET_ASIDE_RECORD } from '../../executors/status.ts'
import { WorkFolder } from '../../executors/work-folder.ts'
import { makeFolder } from '../../io/node/folders.ts'
import { nodeRuntime } from '../../io/node/runtime.ts'
import { loadJson, namesIn, storeJson } from '../../io/node/stored.ts'
import { withFileErrors } from '../../io/node/system-error.ts'
import { spreadsheetText } from '../../io/text/spreadsheet.ts'
import { assemble, bamsOf, refuseForeignResults, SUMMARY_FILE } from './assemble.ts'
import { BatchPlanner, readsIn, taskFor } from './batch-planner.ts'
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
import { noPod5Error, type PreparedRun, prepare } from './preparation.ts'
import { BATCH_RESULT, type Batch, MODELS_RECORD, type Pod5Entry } from './records.ts'
import { runToResume } from './settings.ts'
import { type FolderScan, laterScans, localSource, type Source } from './source.ts'
import { MIRROR_FOLDER } from './ssh.ts'

/** The list of unusable pod5 files. It stays in the output folder for as long as the results lack them. */
export const SET_ASIDE_LIST = 'set-aside.tsv'

const sumOf = <Item>(items: readonly Item[], value: (item: Item) => number | undefined): number =>
  items.reduce((sum, item) => sum + (value(item) ?? 0), 0)

/** One run of the manager over an output folder. */
class BasecallRun {
  private readonly options: BasecallOptions
  private readonly prepared: PreparedRun
  private readonly work: WorkFolder
  private readonly planner: BatchPlanner
  private readonly submitted = new Map<string, Pod5Entry[]>()
  private readonly batches: BatchReport[] = []
  private readonly setAside: SetAside[] = []
  private lastScan: FolderScan
  /** Set if the pod5 folder could no longer be reached. The files that had arrived are still basecalled. */
  private sourceError: unknown

  constructor(options: BasecallOptions, prepared: PreparedRun, work: WorkFolder, firstScan: FolderScan) {
    this.options = options
    this.prepared = prepared
    this.work = work
    this.planner = new BatchPlanner(work, prepared.onNotice)
    this.lastScan = firstScan
  }

  async run(source: Source): Promise<BasecallReport> {
    const { options, work, planner } = this
    const { outDir, signal, threads = nodeRuntime.cores() } = options
    const { settings, dorado, devices, onNotice } = this.prepared
    const machines = devices.map(device => ({ dorado: dorado?.path ?? options.dorado, device }))
    const listener = { signal, onNotice, onDone: this.onDone, onPoll: this.onPoll }
    const givenUp = await Manager.run(work, options, machines, listener, manager => this.submitBatches(manager, source))
    for (const task of givenUp) {
      const reason = `its batch (${Number(task)}) was given up: ${work.lastFailure(task)?.message ?? 'it gave no result.'}`
      for (const { path } of this.submitted.get(task) ?? []) this.setAside.push({ file: path, reason })
    }
    const setAside = [...this.lastScan.unavailable, ...planner.setAside, ...this.setAside]
    this.recordSetAside(setAside)
    const done = work.done()
    const samples = done.length > 0 ? await assemble({ work, settings, outDir, threads, signal, onNotice }) : []
    warnAll(await outdatedBatchWarnings(work, settings, signal), onNotice)
    if (this.sourceError) throw this.sourceError
    if (done.length > 0 && samples.length === 0) warnAll(['No read is left, so there is no BAM.'], onNotice)
    if (done.length + setAside.length === 0) throw noPod5Error(options.pod5, this.lastScan)
    return {
      samples,
      summary: done.length > 0 ? join(outDir, SUMMARY_FILE) : undefined,
      models: loadJson(work.pathOf(MODELS_RECORD), textValue),
      batches: this.batches,
      skippedBatches: planner.batchesDoneBefore,
      filtered: sumOf(done, task => BATCH_RESULT(work.result(task).value, 'value').filtered),
      setAside,
    }
  }

  /** Submits the unfinished batches of earlier runs, and then new batches as pod5 files appear. */
  private async submitBatches(manager: Manager, source: Source): Promise<void> {
    const { work, planner } = this
    const {
      watch = false,
      batchFiles = DEFAULT_BATCH_FILES,
      idleTimeout = DEFAULT_IDLE_TIMEOUT,
      pollInterval = DEFAULT_POLL_INTERVAL,
    } = this.options
    const { onNotice, checkData } = this.prepared
    const { signal } = manager
    const submit = async (batches: readonly (readonly [task: string, batch: Batch])[]): Promise<void> => {
      if (this.submitted.size === 0 && batches.length > 0) {
        const [, firstBatch] = batches[0]
        await this.fetchModels(firstBatch.files[0].path, signal)
      }
      for (const [task, { files }] of batches) {
        this.submitted.set(task, files)
        manager.submit(task)
      }
    }
    const plan = (includePartial: boolean): Promise<void> => {
      const batches = planner.batches(batchFiles, includePartial)
      return submit(work.addTasks(batches.map(taskFor)).map((task, i) => [task, batches[i]]))
    }
    const addScan = async (scan: FolderScan): Promise<void> => {
      this.lastScan = scan
      await planner.addFiles(scan.files, signal)
      checkData(planner.runs.values())
      if (scan.fast5 > 0) {
        warnAll(['There are fast5 files too, which are not basecalled. pod5 convert fast5 converts them.'], onNotice)
      }
    }

    await addScan(this.lastScan)
    const { kept, amended, dropped } = planner.reviewUnfinished()
    for (const task of dropped) work.retire(task)
    for (const task of amended) work.amend(task, taskFor(kept.get(task) as Batch))
    // Batches that failed before come last, so that they cannot stop the run before the others have had a turn.
    const givenUpBefore = new Set(namesIn(work.pathOf('given-up')))
    await submit([...kept].filter(([task]) => !givenUpBefore.has(task)))
    await plan(!watch && !this.lastScan.hasMore)
    await submit([...kept].filter(([task]) => givenUpBefore.has(task)))
    const hasUnfinishedFiles = (): boolean => planner.setAside.length + this.lastScan.unavailable.length > 0
    const scans = laterScans(source, this.lastScan, {
      watch,
      idleTimeout,
      pollInterval,
      signal,
      onNotice,
      hasUnfinishedFiles,
    })
    try {
      for await (const scan of scans) {
        await addScan(scan)
        await plan(false)
      }
    } catch (error) {
      if (signal.aborted || !(error instanceof ModstreamError)) throw error
      this.sourceError = error
    }
    await plan(true)
  }

  /**
   * Downloads the models before any batch starts, since a cluster's nodes often have no network. With only one job at
   * a time on this machine, the basecaller can download them itself.
   */
  private async fetchModels(data: string, signal: AbortSignal): Promise<void> {
    const { settings, dorado, devices, onNotice } = this.prepared
    if (isLocal(this.options) && devices.length === 1) noteModelsFetched(this.work)
    else if (dorado) await fetchModels(dorado, this.work, settings, data, { signal, onNotice })
  }

  private recordSetAside(setAside: readonly SetAside[]): void {
    const list = join(this.options.outDir, SET_ASIDE_LIST)
    storeJson(this.work.pathOf(SET_ASIDE_RECORD), setAside)
    if (setAside.length === 0) {
      withFileErrors(list, () => rmSync(list, { force: true }))
      return
    }
    const rows = setAside.map(({ file, reason }) => `${spreadsheetText(file)}\t${spreadsheetText(reason)}\n`)
    withFileErrors(list, () => writeFileSync(list, `file\treason\n${rows.join('')}`))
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
    if (setAside.length > 0) storeJson(this.work.pathOf(SET_ASIDE_RECORD), this.setAside)
    this.options.onBatch?.(batch)
  }

  private readonly onPoll = (running: readonly Heartbeat[]): void => {
    const { batches, submitted } = this
    const runningTotal = (key: keyof NonNullable<Heartbeat['progress']>): number =>
      sumOf(running, ({ progress }) => progress?.[key])
    this.options.onProgress?.({
      batchesDone: batches.length,
      batches: submitted.size,
      pod5Reads: sumOf([...submitted.values()], readsIn),
      reads: sumOf(batches, ({ reads }) => reads) + runningTotal('reads'),
      bases: sumOf(batches, ({ bases }) => bases) + runningTotal('bases'),
      readsPerSecond: runningTotal('readsPerSecond'),
      basesPerSecond: runningTotal('basesPerSecond'),
    })
  }
}

/**
 * Basecalls pod5 files in batches, into a BAM for each sample and a sequencing summary. It can be stopped at any
 * moment, and run again. A bad file does not make it throw, so check `setAside` in the report.
 *
 * @example
 * const { samples, setAside } = await basecall({ model: 'hac', pod5: 'run/pod5', outDir: 'out' })
 */
export async function basecall(options: BasecallOptions): Promise<BasecallReport> {
  const prepared = await prepare(options, false)
  const { pod5, outDir, watch, signal, batchFiles = DEFAULT_BATCH_FILES } = options
  const { settings, workPath, remote } = prepared
  const source = remote?.mirroredIn(resolve(outDir, MIRROR_FOLDER), batchFiles) ?? localSource(pod5, outDir)
  // A wrong path or setting is refused before anything is made.
  refuseForeignResults(outDir, workPath)
  runToResume(workPath, outDir, settings)
  // This scan copies no remote file, since the output folder is not locked yet.
  const listOnly = remote?.mirroredIn(resolve(outDir, MIRROR_FOLDER), 0) ?? source
  const firstScan = await listOnly(signal)
  if (!watch && firstScan.files.length === 0 && !firstScan.hasMore) throw noPod5Error(pod5, firstScan)
  return withManagerLock(workPath, () => {
    if (prepared.sheet) checkAliasCase(prepared.sheet, outDir)
    const work = WorkFolder.begin(workPath, 'basecall', settings, runToResume(workPath, outDir, settings))
    makeFolder(settings.modelsDirectory)
    return new BasecallRun(options, prepared, work, firstScan).run(source)
  })
}
