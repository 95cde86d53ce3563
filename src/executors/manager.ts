import { setMaxListeners } from 'node:events'
import { rmSync, writeFileSync } from 'node:fs'
import { hostname } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { ModstreamError } from '../core/errors.ts'
import type { Notice } from '../core/notices.ts'
import { makeFolder } from '../io/node/folders.ts'
import { load, store } from '../io/node/stored.ts'
import { explaining } from '../io/node/system-error.ts'
import { HOPELESS, UNFIT_MACHINE } from './attempt.ts'
import { openExecutor } from './choice.ts'
import type { Executor } from './executor.ts'
import { type ExecutorOptions, isRedis } from './options.ts'
import { type Failure, type Heartbeat, type Machine, PROCESS, type Result } from './records.ts'
import { isAlive, taskOf, thisProcess, tolerating, touch, type WorkFolder } from './work-folder.ts'

export interface ManagerListener {
  signal?: AbortSignal
  onNotice(notice: Notice): void
  /** The tasks have inputs of their own, so the failure of one says nothing of the others. */
  isOneOfMany?: boolean
  /** The caller reports why a task was given up, so no warning says the same. */
  reportsGivenUp?: boolean
  /** What a message calls a task. */
  nameOf?(task: string): string | undefined
  onDone?(task: string, result: Result): void
  /** Hears, several times a second, of the attempts that are under way. */
  onPoll?(running: readonly Heartbeat[]): void
}

const POLL_MS = 250
const SETTLE_MS = 100
const TOUCH_MS = 10_000
/** Tasks that may be given up before any has succeeded. Then the fault is taken not to be theirs. */
const MAX_FRUITLESS = 3

const withLog = ({ message, log }: Failure): string => (log ? `${message} The log is ${log}.` : message)

export const managerOf = (folder: string): ReturnType<typeof PROCESS> | undefined => {
  const file = join(folder, 'manager.json')
  const by = tolerating(() => load(file, PROCESS))
  return by && isAlive(by, file) ? by : undefined
}

/** Runs `work` as the only manager of a work folder. */
export async function asManager<Value>(folder: string, work: () => Promise<Value>): Promise<Value> {
  const [file, self] = [join(folder, 'manager.json'), thisProcess()]
  makeFolder(folder)
  let other = managerOf(folder)
  if (!other) {
    store(file, self)
    // Of two that start together, the one that wrote last goes on.
    await sleep(SETTLE_MS)
    other = managerOf(folder)
    if (other?.host === self.host && other.pid === self.pid) other = undefined
  }
  if (other)
    throw new ModstreamError('conflict', `another modstream is at work here (process ${other.pid} on ${other.host})`, {
      file: folder,
      remedy: 'Wait for it, or stop it. If it has died, try again in a minute.',
    })
  const timer = setInterval(() => touch(file), TOUCH_MS)
  try {
    return await work()
  } finally {
    clearInterval(timer)
    rmSync(file, { force: true })
  }
}

/** Hands tasks to an executor, and follows them in the work folder. */
export class Manager {
  /** Those that will not be tried again in this run. */
  readonly givenUp: string[] = []
  private readonly work: WorkFolder
  private readonly listener: ManagerListener
  private readonly hopeless: readonly string[]
  private readonly closing = new AbortController()
  private readonly pending = new Set<string>()
  private readonly told: Set<string>
  private readonly said = new Set<string>()
  /** By task: failures that are not told until it is known whether the caller will report them. */
  private readonly heldBack = new Map<string, Failure[]>()
  private executor: Executor | undefined
  private succeeded = 0

  private constructor(work: WorkFolder, options: ExecutorOptions, listener: ManagerListener) {
    this.work = work
    this.listener = listener
    // Among workers, one that is unfit leaves, and the others carry on.
    this.hopeless = listener.isOneOfMany ? [] : isRedis(options) ? HOPELESS : [...HOPELESS, ...UNFIT_MACHINE]
    this.told = new Set(work.failures())
  }

