import { mkdirSync, symlinkSync } from 'node:fs'
import { hostname } from 'node:os'
import { join } from 'node:path'
import { hasCode, ModstreamError } from '../../core/errors.ts'
import { countWithNoun } from '../../core/numbers.ts'
import { count } from '../../core/schema.ts'
import type { CallSettings } from '../../dorado/basecaller/command.ts'
import { BasecallSession } from '../../dorado/basecaller/session.ts'
import { checkCalling, requireFile } from '../../dorado/checks.ts'
import { type Dorado, findDorado } from '../../dorado/dorado.ts'
import { readPod5, readPod5Ids } from '../../dorado/pod5.ts'
import { makeScratch } from '../../dorado/process/scratch.ts'
import { writeSheetForDorado } from '../../dorado/sample-sheet/copy.ts'
import type { TaskContext } from '../../executors/attempt.ts'
import { ignoringErrors } from '../../executors/work-folder.ts'
import { isFolder, removeTree } from '../../io/node/folders.ts'
import { safeName } from '../../io/node/output-files.ts'
import { loadJson, namesIn, storeJson } from '../../io/node/stored.ts'
import { withFileErrors } from '../../io/node/system-error.ts'
import type { Pod5Run } from '../../io/pod5/file.ts'
import { bamsOf } from './assemble.ts'
import { BatchBams } from './batch-bams.ts'
import { contentKeyOf, reasonOf } from './batch-planner.ts'
import { fetchModels, pinModels } from './models.ts'
import { BATCH, type BatchResult, type Pod5Entry, SETTINGS } from './records.ts'
import { callSettingsOf } from './settings.ts'

/**
 * Makes a scratch folder that can hold dorado's folder of links. It is in the system's temporary folder if `folder`
 * allows no links, as on exFAT or some shares.
 */
function makeScratchForLinks(folder: string): string {
  const scratch = join(folder, 'scratch')
  withFileErrors(scratch, () => mkdirSync(scratch))
  const allowsLinks = ignoringErrors(() => {
    withFileErrors(scratch, () => symlinkSync('.', join(scratch, 'link')))
    return true
  })
  if (allowsLinks) return scratch
  removeTree(scratch)
  return makeScratch()
}

/** A file's packed read ids. Throws if the file is not the one that was planned. */
async function idsOf({ path, key }: Pod5Entry): Promise<Uint8Array> {
  if (contentKeyOf(await readPod5(path)) === key) return readPod5Ids(path)
  throw new ModstreamError('corrupt', 'it has been replaced since its batch was planned', { file: path })
}

/**
 * The sequencing runs in these files. An unreadable file is skipped here, and reported when its read ids are loaded.
 */
async function runsOf(files: readonly Pod5Entry[]): Promise<Pod5Run[]> {
  const runs: Pod5Run[] = []
  for (const { path } of files) {
    try {
      runs.push(...(await readPod5(path)).runs)
    } catch (error) {
      if (!(error instanceof ModstreamError)) throw error
    }
  }
  return runs
}

/** One attempt at a batch. */
class BatchRun {
  private readonly context: TaskContext
  private readonly dorado: Dorado
  private readonly callSettings: CallSettings
  private readonly scratch: string
  /** The BAMs of finished batches that hold some of these files' reads, which need not be called again. */
  private readonly doneBams: readonly string[]
  private readonly batchBams: BatchBams
  private readonly failed = new Map<Pod5Entry, { reason: string; isPartial: boolean }>()
  private filtered = 0
  private samplesPerSecond: number | undefined

  constructor(
    context: TaskContext,
    dorado: Dorado,
    callSettings: CallSettings,
    scratch: string,
    doneBams: readonly string[],
  ) {
    this.context = context
    this.dorado = dorado
    this.callSettings = callSettings
    this.scratch = scratch
    this.doneBams = doneBams
    this.batchBams = new BatchBams(context.folder)
  }

  result(files: readonly Pod5Entry[]): BatchResult {
    const { failed, filtered, samplesPerSecond } = this
    const { written } = this.batchBams
    return {
      files: files.filter(file => !failed.has(file)),
      setAside: Array.from(failed, ([{ path }, { reason }]) => ({ file: path, reason })),
      partial: files.filter(file => failed.get(file)?.isPartial),
      bams: written.map(({ name }) => name),
      reads: written.reduce((sum, { reads }) => sum + reads, 0),
      bases: written.reduce((sum, { bases }) => sum + bases, 0),
      filtered,
      samplesPerSecond,
      dorado: this.dorado.version,
    }
  }

