import { basename, dirname, join } from 'node:path'
import { ModstreamError } from '../core/errors.ts'
import { isFolder } from '../io/node/folders.ts'
import { load, namesIn } from '../io/node/stored.ts'
import { correctionOf } from './corrections.ts'
import { managerOf } from './manager.ts'
import { PENDING, PENDING_RECORD, SET_ASIDE } from './records.ts'
import { taskOf, tolerating, WORK_FOLDER, WorkFolder } from './work-folder.ts'

export interface BatchStatus {
  /** From 1. */
  batch: number
  state: 'waiting' | 'running' | 'done' | 'failed'
  /** Such as "10 files, 40000 reads". */
  holds: string
  /** Attempts that have failed or been cut short, in all runs. */
  failures: number
  /** The machine and GPU that has it, or had it last. */
  worker: string | undefined
  /** So far, while it is being basecalled. */
  reads: number | undefined
  seconds: number | undefined
  /** Why its last attempt failed, unless it is done. */
  problem: string | undefined
  /** Why Slurm has not started its job, such as `PartitionTimeLimit`. */
  pendingReason?: string
  /** Set if an earlier release did it by a rule that has been corrected. `isRedone` says whether a rerun mends that. */
  outdated?: { explanation: string; isRedone: boolean }
}

export interface RunStatus {
  kind: string
  /** The process that manages the run, if one does. */
  manager: { host: string; pid: number } | undefined
  batches: BatchStatus[]
  setAside: { file: string; reason: string }[]
}

export const SET_ASIDE_RECORD = 'set-aside.json'

/** The work folder of an output that is a file. */
export const workFolderBeside = (output: string): string => join(dirname(output), `.${basename(output)}${WORK_FOLDER}`)

/** How far the run that writes to `output`, a folder or a file, has come. It changes nothing, and needs no executor. */
export function readStatus(output: string): RunStatus {
  const places = isFolder(output)
    ? [join(output, WORK_FOLDER), output, workFolderBeside(output)]
    : [workFolderBeside(output)]
  const work = places.map(WorkFolder.open).find(Boolean)
  if (!work)
    throw new ModstreamError('not-found', 'there is no record of a run here', {
      file: output,
      remedy:
        'Give the --out-dir of basecall, methylome or amplicon, or the output of a pileup with --executor that has not finished.',
    })
  const running = new Map(Array.from(work.heartbeats(), ([attempt, beat]) => [taskOf(attempt), beat]))
  const [done, givenUp, failures] = [new Set(work.done()), new Set(namesIn(work.at('given-up'))), work.failures()]
  const manager = managerOf(work.path)
  // Only a manager that is at work keeps this record true.
  const pending = manager && tolerating(() => load(work.at('hints', PENDING_RECORD), PENDING))
  const pendingReasons = new Map(pending?.map(({ task, reason }) => [task, reason]))
  const batches = work.tasks().map((task): BatchStatus => {
    const own = failures.filter(name => taskOf(name) === task)
    const result = done.has(task) ? work.result(task) : undefined
    const failure = result || own.length === 0 ? undefined : work.failure(own[own.length - 1])
    const beat = result ? undefined : running.get(task)
    const correction = correctionOf(work, task)
    return {
      batch: Number(task),
      state: result ? 'done' : beat ? 'running' : givenUp.has(task) ? 'failed' : 'waiting',
      holds: work.task(task)?.label ?? '',
      failures: own.length,
      worker: (result ?? beat ?? failure)?.worker,
      reads: beat?.progress?.reads,
      seconds: result?.seconds,
      problem: failure?.message,
      pendingReason: result || beat ? undefined : pendingReasons.get(task),
      outdated: correction && { explanation: correction.explanation, isRedone: correction.isRedone },
    }
  })
  return {
    kind: work.run.kind,
    manager,
    batches,
    setAside: load(work.at(SET_ASIDE_RECORD), SET_ASIDE) ?? [],
  }
}
