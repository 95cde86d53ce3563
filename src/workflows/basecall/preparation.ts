import { join, resolve } from 'node:path'
import { badOption, hasCode, ModstreamError } from '../../core/errors.ts'
import { type KnownOptions, lists, refuseUnknown, wholeNumbers } from '../../core/known-options.ts'
import type { Notice } from '../../core/notices.ts'
import { callLine } from '../../dorado/call-line.ts'
import { checkAgainstData, checkCalling, warnAll } from '../../dorado/checks.ts'
import { deviceSlots } from '../../dorado/devices.ts'
import { type Dorado, findDorado } from '../../dorado/dorado.ts'
import { checkAlignment } from '../../dorado/reference.ts'
import type { SampleSheet } from '../../dorado/sample-sheet.ts'
import { loadSampleSheet } from '../../dorado/usable-sheet.ts'
import { NEWEST } from '../../dorado/version.ts'
import { checkExecutor } from '../../executors/choice.ts'
import { EXECUTOR_OPTIONS, isLocal, isRedis } from '../../executors/options.ts'
import { WORK_FOLDER } from '../../executors/work-folder.ts'
import type { Pod5Run } from '../../io/pod5/file.ts'
import { refuseForeignResults } from './assemble.ts'
import { Intake, readsIn } from './intake.ts'
import { type BasecallOptions, type BasecallPlan, DEFAULT_BATCH_FILES } from './options.ts'
import { outdatedBatchWarnings } from './outdated-batches.ts'
import type { Settings } from './records.ts'
import { callSettingsOf, earlierRun, settingsOf } from './settings.ts'
import { isPod5, type Look, localSource } from './source.ts'
import { MIRROR, parseRemote, RemoteFolder } from './ssh.ts'

const KNOWN: KnownOptions<BasecallOptions> = {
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

/** A run, with all checked that can be before its files are looked at. */
export interface Prepared {
  settings: Settings
  sheet: SampleSheet | undefined
  workPath: string
  /** Absent if it is only on the machines that do the work. */
  dorado: Dorado | undefined
  devices: string[]
  remote: RemoteFolder | undefined
  /** As they would be for one batch. */
  args: string[]
  /** Drops a warning that has been given before. */
  onNotice(notice: Notice): void
  checkData(runs: Iterable<Pod5Run>): void
}

function checkOptions(options: BasecallOptions): void {
  refuseUnknown(options, KNOWN, 'basecall')
  const { pod5, outDir, batchFiles, threads, idleTimeout, pollInterval, watch, sshArgs, device, dorado } = options
  if (![pod5, outDir].every(path => typeof path === 'string' && path !== '')) {
    throw badOption('pod5 and outDir must each be one path')
  }
  wholeNumbers({ batchFiles, threads }, 1)
  lists({ sshArgs })
  if ([idleTimeout, pollInterval].some(seconds => seconds !== undefined && !(seconds > 0))) {
    throw badOption('times must be above 0')
  }
  if (!watch && (idleTimeout ?? pollInterval) !== undefined) {
    throw badOption('--idle-timeout and --poll-interval are for --watch')
  }
  if (isRedis(options) && device !== undefined) throw badOption('with Redis, each worker has its own --device')
  if (dorado === '') throw badOption("dorado's path is empty")
}

/** A cluster's head node may lack dorado, or its libraries. */
async function doradoHere(
  options: BasecallOptions,
  isNeeded: boolean,
  onNotice: Prepared['onNotice'],
): Promise<Dorado | undefined> {
  try {
    return await findDorado({ path: options.dorado, signal: options.signal })
  } catch (error) {
    if (isNeeded || !hasCode(error, 'no-program')) throw error
    if (!isRedis(options)) warnAll([`${error.problem}, so the options are not checked against its version.`], onNotice)
    return undefined
  }
}

export async function prepare(options: BasecallOptions, isDry: boolean): Promise<Prepared> {
  checkOptions(options)
  const { pod5, outDir, sampleSheet, sshArgs = [], device = 'auto', sbatchArgs = [], executor, kitName } = options
  const said = new Set<string>()
  function onNotice(notice: Notice): void {
    if (notice.level === 'info' || !said.has(notice.message) || notice.message.startsWith('Batch ')) {
      options.onNotice?.(notice)
    }
    said.add(notice.message)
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
  const dorado = await doradoHere(options, isLocal(options) && !isDry, onNotice)
  const devices = isLocal(options) ? (await deviceSlots(device)).slice(0, options.jobs) : [device]
  const call = { ...callSettingsOf(settings, join(workPath, 'sample-sheet.csv')), device: devices[0] }
  const { args } = callLine(dorado?.version ?? NEWEST, 'basecaller', call, {
    folder: join(workPath, 'BATCH'),
    batchSize: call.batchSize,
  })
  function checkData(given: Iterable<Pod5Run>): void {
    const runs = [...given]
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

export function noPod5(file: string, { fast5 }: Pick<Look, 'fast5'>): ModstreamError {
  return new ModstreamError('empty', `the folder has ${fast5 > 0 ? 'only fast5 files' : 'no .pod5 file'}`, {
    file,
    remedy: fast5 > 0 ? 'Convert them with pod5 convert fast5.' : 'Check the path.',
  })
}

/** Checks all that `basecall` would, and tells what it would do. It writes nothing. */
export async function planBasecall(options: BasecallOptions): Promise<BasecallPlan> {
  const { pod5, outDir, batchFiles = DEFAULT_BATCH_FILES, signal, watch } = options
  const { settings, workPath, dorado, devices, remote, args, onNotice, checkData } = await prepare(options, true)
  refuseForeignResults(outDir, workPath)
  const earlier = earlierRun(workPath, outDir, settings)
  if (earlier) warnAll(await outdatedBatchWarnings(earlier, settings, signal), onNotice)
  const intake = new Intake(earlier, onNotice)
  const source = remote ? remote.mirroredIn(resolve(outDir, MIRROR), 0) : localSource(pod5, outDir)
  const look = await source(signal)
  const here = new Set(look.files)
  const distant = [...((await remote?.list(signal))?.keys() ?? [])]
    .filter(path => isPod5(path) && !here.has(resolve(outDir, MIRROR, path)))
    .sort()
  if (look.files.length + distant.length === 0 && !watch) throw noPod5(pod5, look)
  await intake.look(look.files, signal)
  checkData(intake.runs.values())
  const batches: BasecallPlan['batches'] = [...intake.settle().kept.values(), ...intake.batches(batchFiles, true)].map(
    ({ files }) => ({
      files: files.map(({ path }) => path),
      reads: readsIn(files),
    }),
  )
  while (distant.length > 0) {
    batches.push({ files: distant.splice(0, batchFiles).map(path => `${remote?.name}/${path}`), reads: undefined })
  }
  return {
    version: dorado?.version,
    args,
    devices,
    batches,
    skippedBatches: intake.doneBefore,
    setAside: intake.setAside,
  }
}
