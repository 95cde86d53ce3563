import { fileURLToPath } from 'node:url'
import type { Notice } from '../core/notices.ts'
import { HOPELESS, UNFIT_MACHINE } from './attempt.ts'
import type { Machine, Orders } from './records.ts'
import type { WorkFolder } from './work-folder.ts'

/** Gets the tasks of a work folder tried somewhere. What became of them is read from the folder, never from here. */
export interface Executor {
  /** Resolves once the task is done, or will not be tried again. Throws if no task can be run. */
  run(task: string): Promise<void>
  /** Takes back whatever is not done. */
  close(): Promise<void>
}

export interface ExecutorContext {
  work: WorkFolder
  /** How often a task is tried. */
  attempts: number
  /** Aborted when the executor is closed. */
  signal: AbortSignal
  onNotice(notice: Notice): void
}

/** The command that tries tasks. Every bundle lies in a folder beside `cli`, or in it. */
export function taskCommand(work: WorkFolder, machine: Machine, tasks: Orders['tasks'], tethered: boolean): string[] {
  const orders: Orders = { machine, tethered, tasks, folder: work.path, run: work.run.id }
  return [process.execPath, fileURLToPath(new URL('../cli/task.cjs', import.meta.url)), JSON.stringify(orders)]
}

export interface Tried {
  /** It ended, which is told if the attempt could not say so itself. */
  how: string
  /** A failure is put down to the machine, and not counted against the task. */
  isExcused?: boolean
}

/** `once` makes one attempt. */
export async function withRetries(
  { work, attempts, signal }: ExecutorContext,
  task: string,
  once: (isLastTry: boolean, isRetry: boolean) => Promise<Tried>,
): Promise<void> {
  for (let tries = 1, isRetry = false; tries <= attempts; isRetry = true) {
    const before = work.failures(task).length
    const { how: message, isExcused } = await once(tries === attempts, isRetry)
    if (!isExcused) tries++
    if (signal.aborted || work.isDone(task)) return
    if (work.failures(task).length === before) work.addFailure(task, { code: 'executor', message })
    const code = work.lastFailure(task)?.code ?? 'executor'
    if (HOPELESS.includes(code) || UNFIT_MACHINE.includes(code)) return
  }
}
