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
import { addCounts, emptyCounts, type PileupCounts, type PileupReport } from '../../ops/pileup/report.ts'
import type { SiteBatch } from '../../ops/pileup/sites/site.ts'
import type { JobListener } from '../inputs.ts'
import { type PileupJob, runPileup } from './job.ts'
import type { Piece } from './pieces.ts'
import { hasUrl, ROWS, readFrames, SHARD_RESULT, storedSetup } from './shard-records.ts'
import type { SpanSetup } from './span-counter.ts'

export interface ShardOptions extends ExecutorOptions {
  shards?: number
  /** Holds the folder in which the shards wait until all are done. By default that lies beside the output. */
  workDir?: string
  signal?: AbortSignal
  onShards?(done: number, all: number): void
}

/** By default a shard is some seconds of work. */
const SHARD_BYTES = 1024 * MB
const MIN_SHARDS = 4
/** As many as one of Slurm's arrays holds by default. */
const MAX_SHARDS = 1000

async function shardsFor(
  bams: readonly BamFile[],
  asked: number | undefined,
  { onNotice }: JobListener,
): Promise<number> {
  const indexed = await Promise.all(bams.map(bam => bam.indexed()))
  const without = bams.find((_, i) => !indexed[i])
  const bytes = bams.reduce((sum, bam) => sum + (bam.opened.source.size ?? 0), 0)
  if (!without) return asked ?? Math.max(MIN_SHARDS, Math.min(MAX_SHARDS, Math.ceil(bytes / SHARD_BYTES)))
  onNotice({
    level: 'warning',
    message: `${without.name} has no index, so ${asked ? 'each shard reads all of it' : 'there is only one shard'}.`,
  })
  return asked ?? 1
}

function workPathOf({ destination: { output, outDir } }: PileupJob, workDir: string | undefined): string {
  if (workDir !== undefined) return join(workDir, WORK_FOLDER)
  const target = outDir ?? output
  if (isStdout(target) || (outDir === undefined && statOf(target)?.isFile() === false))
    return workFolderBeside('pileup')
  if (outDir === undefined) withFileErrors(target, () => statSync(dirname(target)))
  return workFolderBeside(target)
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

  async function countShards(setup: SpanSetup, count: number): Promise<WorkFolder> {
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
    const work = WorkFolder.begin(path, 'pileup', settings, isSame ? earlier : undefined, isRemote)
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
      onNotice: listener.onNotice,
      onDone: () => void done++,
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
        remedy: 'Mend the cause, and run the same command again; the shards that are done are kept.',
      },
    )
  }

  async function* elsewhere(
    setup: SpanSetup,
    bams: readonly BamFile[],
  ): AsyncGenerator<SiteBatch | Piece, PileupCounts> {
    const count = await shardsFor(bams, options.shards, listener)
    const work = await withManagerLock(path, () => countShards(setup, count))
    const total = emptyCounts()
    for (const task of work.tasks()) {
      const { counts, bytes } = SHARD_RESULT(work.result(task).value, 'value')
      addCounts(total, counts)
      for (const frame of readFrames(work.pathOf('done', task, ROWS), bytes, bams[0].header.contigs)) {
        // Lets a signal through.
        await setImmediate()
        signal?.throwIfAborted()
        yield frame
      }
    }
    return total
  }

  const report = await runPileup(job, { ...listener, onProgress: () => signal?.throwIfAborted() }, elsewhere)
  removeTree(path)
  return report
}
