import { setMaxListeners } from 'node:events'
import { rmSync, writeFileSync } from 'node:fs'
import { hostname } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { ModstreamError } from '../core/errors.ts'
import { type Notice, type OnNotice, withoutRepeats } from '../core/notices.ts'
import { makeFolder } from '../io/node/folders.ts'
import { loadJson, storeJson } from '../io/node/stored.ts'
import { withFileErrors } from '../io/node/system-error.ts'
import { MACHINE_ERRORS, PERMANENT_ERRORS } from './attempt.ts'
import type { Executor } from './executor.ts'
import { openExecutor } from './open-executor.ts'
import { type ExecutorOptions, isRedis } from './options.ts'
import { type Failure, type Heartbeat, type Machine, PROCESS, type Result } from './records.ts'
import { ignoringErrors, isAlive, taskOf, thisProcess, touch, type WorkFolder } from './work-folder.ts'

/** How a manager's caller follows and stops the run. */
export interface ManagerListener {
  signal?: AbortSignal
  onNotice(notice: Notice): void
  /** What the tasks need and the work folder must not hold. It reaches only the tasks of the local executor. */
  secrets?: unknown
  /** The tasks have inputs of their own, so the failure of one says nothing of the others. */
  hasIndependentTasks?: boolean
  /** The caller reports why a task was given up, so no warning says the same. */
  reportsGivenUp?: boolean
  /** What a message calls a task. */
  nameOf?(task: string): string | undefined
  onDone?(task: string, result: Result): void
  /** Called several times a second with the heartbeats of the running attempts. */
  onPoll?(running: readonly Heartbeat[]): void
}

const POLL_MS = 250
const CLAIM_WAIT_MS = 100
const TOUCH_MS = 10_000
/** If this many tasks are given up before any succeeds, the fault is probably in the set-up, and the run ends. */
const MAX_FAILURES_BEFORE_A_SUCCESS = 3

const withLog = ({ message, log }: Failure): string => (log ? `${message} The log is ${log}.` : message)

/** The process that is managing a work folder now, if there is one. */
export const runningManager = (folder: string): ReturnType<typeof PROCESS> | undefined => {
  const file = join(folder, 'manager.json')
  const manager = ignoringErrors(() => loadJson(file, PROCESS))
  return manager && isAlive(manager, file) ? manager : undefined
}

/** Runs `work` as the only manager of a work folder. */
export async function withManagerLock<Value>(folder: string, work: () => Promise<Value>): Promise<Value> {
  const file = join(folder, 'manager.json')
  const ownProcess = thisProcess()
  makeFolder(folder)
  let other = runningManager(folder)
  if (!other) {
    storeJson(file, ownProcess)
    // If two managers start together, the one that wrote the file last continues.
    await sleep(CLAIM_WAIT_MS)
    other = runningManager(folder)
    if (other?.host === ownProcess.host && other.pid === ownProcess.pid) other = undefined
  }
  if (other) {
    throw new ModstreamError('conflict', `another modstream is at work here (process ${other.pid} on ${other.host})`, {
      file: folder,
      remedy: 'Wait for it, or stop it. If it has died, try again in a minute.',
    })
  }
  const timer = setInterval(() => touch(file), TOUCH_MS)
  try {
    return await work()
  } finally {
    clearInterval(timer)
    rmSync(file, { force: true })
  }
}

/** The errors of one task that end the whole run. */
function fatalErrorsOf(options: ExecutorOptions, listener: ManagerListener): readonly string[] {
  if (listener.hasIndependentTasks) return []
  // A Redis worker whose machine is at fault leaves, and the other workers carry on.
  if (isRedis(options)) return PERMANENT_ERRORS
  return [...PERMANENT_ERRORS, ...MACHINE_ERRORS]
}

/** Hands tasks to an executor, and follows them in the work folder. */
export class Manager {
  /** The tasks that will not be tried again in this run. */
  readonly givenUp: string[] = []
  private readonly work: WorkFolder
  private readonly listener: ManagerListener
  private readonly fatalErrors: readonly string[]
  private readonly closing = new AbortController()
  private readonly pending = new Set<string>()
  private readonly seenFailures: Set<string>
  private readonly notifyOnce: OnNotice
  /** By task: failures whose warning waits until it is known whether the caller will report them. */
  private readonly deferredFailures = new Map<string, Failure[]>()
  private executor: Executor | undefined
  private succeeded = 0

  private constructor(work: WorkFolder, options: ExecutorOptions, listener: ManagerListener) {
    this.work = work
    this.listener = listener
    this.notifyOnce = withoutRepeats(notice => listener.onNotice(notice))
    this.fatalErrors = fatalErrorsOf(options, listener)
    this.seenFailures = new Set(work.failures())
  }

