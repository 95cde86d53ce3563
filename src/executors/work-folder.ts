import { chmodSync, mkdirSync, renameSync, utimesSync } from 'node:fs'
import { hostname } from 'node:os'
import { join, resolve } from 'node:path'
import type { ErrorDetails } from '../core/errors.ts'
import { hasCode, ModstreamError } from '../core/errors.ts'
import { entriesUnder, makeFolder, removeTree } from '../io/node/folders.ts'
import { statOf } from '../io/node/output-files.ts'
import { flushToDisk, loadJson, namesIn, storeJson, uniqueName } from '../io/node/stored.ts'
import { systemCode, withFileErrors } from '../io/node/system-error.ts'
import {
  FAILURE,
  type Failure,
  FORMAT,
  HEARTBEAT,
  type Heartbeat,
  type Kind,
  type PROCESS,
  RESULT,
  type Result,
  RUN,
  type RunRecord,
  TASK,
  type Task,
  type TaskReference,
} from './records.ts'

/** The work folder's name inside an output folder. It is hidden, so that its BAMs are not mistaken for results. */
export const WORK_FOLDER = '.modstream'

const SUBFOLDERS = ['tasks', 'attempts', 'leftovers', 'done', 'failures', 'given-up', 'logs', 'slurm', 'hints']
/** A process on another machine that has been silent for this long is taken for dead. */
const MAX_SILENCE_MS = 60_000
const TASK_ID_DIGITS = 6

export const thisProcess = (): ReturnType<typeof PROCESS> => ({ host: hostname(), pid: process.pid })

/** Whether the process that keeps touching this file is still there. */
export function isAlive({ host, pid }: ReturnType<typeof PROCESS>, file: string): boolean {
  if (Date.now() - (statOf(file)?.mtimeMs ?? 0) > MAX_SILENCE_MS) return false
  try {
    // Signal 0 only asks whether the process exists.
    return host !== hostname() || process.kill(pid, 0)
  } catch (error) {
    return systemCode(error) === 'EPERM'
  }
}

/** The task id at the start of the name of a plan, an attempt or a failure. */
export const taskOf = (name: string): string => name.split('.')[0]

function loadRunRecord(path: string): RunRecord | undefined {
  return loadJson(join(path, 'run.json'), (value, at) => {
    const format = (value as Partial<RunRecord> | null)?.format
    if (typeof format !== 'number' || format <= FORMAT) return RUN(value, at)
    throw new ModstreamError('conflict', `this record has format ${format}, and this modstream knows ${FORMAT}`, {
      file: path,
      remedy: 'Use the later modstream that made it.',
    })
  })
}

/**
 * The one record of a run, on a file system that all its machines share. No queue or scheduler is trusted with any of it.
 *
 * An attempt at a task works in a folder of its own, and commits by renaming that to `done/TASK`, which can happen
 * only once. A new attempt first moves the folders of the earlier ones away, so that a late worker has nothing to rename.
 */
export class WorkFolder {
  readonly path: string
  readonly run: RunRecord

  private constructor(path: string, run: RunRecord) {
    this.path = resolve(path)
    this.run = run
  }

  static open(path: string): WorkFolder | undefined {
    const run = loadRunRecord(path)
    return run && new WorkFolder(path, run)
  }

  /**
   * Continues the `earlier` run under these settings, or starts a new run if there is none. `isPrivate` keeps other
   * users out of the folder.
   */
  static begin(
    path: string,
    kind: Kind,
    settings: unknown,
    earlier: WorkFolder | undefined,
    isPrivate = false,
  ): WorkFolder {
    if (!earlier) for (const subfolder of [...SUBFOLDERS, 'run.json']) removeTree(join(path, subfolder))
    removeTree(join(path, 'hints'))
    for (const subfolder of SUBFOLDERS) makeFolder(join(path, subfolder))
    const run = { format: FORMAT, kind, id: earlier?.run.id ?? uniqueName(), settings }
    if (isPrivate) withFileErrors(path, () => chmodSync(path, 0o700))
    storeJson(join(path, 'run.json'), run)
    return new WorkFolder(path, run)
  }

  /** A path inside the work folder. */
  pathOf(...names: string[]): string {
    return join(this.path, ...names)
  }

  /** What a worker needs in order to find this task. */
  reference(task: string): TaskReference {
    return { format: FORMAT, folder: this.path, run: this.run.id, task }
  }

  /** The ids of the tasks, in the order that they were planned. */
  tasks(): string[] {
    return namesIn(this.pathOf('tasks'))
      .filter(name => name.endsWith('.json'))
      .map(taskOf)
  }

  task(task: string): Task | undefined {
    return loadJson(this.pathOf('tasks', `${task}.json`), TASK)
  }

  /** Stores new tasks and returns their ids. An id is never used twice. */
  addTasks(tasks: readonly Task[]): string[] {
    const lastIdIn = (subfolder: string): number => Number(taskOf(namesIn(this.pathOf(subfolder)).at(-1) ?? '0'))
    const lastId = Math.max(lastIdIn('tasks'), lastIdIn('done'))
    return tasks.map((task, i) => {
      const id = `${lastId + i + 1}`.padStart(TASK_ID_DIGITS, '0')
      if (storeJson(this.pathOf('tasks', `${id}.json`), task, { skipFlush: true, once: true })) return id
      throw new ModstreamError('conflict', 'another modstream is at work here', { file: this.path })
    })
  }

  /**
   * Replaces a task's plan. A running attempt has the old plan, so it is stopped from committing. Its files are kept.
   */
  amend(id: string, task: Task): void {
    storeJson(this.pathOf('tasks', `${id}.json`), task)
    this.abandonAttempts(id)
  }

