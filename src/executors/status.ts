import { basename, dirname, join } from 'node:path'
import { ModstreamError } from '../core/errors.ts'
import { isFolder } from '../io/node/folders.ts'
import { loadJson, namesIn } from '../io/node/stored.ts'
import { correctionOf } from './corrections.ts'
import { runningManager } from './manager.ts'
import { PENDING, PENDING_RECORD, SET_ASIDE } from './records.ts'
import { ignoringErrors, taskOf, WORK_FOLDER, WorkFolder } from './work-folder.ts'

/** The state of one batch, sample or shard of a run. */
export interface BatchStatus {
  /** The batch's number, counted from 1. */
  batch: number
  state: 'waiting' | 'running' | 'done' | 'failed'
  /** Such as "10 files, 40000 reads". */
  holds: string
  /** Attempts that have failed or been cut short, in all runs. */
  failures: number
  /** The machine and GPU that has it, or had it last. */
  worker: string | undefined
  /** The reads so far, while the batch is being basecalled. */
  reads: number | undefined
  /** How long it took, once it is done. */
  seconds: number | undefined
  /** Why its last attempt failed, unless it is done. */
  problem: string | undefined
  /** Why Slurm has not started its job, such as `PartitionTimeLimit`. */
  pendingReason?: string
  /** Set if an earlier release did it by a rule that has been corrected. `isRedone` says whether a rerun fixes that. */
  outdated?: { explanation: string; isRedone: boolean }
}

/** What `readStatus` returns. */
export interface RunStatus {
  /** `basecall`, `methylome`, `amplicon` or `pileup`. */
  kind: string
  /** The process that manages the run, if one does. */
  manager: { host: string; pid: number } | undefined
  batches: BatchStatus[]
  /** The input files that could not be used. */
  setAside: { file: string; reason: string }[]
}

export const SET_ASIDE_RECORD = 'set-aside.json'

/** The work folder of an output that is a file. */
export const workFolderBeside = (output: string): string => join(dirname(output), `.${basename(output)}${WORK_FOLDER}`)

function stateOf(isDone: boolean, isRunning: boolean, isGivenUp: boolean): BatchStatus['state'] {
  if (isDone) return 'done'
  if (isRunning) return 'running'
  return isGivenUp ? 'failed' : 'waiting'
}

/**
 * Returns the progress of the run that writes to `output`, which is a folder or a file. It changes nothing, and needs
 * no executor.
 *
 * @example
 * const failed = readStatus('out').batches.filter(batch => batch.state === 'failed')
 */
export function readStatus(output: string): RunStatus {
  const candidates = isFolder(output)
    ? [join(output, WORK_FOLDER), output, workFolderBeside(output)]
    : [workFolderBeside(output)]
  const work = candidates.map(WorkFolder.open).find(Boolean)
  if (!work) {
    throw new ModstreamError('not-found', 'there is no record of a run here', {
      file: output,
      remedy:
        'Give the --out-dir of basecall, methylome or amplicon, or the output of a pileup with --executor that has not finished.',
    })
  }
  const running = new Map(Array.from(work.heartbeats(), ([attempt, heartbeat]) => [taskOf(attempt), heartbeat]))
  const done = new Set(work.done())
  const givenUp = new Set(namesIn(work.pathOf('given-up')))
  const failures = work.failures()
  const manager = runningManager(work.path)
  // Only a manager that is at work keeps this record true.
  const pending = manager && ignoringErrors(() => loadJson(work.pathOf('hints', PENDING_RECORD), PENDING))
  const pendingReasons = new Map(pending?.map(({ task, reason }) => [task, reason]))
  const batches = work.tasks().map((task): BatchStatus => {
    const taskFailures = failures.filter(name => taskOf(name) === task)
    const result = done.has(task) ? work.result(task) : undefined
    const failure =
      result || taskFailures.length === 0 ? undefined : work.failure(taskFailures[taskFailures.length - 1])
    const heartbeat = result ? undefined : running.get(task)
    const correction = correctionOf(work, task)
    return {
      batch: Number(task),
      state: stateOf(result !== undefined, heartbeat !== undefined, givenUp.has(task)),
      holds: work.task(task)?.label ?? '',
      failures: taskFailures.length,
      worker: (result ?? heartbeat ?? failure)?.worker,
      reads: heartbeat?.progress?.reads,
      seconds: result?.seconds,
      problem: failure?.message,
      pendingReason: result || heartbeat ? undefined : pendingReasons.get(task),
      outdated: correction && { explanation: correction.explanation, isRedone: correction.isRedone },
    }
  })
  return {
    kind: work.run.kind,
    manager,
    batches,
    setAside: loadJson(work.pathOf(SET_ASIDE_RECORD), SET_ASIDE) ?? [],
  }
}
