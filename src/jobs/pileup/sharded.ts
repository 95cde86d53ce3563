import { statSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { setImmediate } from 'node:timers/promises'
import { badOption, ModstreamError } from '../../core/errors.ts'
import { MB } from '../../core/limits.ts'
import { correctionOf, mustRedo } from '../../executors/corrections.ts'
import { Manager, withManagerLock } from '../../executors/manager.ts'
import { checkExecutor } from '../../executors/open-executor.ts'
import { type ExecutorOptions, isLocal } from '../../executors/options.ts'
import { workFolderBeside } from '../../executors/status.ts'
import { openWorkFolderOf, WORK_FOLDER, WorkFolder } from '../../executors/work-folder.ts'
import type { BamFile } from '../../io/bam/file.ts'
import { removeTree } from '../../io/node/folders.ts'
import { isStdout, statOf } from '../../io/node/output-files.ts'
import { withFileErrors } from '../../io/node/system-error.ts'
import { closingAfter } from '../../io/source/open.ts'
import { readsReference } from '../../ops/pileup/options.ts'
import { addCounts, emptyCounts, type PileupCounts, type PileupReport } from '../../ops/pileup/report.ts'
import type { JobListener } from '../inputs.ts'
import { runJob } from '../job.ts'
import type { Destination } from './destination.ts'
import { checkPileupJob, openDestination, type PileupJob } from './job.ts'
import { OpenedPileup } from './opened.ts'
import { hasUrl, ROWS, readFrames, SHARD_RESULT, settingsWithoutSecrets, storedSetup } from './shard-records.ts'
import type { ShardSetup } from './shard-setup.ts'

export interface ShardOptions extends ExecutorOptions {
  shards?: number
  /** Holds the folder in which the shards wait until all are done. By default that lies beside the output. */
  workDir?: string
  signal?: AbortSignal
  onShards?(done: number, all: number): void
}

/** By default a shard is some seconds of work. */
const DEFAULT_SHARD_BYTES = 1024 * MB
const MIN_SHARDS = 4
/** As many as one of Slurm's arrays holds by default. */
const MAX_SHARDS = 1000

async function shardsFor(
  bams: readonly BamFile[],
  requested: number | undefined,
  { onNotice }: JobListener,
): Promise<number> {
  const indexed = await Promise.all(bams.map(bam => bam.hasIndex()))
  const unindexed = bams.find((_, i) => !indexed[i])
  const bytes = bams.reduce((sum, bam) => sum + (bam.opened.source.size ?? 0), 0)
  if (!unindexed) return requested ?? Math.max(MIN_SHARDS, Math.min(MAX_SHARDS, Math.ceil(bytes / DEFAULT_SHARD_BYTES)))
  onNotice({
    level: 'warning',
    message: `${unindexed.name} has no index, so ${requested ? 'each shard reads all of it' : 'there is only one shard'}.`,
  })
  return requested ?? 1
}

function workPathOf({ destination: { output, outDir } }: PileupJob, workDir: string | undefined): string {
  if (workDir !== undefined) return join(workDir, WORK_FOLDER)
  const target = outDir ?? output
  if (isStdout(target) || (outDir === undefined && statOf(target)?.isFile() === false))
    return workFolderBeside('pileup')
  if (outDir === undefined) withFileErrors(target, () => statSync(dirname(target)))
  return workFolderBeside(target)
}

const pipeError = (): Error => badOption('with --executor, the reads and the reference cannot come from a pipe')

function refusePipes({ reads, scope }: OpenedPileup): void {
  const { settings } = scope
  const canReopenReference = !readsReference(settings) || settings.options.reference?.rereadable
  if (reads.passes.readSource?.rereadable && canReopenReference) return
  throw pipeError()
}

/** The pileup with its counting done as shards, by an executor. It gives the same bytes. */
export async function runShardedPileup(
  job: PileupJob,
  options: ShardOptions,
  listener: JobListener,
): Promise<PileupReport> {
  const { signal, jobs = job.inputs.threads } = options
  if (job.options.shard) throw badOption('--shard and --executor cannot be used together', 'Use --shards N.')
  await checkExecutor(options)
  const path = workPathOf(job, options.workDir)

  async function countShards(setup: ShardSetup, count: number): Promise<WorkFolder> {
    const settings = storedSetup(setup, count)
    const earlier = openWorkFolderOf('pileup', path, { file: path, remedy: 'Choose another --work-dir.' })
    // Nothing here tells whether a URL's content has changed, and a URL or a header may hold a token.
    const isRemote = hasUrl(setup.inputs)
    // All are counted again if one is outdated, since shards of two rules must never be joined.
    const outdated = earlier?.done().find(task => mustRedo(earlier, task))
    if (earlier && outdated !== undefined) {
      const message = `${correctionOf(earlier, outdated)?.explanation} Its shards are counted again.`
      listener.onNotice({ level: 'warning', message })
    }
    const isSame =
      !isRemote &&
      outdated === undefined &&
      JSON.stringify(earlier?.run.settings) === JSON.stringify(settings) &&
      earlier?.tasks().length === count
    const secrets = isRemote && isLocal(options) ? settings : undefined
    const stored = secrets ? settingsWithoutSecrets(settings) : settings
    const work = WorkFolder.begin(path, 'pileup', stored, isSame ? earlier : undefined, isRemote)
    if (!isSame)
      work.addTasks(
        Array.from({ length: count }, (_, i) => ({ label: `shard ${i + 1}/${count}`, data: { index: i + 1 } })),
      )
    const open = work.tasks().filter(task => !work.isDone(task))
    let done = count - open.length
    if (done > 0)
      listener.onNotice({ level: 'info', message: `${done} of ${count} shards were counted by an earlier run.` })
    const machines = isLocal(options) ? Array(jobs).fill({ threads: 1 }) : [{}]
    const follower = {
      signal,
      secrets,
      onNotice: listener.onNotice,
      onDone() {
        done++
      },
      onPoll: () => options.onShards?.(done, count),
    }
    const [failed] = await Manager.run(work, options, machines, follower, manager => {
      for (const task of open) manager.submit(task)
    })
    if (failed === undefined) return work
    throw new ModstreamError(
      work.lastFailure(failed)?.code ?? 'executor',
      `shard ${Number(failed)} of ${count} was given up, so nothing is written`,
      {
        remedy: 'Fix the cause, and run the same command again; the shards that are done are kept.',
      },
    )
  }

  async function writeShards(work: WorkFolder, pileup: OpenedPileup, destination: Destination): Promise<PileupCounts> {
    const total = emptyCounts()
    for (const task of work.tasks()) {
      const { counts, bytes } = SHARD_RESULT(work.result(task).value, 'value')
      addCounts(total, counts)
      for (const rows of readFrames(work.pathOf('done', task, ROWS), bytes)) {
        // This lets a signal through.
        await setImmediate()
        signal?.throwIfAborted()
        await destination.writeRows(rows, pileup.reads.origin.header.contigs)
      }
    }
    return total
  }

  await checkPileupJob(job)
  const stoppable = { ...listener, onProgress: () => signal?.throwIfAborted() }
  const report = await runJob(job.inputs, stoppable, async (inputs, files) => {
    const pileup = await OpenedPileup.open({ ...job, signal }, inputs, stoppable, false)
    const thresholds = await closingAfter(pileup, () => {
      refusePipes(pileup)
      return pileup.prepare()
    })
    const reference = readsReference(pileup.scope.settings) ? inputs.names.reference : undefined
    const hasCram = pileup.bams.some(bam => bam.opened.format === 'cram')
    if (hasCram && (await inputs.cramReference())?.fasta.rereadable === false) throw pipeError()
    const setup = {
      inputs: { ...inputs.names, reference, cramReference: hasCram ? inputs.cramReferenceName : undefined },
      region: job.region,
      options: pileup.plainOptions,
      thresholds,
      text: job.destination,
    }
    const count = await shardsFor(pileup.bams, options.shards, listener)
    const work = await withManagerLock(path, () => countShards(setup, count))
    // Once a file is open, a signal ends the process at once. Any sooner, that would leave a cluster's jobs running.
    const destination = await openDestination(job, files, pileup.reads.origin.header, listener)
    const finished = await pileup.finish(thresholds, await writeShards(work, pileup, destination))
    await destination.finish()
    return finished
  })
  removeTree(path)
  return report
}
