import { join, resolve } from 'node:path'
import { badOption, hasCode, ModstreamError } from '../../core/errors.ts'
import { type Notice, withoutRepeats } from '../../core/notices.ts'
import { checkArrays, checkOptionNames, checkWholeNumbers, type KnownOptions } from '../../core/schema.ts'
import { basecallCommand } from '../../dorado/basecaller/command.ts'
import { checkAgainstData, checkCalling, warnAll } from '../../dorado/checks.ts'
import { type Dorado, findDorado } from '../../dorado/dorado.ts'
import { deviceSlots } from '../../dorado/process/devices.ts'
import { NEWEST_CHECKED_VERSION } from '../../dorado/process/version.ts'
import { checkAlignment } from '../../dorado/reference.ts'
import { loadSampleSheet } from '../../dorado/sample-sheet/load.ts'
import type { SampleSheet } from '../../dorado/sample-sheet/read.ts'
import { checkExecutor } from '../../executors/open-executor.ts'
import { EXECUTOR_OPTIONS, isLocal, isRedis } from '../../executors/options.ts'
import { WORK_FOLDER } from '../../executors/work-folder.ts'
import type { Pod5Run } from '../../io/pod5/file.ts'
import { refuseForeignResults } from './assemble.ts'
import { BatchPlanner, readsIn } from './batch-planner.ts'
import { type BasecallOptions, type BasecallPlan, DEFAULT_BATCH_FILES } from './options.ts'
import { outdatedBatchWarnings } from './outdated-batches.ts'
import type { Settings } from './records.ts'
import { callSettingsOf, runToResume, settingsOf } from './settings.ts'
import { type FolderScan, isPod5, localSource } from './source.ts'
import { MIRROR_FOLDER, parseRemote, RemoteFolder } from './ssh.ts'

const BASECALL_OPTIONS: KnownOptions<BasecallOptions> = {
  ...EXECUTOR_OPTIONS,
  model: true,
  modifiedBases: true,
  modifiedBasesThreshold: true,
  modelsDirectory: true,
  batchSize: true,
  minQscore: true,
  stallTimeout: true,
  reference: true,
  mm2Options: true,
  kitName: true,
  sampleSheet: true,
  barcodeBothEnds: true,
  trim: true,
  emitMoves: true,
  estimatePolyA: true,
  args: true,
  pod5: true,
  outDir: true,
  dorado: true,
  device: true,
  batchFiles: true,
  watch: true,
  idleTimeout: true,
  pollInterval: true,
  sshArgs: true,
  threads: true,
  signal: true,
  onNotice: true,
  onProgress: true,
  onBatch: true,
}

/** A run whose options have been checked, as far as is possible without its pod5 files. */
export interface PreparedRun {
  settings: Settings
  sheet: SampleSheet | undefined
  workPath: string
  /** Undefined if dorado is installed only on the machines that do the work. */
  dorado: Dorado | undefined
  devices: string[]
  remote: RemoteFolder | undefined
  /** dorado's arguments, as they would be for one batch. */
  args: string[]
  /** Drops a warning that has been given before. */
  onNotice(notice: Notice): void
  /** Compares the options with the sequencing runs in the pod5 files, and warns where they do not fit. */
  checkData(runs: Iterable<Pod5Run>): void
}

function checkOptions(options: BasecallOptions): void {
  checkOptionNames(options, BASECALL_OPTIONS, 'basecall')
  const { pod5, outDir, batchFiles, threads, idleTimeout, pollInterval, watch, sshArgs, device, dorado } = options
  if (![pod5, outDir].every(path => typeof path === 'string' && path !== '')) {
    throw badOption('pod5 and outDir must each be one path')
  }
  checkWholeNumbers({ batchFiles, threads }, 1)
  checkArrays({ sshArgs })
  if ([idleTimeout, pollInterval].some(seconds => seconds !== undefined && !(seconds > 0))) {
    throw badOption('times must be above 0')
  }
  if (!watch && (idleTimeout ?? pollInterval) !== undefined) {
    throw badOption('--idle-timeout and --poll-interval are for --watch')
  }
  if (isRedis(options) && device !== undefined) throw badOption('with Redis, each worker has its own --device')
  if (dorado === '') throw badOption("dorado's path is empty")
}

/**
 * Finds dorado on this machine. Unless `isNeeded`, it may be missing, as it or its libraries may be on a cluster's
 * head node.
 */
async function findLocalDorado(
  options: BasecallOptions,
  isNeeded: boolean,
  onNotice: PreparedRun['onNotice'],
): Promise<Dorado | undefined> {
  try {
    return await findDorado({ path: options.dorado, signal: options.signal })
  } catch (error) {
    if (isNeeded || !hasCode(error, 'no-program')) throw error
    if (!isRedis(options)) warnAll([`${error.problem}, so the options are not checked against its version.`], onNotice)
    return undefined
  }
}

