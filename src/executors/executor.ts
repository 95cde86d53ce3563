// This folder gets tasks done on this machine (local.ts), on Slurm (slurm/) or through a Redis queue (redis.ts).
// A manager (manager.ts) hands the tasks to an executor, which has each one attempted somewhere (attempt.ts).
// All of them record what happened in a shared work folder (work-folder.ts), which is the place to read next.
// The code of the tasks is not here: the entry points pass it in.

import { fileURLToPath } from 'node:url'
import type { Notice } from '../core/notices.ts'
import { MACHINE_ERRORS, PERMANENT_ERRORS } from './attempt.ts'
import type { Machine, TaskProcessArgument } from './records.ts'
import type { WorkFolder } from './work-folder.ts'

/**
 * Has the tasks of a work folder attempted somewhere. Their results are read from the folder, never from the executor.
 */
export interface Executor {
  /** Resolves once the task is done, or will not be tried again. Throws if no task can be run. */
  run(task: string): Promise<void>
  /** Cancels the tasks that are not done. */
  close(): Promise<void>
}

/** What every executor is given. */
export interface ExecutorContext {
  work: WorkFolder
  /** How often a task is tried. */
  attempts: number
  /** Aborted when the executor is closed. */
  signal: AbortSignal
  onNotice(notice: Notice): void
  /** As in `AttemptOptions`. Only the local executor hands them on. */
  secrets?: unknown
}

/**
 * The command line of a process that attempts a task. The relative path works because every bundle is in `cli` or in a
 * folder beside it.
 */
export function taskCommand(
  work: WorkFolder,
  machine: Machine,
  tasks: TaskProcessArgument['tasks'],
  exitsWithParent: boolean,
  awaitsSecrets?: boolean,
): string[] {
  const argument: TaskProcessArgument = {
    machine,
    tethered: exitsWithParent,
    awaitsSecrets,
    tasks,
    folder: work.path,
    run: work.run.id,
  }
  return [process.execPath, fileURLToPath(new URL('../cli/task.cjs', import.meta.url)), JSON.stringify(argument)]
}

/** How an attempt ended, as its executor saw it. */
export interface AttemptEnd {
  /** Recorded as the failure if the attempt died without recording one. */
  message: string
  /** If true, a failure is blamed on the machine, and is not counted against the task. */
  isMachineSuspected?: boolean
}

/** Calls `attemptOnce` until the task is done, has used up its attempts, or fails in a way that a retry cannot fix. */
export async function withRetries(
  { work, attempts, signal }: ExecutorContext,
  task: string,
  attemptOnce: (isLastTry: boolean, isRetry: boolean) => Promise<AttemptEnd>,
): Promise<void> {
  let attemptNumber = 1
  let isRetry = false
  while (attemptNumber <= attempts) {
    const failuresBefore = work.failures(task).length
    const { message, isMachineSuspected } = await attemptOnce(attemptNumber === attempts, isRetry)
    isRetry = true
    if (!isMachineSuspected) attemptNumber++
    if (signal.aborted || work.isDone(task)) return
    if (work.failures(task).length === failuresBefore) work.addFailure(task, { code: 'executor', message })
    const code = work.lastFailure(task)?.code ?? 'executor'
    if (PERMANENT_ERRORS.includes(code) || MACHINE_ERRORS.includes(code)) return
  }
}
