import { mkdirSync, symlinkSync } from 'node:fs'
import { hostname } from 'node:os'
import { join } from 'node:path'
import { hasCode, ModstreamError } from '../../core/errors.ts'
import { counted } from '../../core/numbers.ts'
import { count } from '../../core/schema.ts'
import type { CallSettings } from '../../dorado/call-line.ts'
import { Calling } from '../../dorado/calling.ts'
import { checkCalling, requireFile } from '../../dorado/checks.ts'
import { type Dorado, findDorado } from '../../dorado/dorado.ts'
import { readPod5, readPod5Ids } from '../../dorado/pod5.ts'
import { makeScratch } from '../../dorado/scratch.ts'
import { writeSheetForDorado } from '../../dorado/sheet-copy.ts'
import type { TaskContext } from '../../executors/attempt.ts'
import { tolerating } from '../../executors/work-folder.ts'
import { isFolder, removeTree } from '../../io/node/folders.ts'
import { safeName } from '../../io/node/output-files.ts'
import { load, namesIn, store } from '../../io/node/stored.ts'
import { explaining } from '../../io/node/system-error.ts'
import type { Pod5Run } from '../../io/pod5/file.ts'
import { bamsOf } from './assemble.ts'
import { keyOf, reasonOf } from './intake.ts'
import { fetchModels, pinModels } from './models.ts'
import { Parts } from './parts.ts'
import { BATCH, type BatchResult, type Pod5Entry, SETTINGS } from './records.ts'
import { callSettingsOf } from './settings.ts'

/** dorado is given a folder of links, which a drive with exFAT, or a share, may not allow. */
function makeScratchForLinks(folder: string): string {
  const scratch = join(folder, 'scratch')
  explaining(scratch, () => mkdirSync(scratch))
  if (tolerating(() => explaining(scratch, () => symlinkSync('.', join(scratch, 'link')) ?? true))) return scratch
  removeTree(scratch)
  return makeScratch()
}

async function idsOf({ path, key }: Pod5Entry): Promise<Uint8Array> {
  if (keyOf(await readPod5(path)) === key) return readPod5Ids(path)
  throw new ModstreamError('corrupt', 'it has been replaced since its batch was planned', { file: path })
}

/** A file that cannot be read has none. It is dealt with when its ids are asked for. */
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
  private readonly call: CallSettings
  private readonly scratch: string
  /** Of done batches, with reads that need not be called again. */
  private readonly doneBams: readonly string[]
  private readonly parts: Parts
  private readonly failed = new Map<Pod5Entry, { reason: string; isPartial: boolean }>()
  private filtered = 0
  private samplesPerSecond: number | undefined

  constructor(context: TaskContext, dorado: Dorado, call: CallSettings, scratch: string, doneBams: readonly string[]) {
    this.context = context
    this.dorado = dorado
    this.call = call
    this.scratch = scratch
    this.doneBams = doneBams
    this.parts = new Parts(context.folder)
  }

  result(files: readonly Pod5Entry[]): BatchResult {
    const { failed, filtered, samplesPerSecond } = this
    const { written } = this.parts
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

  async callFiles(files: readonly Pod5Entry[], leftovers: readonly string[]): Promise<void> {
    const { work, machine, isLastTry } = this.context
    // Each batch would otherwise run out of memory again, and load the model once for each halving.
    const hint = work.at('hints', `batch-size-${safeName(`${hostname()}-${machine.device}`)}`)
    const batchSize = tolerating(() => load(hint, count)) ?? this.call.batchSize
    const calling = new Calling(this.dorado, 'basecaller', { ...this.call, batchSize }, this.scratch)
    const readable = await this.register(calling, files)
    const before = this.parts.written.length
    await this.recover(calling, leftovers)
    try {
      await this.parts.save(calling.call(calling.ledger.paths)).catch((error: unknown) => {
        // A crash may be the machine's fault, so the files are suspected only once other attempts have failed too.
        if (hasCode(error, 'incomplete') || (isLastTry && readable.length > 1 && hasCode(error, 'program-failed'))) {
          return this.callEachAlone(calling, readable, error)
        }
        throw error
      })
    } catch (error) {
      if (!hasCode(error, 'corrupt')) throw error
      // One of the reads is noise, and nothing says which.
      this.parts.discard(before)
      for (const file of readable) this.failed.delete(file)
      if (readable.length === 1) this.failed.set(readable[0], { reason: reasonOf(error), isPartial: false })
      else for (const file of readable) await this.callFiles([file], [])
      return
    } finally {
      if (calling.report.batchSize) tolerating(() => store(hint, calling.report.batchSize, { fleeting: true }))
    }
    this.filtered += calling.report.filtered
    this.samplesPerSecond = calling.report.samplesPerSecond ?? this.samplesPerSecond
  }

  /** Returns the files whose ids could be read. */
  private async register({ ledger }: Calling, files: readonly Pod5Entry[]): Promise<Pod5Entry[]> {
    for (const file of files) {
      try {
        ledger.addFile(file.path, await idsOf(file))
      } catch (error) {
        if (!(error instanceof ModstreamError)) throw error
        // One that cannot be opened may be back by the next attempt.
        if (!this.context.isLastTry && !['truncated', 'corrupt', 'wrong-format'].includes(error.code)) throw error
        this.failed.set(file, { reason: reasonOf(error), isPartial: false })
      }
    }
    return files.filter(file => !this.failed.has(file))
  }

  private async recover(calling: Calling, leftovers: readonly string[]): Promise<void> {
    for (const bam of this.doneBams) for await (const _ of calling.resume(bam, true));
    for (const folder of leftovers) {
      for (const name of namesIn(folder).filter(each => each.endsWith('.bam'))) {
        // A power cut may have left zeros in it.
        await this.parts
          .save(calling.resume(join(folder, name)))
          .catch(error => hasCode(error, 'wrong-format') || Promise.reject(error))
      }
    }
    const { resumed } = calling.report
    if (resumed > 0) {
      this.context.onNotice({ level: 'info', message: `Kept ${counted(resumed, 'read')} from an earlier attempt.` })
    }
  }

  /** Throws `failure` if all of them crash, since the fault is then hardly theirs. */
  private async callEachAlone(calling: Calling, files: readonly Pod5Entry[], failure: ModstreamError): Promise<void> {
    let crashes = 0
    for (const file of files) {
      try {
        await this.parts.save(calling.call([file.path]))
      } catch (error) {
        if (!hasCode(error, 'incomplete', 'program-failed')) throw error
        if (error.code === 'program-failed' && ++crashes === files.length) throw failure
        const { reads, missing } = calling.ledger.tally(file.path)
        const share =
          missing < reads ? ` Of its ${counted(reads, 'read')}, ${reads - missing} came out, and are kept.` : ''
        this.failed.set(file, { reason: reasonOf(error) + share, isPartial: missing < reads })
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
    const call: CallSettings = {
      ...callSettingsOf(settings, sheet),
      cwd: isFolder(settings.cwd) ? settings.cwd : undefined,
      device: machine.device,
      signal,
      onNotice,
      onLog,
      onProgress,
      onHeader: header => pinModels(work, header),
    }
    checkCalling(call)
    requireFile(call.reference)
    await fetchModels(dorado, work, settings, files[0].path, { signal, onNotice })
    const run = new BatchRun(
      context,
      dorado,
      call,
      scratch,
      continues.flatMap(task => (work.isDone(task) ? bamsOf(work, task) : [])),
    )
    await run.callFiles(files, context.leftovers)
    return run.result(files)
  } finally {
    removeTree(scratch)
  }
}