  /**
   * Calls `submitTasks`, waits for the tasks that it submits, and returns those that were given up. However the run
   * ends, no task is left with the executor.
   */
  static async run(
    work: WorkFolder,
    options: ExecutorOptions,
    machines: readonly Machine[],
    listener: ManagerListener,
    submitTasks: (manager: Manager) => Promise<void> | void,
  ): Promise<string[]> {
    const manager = new Manager(work, options, listener)
    const { closing, pending } = manager
    const stop = (): void => closing.abort(listener.signal?.reason)
    listener.signal?.throwIfAborted()
    listener.signal?.addEventListener('abort', stop)
    // Each running task and each wait listens to it.
    setMaxListeners(0, closing.signal)
    const timer = setInterval(() => manager.abortOnError(() => manager.poll()), POLL_MS)
    try {
      manager.executor = await openExecutor(options, machines, {
        work,
        signal: closing.signal,
        onNotice: manager.notifyOnce,
        secrets: listener.secrets,
      })
      await submitTasks(manager)
      while (pending.size > 0) await sleep(POLL_MS / 5, undefined, { signal: closing.signal })
      manager.poll()
      closing.signal.throwIfAborted()
      return manager.givenUp.filter(task => !work.isDone(task)).sort()
    } catch (error) {
      // The caller will not get to report these failures now.
      for (const task of manager.deferredFailures.keys()) manager.reportDeferredFailures(task)
      throw closing.signal.aborted ? closing.signal.reason : error
    } finally {
      clearInterval(timer)
      closing.abort()
      listener.signal?.removeEventListener('abort', stop)
      await manager.executor?.close()
    }
  }

  /** Aborted once the run has failed as a whole, or been stopped. */
  get signal(): AbortSignal {
    return this.closing.signal
  }

  /** Hands a planned task to the executor. */
  submit(task: string): void {
    this.pending.add(task)
    rmSync(this.work.pathOf('given-up', task), { force: true })
    this.executor?.run(task).then(
      () => this.abortOnError(() => this.finishTask(task)),
      error => this.closing.abort(error),
    )
  }

  private abortOnError(step: () => void): void {
    try {
      if (!this.signal.aborted) step()
    } catch (error) {
      this.closing.abort(error)
    }
  }

  private poll(): void {
    const { work } = this
    this.reportNewFailures()
    for (const task of work.done()) if (this.pending.has(task)) this.finishTask(task)
    const running = [...work.heartbeats()].flatMap(([attempt, beat]) =>
      this.pending.has(taskOf(attempt)) ? [beat] : [],
    )
    for (const { notices } of running) notices.forEach(this.notifyOnce)
    this.listener.onPoll?.(running)
  }

  private reportNewFailures(): void {
    for (const name of this.work.failures().filter(name => !this.seenFailures.has(name))) {
      const failure = this.work.failure(name)
      if (!failure) continue
      const task = taskOf(name)
      this.seenFailures.add(name)
      if (this.fatalErrors.includes(failure.code)) {
        throw new ModstreamError(failure.code, withLog(failure).replace(/\.$/, ''))
      }
      if (this.listener.reportsGivenUp) {
        this.deferredFailures.set(task, [...(this.deferredFailures.get(task) ?? []), failure])
      } else this.listener.onNotice(this.warningOf(task, failure))
    }
  }

  private warningOf(task: string, failure: Failure): Notice {
    const name = this.listener.nameOf?.(task) ?? `Batch ${Number(task)}`
    const place = failure.worker && failure.worker !== hostname() ? ` on ${failure.worker}` : ''
    return { level: 'warning', message: `${name}${place}: ${withLog(failure)}` }
  }

  /** Warns once of each of a task's failures, except for the message that the caller reports. */
  private reportDeferredFailures(task: string, reported?: string): void {
    for (const failure of this.deferredFailures.get(task) ?? []) {
      if (failure.message !== reported) this.notifyOnce(this.warningOf(task, failure))
    }
  }

  private finishTask(task: string): void {
    const { work } = this
    if (!this.pending.has(task)) return
    this.reportNewFailures()
    this.pending.delete(task)
    if (work.isDone(task)) {
      const result = work.result(task)
      this.succeeded++
      this.reportDeferredFailures(task)
      result.notices.forEach(this.notifyOnce)
      this.listener.onDone?.(task, result)
      return
    }
    withFileErrors(work.path, () => writeFileSync(work.pathOf('given-up', task), ''))
    this.reportDeferredFailures(task, work.lastFailure(task)?.message)
    this.givenUp.push(task)
    if (this.givenUp.length < MAX_FAILURES_BEFORE_A_SUCCESS) return
    if (this.succeeded > 0 || this.pending.size === 0 || this.listener.hasIndependentTasks) return
    throw new ModstreamError(
      'program-failed',
      `the first ${MAX_FAILURES_BEFORE_A_SUCCESS} batches have all failed, so the others are not tried`,
      {
        remedy: 'Fix the cause, and run the same command again.',
      },
    )
  }
}