  /** Basecalls the files together, or one by one if that is needed to find a bad file. */
  async callFiles(files: readonly Pod5Entry[], leftovers: readonly string[]): Promise<void> {
    const { work, machine, isLastTry } = this.context
    // The batch size that fits this GPU is remembered in a hint file.
    // Each batch would otherwise run out of memory again, and load the model once for each halving.
    const hintFile = work.pathOf('hints', `batch-size-${safeName(`${hostname()}-${machine.device}`)}`)
    const batchSize = ignoringErrors(() => loadJson(hintFile, count)) ?? this.callSettings.batchSize
    const session = new BasecallSession(this.dorado, 'basecaller', { ...this.callSettings, batchSize }, this.scratch)
    const readable = await this.addReadIds(session, files)
    const bamsBefore = this.batchBams.written.length
    await this.reuseEarlierReads(session, leftovers)
    try {
      await this.batchBams.save(session.call(session.tracker.paths)).catch((error: unknown) => {
        // A crash may be the machine's fault, so the files are suspected only once other attempts have failed too.
        const mayBeOneFile = isLastTry && readable.length > 1
        if (hasCode(error, 'incomplete') || (mayBeOneFile && hasCode(error, 'program-failed'))) {
          return this.callEachAlone(session, readable, error)
        }
        throw error
      })
    } catch (error) {
      if (!hasCode(error, 'corrupt')) throw error
      // dorado called one read from unreadable signal, and does not say which. The files are called again one by one.
      this.batchBams.discard(bamsBefore)
      for (const file of readable) this.failed.delete(file)
      if (readable.length === 1) this.failed.set(readable[0], { reason: reasonOf(error), isPartial: false })
      else for (const file of readable) await this.callFiles([file], [])
      return
    } finally {
      if (session.report.batchSize)
        ignoringErrors(() => storeJson(hintFile, session.report.batchSize, { skipFlush: true }))
    }
    this.filtered += session.report.filtered
    this.samplesPerSecond = session.report.samplesPerSecond ?? this.samplesPerSecond
  }

  /** Gives the files' read ids to the tracker, and returns the files whose ids could be read. */
  private async addReadIds({ tracker }: BasecallSession, files: readonly Pod5Entry[]): Promise<Pod5Entry[]> {
    for (const file of files) {
      try {
        tracker.addFile(file.path, await idsOf(file))
      } catch (error) {
        if (!(error instanceof ModstreamError)) throw error
        // A file that cannot be opened now may be readable by the next attempt.
        if (!this.context.isLastTry && !['truncated', 'corrupt', 'wrong-format'].includes(error.code)) throw error
        this.failed.set(file, { reason: reasonOf(error), isPartial: false })
      }
    }
    return files.filter(file => !this.failed.has(file))
  }

  private async reuseEarlierReads(session: BasecallSession, leftovers: readonly string[]): Promise<void> {
    for (const bam of this.doneBams) {
      for await (const _reads of session.resume(bam, true)) {
        // These reads are in the results already. Reading them marks them as done in the tracker.
      }
    }
    for (const folder of leftovers) {
      for (const name of namesIn(folder).filter(name => name.endsWith('.bam'))) {
        try {
          await this.batchBams.save(session.resume(join(folder, name)))
        } catch (error) {
          // A power cut may have left the file full of zeros.
          if (!hasCode(error, 'wrong-format')) throw error
        }
      }
    }
    const { resumed } = session.report
    if (resumed > 0) {
      this.context.onNotice({
        level: 'info',
        message: `Kept ${countWithNoun(resumed, 'read')} from an earlier attempt.`,
      })
    }
  }

  /**
   * Basecalls the files one by one, and sets aside those that fail. Throws `failure` if dorado crashes on all of them,
   * since the files are then unlikely to be at fault.
   */
  private async callEachAlone(
    session: BasecallSession,
    files: readonly Pod5Entry[],
    failure: ModstreamError,
  ): Promise<void> {
    let crashes = 0
    for (const file of files) {
      try {
        await this.batchBams.save(session.call([file.path]))
      } catch (error) {
        if (!hasCode(error, 'incomplete', 'program-failed')) throw error
        if (error.code === 'program-failed') crashes++
        if (crashes === files.length) throw failure
        const { reads, missing } = session.tracker.countsOf(file.path)
        const keptNote =
          missing < reads ? ` Of its ${countWithNoun(reads, 'read')}, ${reads - missing} came out, and are kept.` : ''
        this.failed.set(file, { reason: reasonOf(error) + keptNote, isPartial: missing < reads })
      }
    }
  }
}

/** Basecalls one batch, starting from what earlier attempts have left. */
export async function runBatch(context: TaskContext): Promise<BatchResult> {
  const { work, folder, machine, signal, onNotice, onLog, onProgress } = context
  const settings = SETTINGS(work.run.settings, 'settings')
  const { files, continues } = BATCH(context.data, 'data')
  const dorado = await findDorado({ path: machine.dorado, signal })
  const scratch = makeScratchForLinks(folder)
  try {
    const { sampleSheet, kitName } = settings
    const sheet = sampleSheet && writeSheetForDorado(scratch, sampleSheet, kitName, await runsOf(files))
    const callSettings: CallSettings = {
      ...callSettingsOf(settings, sheet),
      cwd: isFolder(settings.cwd) ? settings.cwd : undefined,
      device: machine.device,
      signal,
      onNotice,
      onLog,
      onProgress,
      onHeader: header => pinModels(work, header),
    }
    checkCalling(callSettings)
    requireFile(callSettings.reference)
    await fetchModels(dorado, work, settings, files[0].path, { signal, onNotice })
    const doneBams = continues.flatMap(task => (work.isDone(task) ? bamsOf(work, task) : []))
    const run = new BatchRun(context, dorado, callSettings, scratch, doneBams)
    await run.callFiles(files, context.leftovers)
    return run.result(files)
  } finally {
    removeTree(scratch)
  }
}
