import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { Calling, mixedModels } from '../../dorado/calling.ts'
import { checkCalling, requireFile } from '../../dorado/checks.ts'
import { readPod5, readPod5Ids } from '../../dorado/pod5.ts'
import { modelsOf } from '../../dorado/read-groups.ts'
import { detect } from '../../dorado/version.ts'
import type { Origin } from '../../io/bam/read.ts'
import type { ReadBatches } from '../../io/bam/stream.ts'
import { hasCode, ModstreamError } from '../../io/errors.ts'
import type { Header } from '../../io/genome/header.ts'
import { bgzipped } from '../../io/node/bgzip.ts'
import { isFolder, removeTree } from '../../io/node/folders.ts'
import { fileSink, type Sink } from '../../io/node/sink.ts'
import { load, namesIn, store } from '../../io/node/stored.ts'
import { explaining } from '../../io/node/system-error.ts'
import { words } from '../../io/schema.ts'
import type { TaskContext } from '../executors/attempt.ts'
import type { SetAside } from '../executors/records.ts'
import type { WorkFolder } from '../executors/work-folder.ts'
import { bamWriter } from '../write-bam.ts'
import { keyOf, reasonOf } from './intake.ts'
import { BATCH, type BatchResult, MODELS_RECORD, type Pod5Entry, SETTINGS } from './records.ts'
import { callSettingsOf } from './settings.ts'

/** The GPU must never wait for this, and the batches are compressed anew when they are joined. */
const LEVEL = 1
const THREADS = 2
/** Files that may fail one after the other, before any has succeeded. Then the fault is taken not to be theirs. */
const MAX_FRUITLESS = 3

/** A short name such as `hac` means other models under another dorado, or for other data. */
function pinModels(work: WorkFolder, header: Header): void {
  const [file, models] = [work.at(MODELS_RECORD), modelsOf(header)]
  store(file, models, { once: true })
  const pinned = load(file, words) ?? models
  if (pinned !== models) throw mixedModels(models, pinned, 'Use one version of dorado for a run, and one chemistry.')
}

/** Writes a BAM for each header that reads come under, and adds its name. What came before a failure is kept. */
async function save(reads: ReadBatches, folder: string, names: string[]): Promise<void> {
  let open: { origin: Origin; sink: Sink; writer: ReturnType<typeof bamWriter> } | undefined
  try {
    for await (const batch of reads) {
      const { origin } = batch[0]
      if (open?.origin !== origin) {
        await open?.sink.end()
        names.push(`calls-${`${names.length + 1}`.padStart(4, '0')}.bam`)
        const path = join(folder, names[names.length - 1])
        // Opened for each write, so that nothing more is written once another attempt has moved the folder.
        const sink = bgzipped(fileSink(path, path), THREADS, LEVEL)
        open = { origin, sink, writer: bamWriter(sink, origin.header) }
      }
      await open.writer.write(batch)
    }
  } finally {
    await open?.sink.end()
  }
}

async function idsOf({ path, key }: Pod5Entry): Promise<Uint8Array> {
  if (keyOf(await readPod5(path)) === key) return readPod5Ids(path)
  throw new ModstreamError('corrupt', 'it has been replaced since its batch was planned', { file: path })
}

/** Basecalls one batch, starting from what earlier attempts have left. */
export async function runBatch(context: TaskContext): Promise<BatchResult> {
  const { work, folder, machine, isLastTry, signal, onNotice, onLog, onProgress } = context
  const settings = SETTINGS(work.run.settings, 'settings')
  const { files } = BATCH(context.data, 'data')
  const scratch = join(folder, 'scratch')
  const call = {
    ...callSettingsOf(settings, join(scratch, 'sample-sheet.csv')),
    cwd: isFolder(settings.cwd) ? settings.cwd : undefined,
    device: machine.device,
    signal,
    onNotice,
    onLog,
    onProgress,
    onHeader: (header: Header) => pinModels(work, header),
  }
  checkCalling(call)
  requireFile(call.reference)
  const dorado = await detect(machine.dorado, signal)
  explaining(scratch, () => {
    mkdirSync(scratch)
    if (call.sampleSheet) writeFileSync(call.sampleSheet, settings.sampleSheet ?? '')
  })
  const calling = new Calling(dorado, 'basecaller', call, scratch)
  const { ledger } = calling
  const setAside: SetAside[] = []
  const bams: string[] = []

  for (const file of files) {
    try {
      ledger.addFile(file.path, await idsOf(file))
    } catch (error) {
      // One that cannot be opened may be back by the next attempt.
      if (!hasCode(error, 'truncated', 'corrupt', 'wrong-format') && !(isLastTry && error instanceof ModstreamError))
        throw error
      setAside.push({ file: file.path, reason: reasonOf(error as ModstreamError) })
    }
  }

  async function callEachAlone(failure: ModstreamError): Promise<void> {
    const before = setAside.length
    for (const [i, file] of ledger.paths.entries()) {
      try {
        await save(calling.call([file]), folder, bams)
      } catch (error) {
        if (!hasCode(error, 'incomplete', 'program-failed')) throw error
        const { reads, missing } = ledger.tally(file)
        setAside.push({
          file,
          reason: `${reasonOf(error)}${missing < reads ? ` ${reads - missing} of its ${reads} reads are in the results.` : ''}`,
        })
        const isFruitless = setAside.length - before > i && i + 1 >= Math.min(MAX_FRUITLESS, ledger.paths.length)
        if (isFruitless && error.code !== 'incomplete') throw failure
      }
    }
  }

  for (const leftover of context.leftovers)
    for (const name of namesIn(leftover).filter(each => each.endsWith('.bam')))
      await save(calling.resume(join(leftover, name)), folder, bams)
  if (calling.report.resumed > 0)
    onNotice({ level: 'info', message: `${calling.report.resumed} reads of an earlier attempt are kept.` })
  try {
    await save(calling.call(ledger.paths), folder, bams)
  } catch (error) {
    // A crash may be the machine's fault, so the files are suspected only once other attempts have failed too.
    const mayBeOneFile =
      hasCode(error, 'incomplete') || (isLastTry && files.length > 1 && hasCode(error, 'program-failed'))
    if (!mayBeOneFile) throw error
    await callEachAlone(error as ModstreamError)
  }
  removeTree(scratch)
  const { reads, bases, filtered, samplesPerSecond } = calling.report
  const whole = files.filter(({ path }) => !setAside.some(({ file }) => file === path))
  return { files: whole, setAside, bams, reads, bases, filtered, samplesPerSecond, dorado: dorado.version }
}