  /** Runs `feed`, which submits tasks, and then waits for them. However that ends, none is left with the executor. */
  static async run(
    work: WorkFolder,
    options: ExecutorOptions,
    machines: readonly Machine[],
    listener: ManagerListener,
    feed: (manager: Manager) => Promise<void> | void,
  ): Promise<string[]> {
    const manager = new Manager(work, options, listener)
    const { closing, pending } = manager
    const stop = (): void => closing.abort(listener.signal?.reason)
    listener.signal?.throwIfAborted()
    listener.signal?.addEventListener('abort', stop)
    // Each running task and each wait listens to it.
    setMaxListeners(0, closing.signal)
    const timer = setInterval(() => manager.guarded(() => manager.poll()), POLL_MS)
    try {
      manager.executor = await openExecutor(options, machines, {
        work,
        signal: closing.signal,
        onNotice: manager.sayOnce,
      })
      await feed(manager)
      while (pending.size > 0) await sleep(POLL_MS / 5, undefined, { signal: closing.signal })
      manager.poll()
      closing.signal.throwIfAborted()
      return manager.givenUp.filter(task => !work.isDone(task)).sort()
    } catch (error) {
      // The caller will report nothing now.
      for (const task of manager.heldBack.keys()) manager.tellHeldBack(task)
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

  submit(task: string): void {
    this.pending.add(task)
    rmSync(this.work.at('given-up', task), { force: true })
    this.executor?.run(task).then(
      () => this.guarded(() => this.conclude(task)),
      error => this.closing.abort(error),
    )
  }

  private readonly sayOnce = (notice: Notice): void => {
    if (!this.said.has(notice.message)) this.listener.onNotice(notice)
    this.said.add(notice.message)
  }

  private guarded(step: () => void): void {
    try {
      if (!this.signal.aborted) step()
    } catch (error) {
      this.closing.abort(error)
    }
  }

  private poll(): void {
    const { work } = this
    this.tellFailures()
    for (const task of work.done()) if (this.pending.has(task)) this.conclude(task)
    const running = [...work.heartbeats()].flatMap(([attempt, beat]) =>
      this.pending.has(taskOf(attempt)) ? [beat] : [],
    )
    for (const { notices } of running) notices.forEach(this.sayOnce)
    this.listener.onPoll?.(running)
  }

  private tellFailures(): void {
    for (const name of this.work.failures().filter(each => !this.told.has(each))) {
      const failure = this.work.failure(name)
      if (!failure) continue
      const task = taskOf(name)
      this.told.add(name)
      if (this.hopeless.includes(failure.code))
        throw new ModstreamError(failure.code, withLog(failure).replace(/\.$/, ''))
      if (this.listener.reportsGivenUp) this.heldBack.set(task, [...(this.heldBack.get(task) ?? []), failure])
      else this.listener.onNotice(this.warningOf(task, failure))
    }
  }

  private warningOf(task: string, failure: Failure): Notice {
    const name = this.listener.nameOf?.(task) ?? `Batch ${Number(task)}`
    const place = failure.worker && failure.worker !== hostname() ? ` on ${failure.worker}` : ''
    return { level: 'warning', message: `${name}${place}: ${withLog(failure)}` }
  }

  /** Tells each of a task's failures once, except for the message that the caller reports. */
  private tellHeldBack(task: string, reported?: string): void {
    for (const failure of this.heldBack.get(task) ?? [])
      if (failure.message !== reported) this.sayOnce(this.warningOf(task, failure))
  }

  private conclude(task: string): void {
    const { work } = this
    if (!this.pending.has(task)) return
    this.tellFailures()
    this.pending.delete(task)
    if (work.isDone(task)) {
      const result = work.result(task)
      this.succeeded++
      this.tellHeldBack(task)
      result.notices.forEach(this.sayOnce)
      this.listener.onDone?.(task, result)
      return
    }
    explaining(work.path, () => writeFileSync(work.at('given-up', task), ''))
    this.tellHeldBack(task, work.lastFailure(task)?.message)
    if (
      this.givenUp.push(task) < MAX_FRUITLESS ||
      this.succeeded > 0 ||
      this.pending.size === 0 ||
      this.listener.isOneOfMany
    )
      return
    throw new ModstreamError(
      'program-failed',
      `the first ${MAX_FRUITLESS} batches have all failed, so the others are not tried`,
      {
        remedy: 'Mend the cause, and run the same command again.',
      },
    )
  }
}