/** Checks the options, the reference, the sample sheet and dorado. It writes nothing. */
export async function prepare(options: BasecallOptions, isDryRun: boolean): Promise<PreparedRun> {
  checkOptions(options)
  const { pod5, outDir, sampleSheet, sshArgs = [], device = 'auto', sbatchArgs = [], executor, kitName } = options
  const notifyOnce = withoutRepeats(notice => options.onNotice?.(notice))
  function onNotice(notice: Notice): void {
    // Progress messages and a batch's failures are news each time, even if their text is the same.
    const mayRepeat = notice.level === 'info' || notice.message.startsWith('Batch ')
    if (mayRepeat) options.onNotice?.(notice)
    else notifyOnce(notice)
  }
  warnAll(checkCalling(options), onNotice)
  await checkAlignment(options)
  await checkExecutor(options)
  const { sheet, warnings = [] } = sampleSheet === undefined ? {} : await loadSampleSheet(sampleSheet, 'basecaller')
  warnAll(warnings, onNotice)
  if (executor === 'slurm' && device !== 'cpu' && !sbatchArgs.some(word => /^(--gres|--gpus|-G)/.test(word))) {
    warnAll(['The jobs ask Slurm for no GPU. Most clusters need --sbatch-arg=--gres=gpu:1.'], onNotice)
  }
  const address = parseRemote(pod5)
  if (!address && sshArgs.length > 0) throw badOption('--ssh-arg is for a folder such as user@host:path')

  const workPath = resolve(outDir, WORK_FOLDER)
  const settings = await settingsOf(options, sheet, workPath)
  const dorado = await findLocalDorado(options, isLocal(options) && !isDryRun, onNotice)
  const devices = isLocal(options) ? (await deviceSlots(device)).slice(0, options.jobs) : [device]
  const call = { ...callSettingsOf(settings, join(workPath, 'sample-sheet.csv')), device: devices[0] }
  const { args } = basecallCommand(dorado?.version ?? NEWEST_CHECKED_VERSION, 'basecaller', call, {
    folder: join(workPath, 'BATCH'),
    batchSize: call.batchSize,
  })
  function checkData(pod5Runs: Iterable<Pod5Run>): void {
    const runs = [...pod5Runs]
    const isPooled = kitName !== undefined && !sheet && new Set(runs.map(run => run.sample)).size > 1
    warnAll(checkAgainstData(options, sheet, runs), onNotice)
    if (isPooled) {
      warnAll(
        [
          'The runs have different sample ids, but the reads of each barcode go into one file. A sample sheet can part them.',
        ],
        onNotice,
      )
    }
  }
  return {
    settings,
    sheet,
    workPath,
    dorado,
    devices,
    remote: address && new RemoteFolder(address, sshArgs, onNotice),
    args,
    onNotice,
    checkData,
  }
}

/** The error for a folder without pod5 files. */
export function noPod5Error(file: string, { fast5 }: Pick<FolderScan, 'fast5'>): ModstreamError {
  return new ModstreamError('empty', `the folder has ${fast5 > 0 ? 'only fast5 files' : 'no .pod5 file'}`, {
    file,
    remedy: fast5 > 0 ? 'Convert them with pod5 convert fast5.' : 'Check the path.',
  })
}

/**
 * Makes all the checks of `basecall`, and returns the batches that it would run. It writes nothing.
 *
 * @example
 * const { batches } = await planBasecall({ model: 'hac', pod5: 'run/pod5', outDir: 'out' })
 */
export async function planBasecall(options: BasecallOptions): Promise<BasecallPlan> {
  const { pod5, outDir, batchFiles = DEFAULT_BATCH_FILES, signal, watch } = options
  const { settings, workPath, dorado, devices, remote, args, onNotice, checkData } = await prepare(options, true)
  refuseForeignResults(outDir, workPath)
  const earlier = runToResume(workPath, outDir, settings)
  if (earlier) warnAll(await outdatedBatchWarnings(earlier, settings, signal), onNotice)
  const planner = new BatchPlanner(earlier, onNotice)
  const source = remote ? remote.mirroredIn(resolve(outDir, MIRROR_FOLDER), 0) : localSource(pod5, outDir)
  const scan = await source(signal)
  const localFiles = new Set(scan.files)
  const remoteFiles = [...((await remote?.list(signal))?.keys() ?? [])]
    .filter(path => isPod5(path) && !localFiles.has(resolve(outDir, MIRROR_FOLDER, path)))
    .sort()
  if (scan.files.length + remoteFiles.length === 0 && !watch) throw noPod5Error(pod5, scan)
  await planner.addFiles(scan.files, signal)
  checkData(planner.runs.values())
  const localBatches = [...planner.reviewUnfinished().kept.values(), ...planner.batches(batchFiles, true)]
  const batches: BasecallPlan['batches'] = localBatches.map(({ files }) => ({
    files: files.map(({ path }) => path),
    reads: readsIn(files),
  }))
  while (remoteFiles.length > 0) {
    batches.push({ files: remoteFiles.splice(0, batchFiles).map(path => `${remote?.name}/${path}`), reads: undefined })
  }
  return {
    version: dorado?.version,
    args,
    devices,
    batches,
    skippedBatches: planner.batchesDoneBefore,
    setAside: planner.setAside,
  }
}