  /** Takes back a task that is no longer wanted, or whose results have been replaced. */
  retire(task: string): void {
    withFileErrors(this.path, () =>
      renameSync(this.pathOf('tasks', `${task}.json`), this.pathOf('tasks', `${task}.retired`)),
    )
    this.abandonAttempts(task)
    removeTree(this.pathOf('leftovers', task))
  }

  /** The ids of the tasks that are done. */
  done(): string[] {
    return namesIn(this.pathOf('done'))
  }

  isDone(task: string): boolean {
    return statOf(this.pathOf('done', task)) !== undefined
  }

  result(task: string): Result {
    const file = this.pathOf('done', task, 'result.json')
    const result = loadJson(file, RESULT)
    if (result) return result
    throw new ModstreamError('corrupt', 'this record is missing', {
      file,
      remedy: 'Delete its folder, and the work is done again.',
    })
  }

  /** Makes the folder of a new attempt, which is from then on the only one that can commit. Returns its name. */
  beginAttempt(task: string): string {
    const attempt = `${task}.${uniqueName()}`
    withFileErrors(this.path, () => mkdirSync(this.pathOf('attempts', attempt)))
    this.abandonAttempts(task, attempt)
    return attempt
  }

  /** The folders of earlier attempts. */
  leftovers(task: string): string[] {
    return namesIn(this.pathOf('leftovers', task)).map(name => this.pathOf('leftovers', task, name))
  }

  /** Records that an attempt is still running. */
  beat(attempt: string, heartbeat: Heartbeat): void {
    storeJson(this.pathOf('attempts', attempt, 'heartbeat.json'), heartbeat, { skipFlush: true })
  }

  /** The heartbeats of the running attempts, by the attempt's name. */
  heartbeats(): Map<string, Heartbeat> {
    const heartbeats = new Map<string, Heartbeat>()
    for (const attempt of namesIn(this.pathOf('attempts'))) {
      const file = this.pathOf('attempts', attempt, 'heartbeat.json')
      // A power cut may have left the file empty, and on NFS a replaced file is stale.
      const heartbeat = ignoringErrors(() => loadJson(file, HEARTBEAT))
      if (heartbeat && isAlive(heartbeat.by, file)) heartbeats.set(attempt, heartbeat)
    }
    return heartbeats
  }

  /**
   * Stores the result and flushes the attempt's files to disk. That is slow, so it comes before the last check that
   * the attempt may commit.
   */
  prepareCommit(attempt: string, result: Result): void {
    const folder = this.pathOf('attempts', attempt)
    storeJson(join(folder, 'result.json'), result)
    withFileErrors(folder, () => {
      for (const { path } of [...entriesUnder(folder), { path: folder }]) flushToDisk(path)
    })
  }

  /** Makes the attempt's folder the task's result. Throws if another attempt has begun since. */
  commit(attempt: string): void {
    const task = taskOf(attempt)
    withFileErrors(this.path, () => {
      renameSync(this.pathOf('attempts', attempt), this.pathOf('done', task))
      flushToDisk(this.pathOf('done'))
    })
  }

  /** Removes what a task no longer needs once it is done. */
  tidy(task: string): void {
    this.abandonAttempts(task)
    /**
     * Runs `work`, and returns undefined if it throws a ModstreamError. For steps whose failure should not end a
     * run.
     */
    for (const path of [this.pathOf('leftovers', task), this.pathOf('done', task, 'heartbeat.json')]) {
      ignoringErrors(() => removeTree(path))
    }
  }

  /** Moves an attempt's folder to the leftovers, where the next attempt can reuse its files. */
  abandon(attempt: string): void {
    const parent = this.pathOf('leftovers', taskOf(attempt))
    makeFolder(parent)
    try {
      withFileErrors(parent, () => renameSync(this.pathOf('attempts', attempt), join(parent, attempt)))
    } catch (error) {
      // It has just committed, or another attempt has moved it.
      if (!hasCode(error, 'not-found')) throw error
    }
  }

  /** The names of the failures so far, each task's in order. */
  failures(task?: string): string[] {
    return namesIn(this.pathOf('failures')).filter(name => task === undefined || taskOf(name) === task)
  }

  failure(name: string): Failure | undefined {
    return ignoringErrors(() => loadJson(this.pathOf('failures', name), FAILURE))
  }

  lastFailure(task: string): Failure | undefined {
    const name = this.failures(task).at(-1)
    return name === undefined ? undefined : this.failure(name)
  }

  addFailure(task: string, failure: Pick<Failure, 'code' | 'message'> & Partial<Failure>): void {
    storeJson(this.pathOf('failures', `${task}.${uniqueName()}.json`), failure, { skipFlush: true })
  }

  /** Moves away the folders of a task's attempts, so that they cannot commit. */
  private abandonAttempts(task: string, except?: string): void {
    for (const attempt of namesIn(this.pathOf('attempts'))) {
      if (taskOf(attempt) === task && attempt !== except) this.abandon(attempt)
    }
  }
}

/** For what is only shown or tidied, and so is not worth a failure. */
export function ignoringErrors<Value>(work: () => Value): Value | undefined {
  try {
    return work()
  } catch (error) {
    if (error instanceof ModstreamError) return undefined
    throw error
  }
}

/** Sets a file's modification time to now, as a sign of life. */
export function touch(path: string): void {
  ignoringErrors(() => withFileErrors(path, () => utimesSync(path, new Date(), new Date())))
}

/** Opens the work folder at `path`, if there is one. Throws if a run of another kind made it. */
export function openWorkFolderOf(kind: Kind, path: string, details: ErrorDetails): WorkFolder | undefined {
  const work = WorkFolder.open(path)
  if (!work || work.run.kind === kind) return work
  throw new ModstreamError('conflict', `this folder holds the record of a run of ${work.run.kind}`, details)
}
