import { appendFileSync } from 'node:fs'
import { hostname } from 'node:os'
import { type ErrorCode, ModstreamError, messageOf } from '../core/errors.ts'
import type { Notice } from '../core/notices.ts'
import { statOf } from '../io/node/output-files.ts'
import type { Failure, Heartbeat, Kind, Machine, TaskReference } from './records.ts'
import { noteRules } from './rules.ts'
import { thisProcess, WorkFolder } from './work-folder.ts'

/** How one attempt at a task is run. */
export interface AttemptOptions {
  kinds: TaskKinds
  machine: Machine
  /** True if the task is given up should this attempt fail. */
  isLastTry: boolean
  signal: AbortSignal
  /** Plain data that the task needs, and that its manager has kept out of the work folder, such as a signed URL. */
  secrets?: unknown
  /** Throws unless this worker may still commit. */
  confirm?(): Promise<void>
  onNotice?(notice: Notice): void
}

/** What the code of a task is given. It must check `data` and the run's settings, which come straight from disk. */
export interface TaskContext extends Pick<AttemptOptions, 'machine' | 'isLastTry' | 'signal' | 'secrets'> {
  work: WorkFolder
  data: unknown
  /** The attempt's folder. The files written here become the task's results when it is committed. */
  folder: string
  /** The folders of earlier attempts. */
  leftovers: string[]
  onLog(line: string): void
  onNotice(notice: Notice): void
  onProgress(progress: Heartbeat['progress']): void
}

/** Does one task, and returns the value that is stored in its result. */
export type TaskRunner = (context: TaskContext) => Promise<unknown>

/** For each kind of task, a function that loads its code. The executors get this table from their entry point. */
export type TaskKinds = Readonly<Record<Kind, () => Promise<TaskRunner>>>

const HEARTBEAT_MS = 1000
const MAX_NOTICES = 100

/** Errors that are the fault of the machine, so another machine may still do the task. */
export const MACHINE_ERRORS: readonly ErrorCode[] = ['no-program', 'bad-device']
/** Errors that a retry cannot fix. They would recur in this task, and in any other task with the same inputs. */
export const PERMANENT_ERRORS: readonly ErrorCode[] = [
  'bad-option',
  'bad-input',
  'bad-model',
  'bad-sample-sheet',
  'conflict',
  'unsorted',
  'reference-mismatch',
  'invalid-mod-tags',
  'bad-index',
]

/** The error for an attempt that was stopped from outside. */
export const interrupted = (problem: string): ModstreamError => new ModstreamError('interrupted', problem)

function openWorkFolder({ folder, run }: TaskReference): WorkFolder {
  const work = WorkFolder.open(folder)
  if (work?.run.id === run) return work
  if (work) throw new ModstreamError('not-found', 'the run has been started anew', { file: folder })
  throw new ModstreamError('not-found', `${hostname()} finds no run here`, {
    file: folder,
    remedy: 'Every machine must see the same files under the same paths.',
  })
}

/** The host's name, followed by the GPU if the task has one, such as `node3 cuda:1`. */
function workerName({ device }: Machine): string {
  return device?.startsWith('cuda:') ? `${hostname()} ${device}` : hostname()
}

/** Why an attempt failed. If it was stopped or taken over, the error that was thrown is only a symptom of that. */
function causeOfFailure(thrown: unknown, signal: AbortSignal, attemptFolder: string): unknown {
  if (signal.aborted) return signal.reason
  const isTakenOver = statOf(attemptFolder) === undefined
  return isTakenOver ? interrupted('another worker has taken it over') : thrown
}

/**
 * Tries a task once, and records how that ended. Returns the failure, unless the task is done.
 * It throws only if there is no work folder to record the failure in.
 */
export async function attemptTask(reference: TaskReference, options: AttemptOptions): Promise<Failure | undefined> {
  const { machine, isLastTry } = options
  const { task } = reference
  const work = openWorkFolder(reference)
  if (work.isDone(task)) return undefined
  const attempt = work.beginAttempt(task)
  const folder = work.pathOf('attempts', attempt)
  const log = work.pathOf('logs', `${attempt}.log`)
  const worker = workerName(machine)
  const heartbeat: Heartbeat = { by: thisProcess(), worker, progress: undefined, notices: [] }
  const startTime = performance.now()
  const writeFailure = new AbortController()
  const signal = AbortSignal.any([options.signal, writeFailure.signal])
  // Timers and callbacks have no caller to throw to, so a failed write aborts the attempt instead.
  const abortOnError = (step: () => void): void => {
    try {
      step()
    } catch (error) {
      writeFailure.abort(error)
    }
  }
  const writeHeartbeat = (): void => abortOnError(() => work.beat(attempt, heartbeat))
  const timer = setInterval(writeHeartbeat, HEARTBEAT_MS)
  try {
    writeHeartbeat()
    // The previous attempt may have committed just before it was moved away.
    if (!work.isDone(task)) {
      const planned = work.task(task)
      if (!planned) throw interrupted('the task has been withdrawn')
      const leftovers = work.leftovers(task)
      noteRules(folder, leftovers)
      const runTask = await options.kinds[work.run.kind]()
      const value = await runTask({
        work,
        data: planned.data,
        folder,
        leftovers,
        machine,
        isLastTry,
        signal,
        secrets: options.secrets,
        onLog: line => abortOnError(() => appendFileSync(log, `${line}\n`)),
        onProgress(progress) {
          heartbeat.progress = progress
        },
        onNotice(notice) {
          if (heartbeat.notices.length < MAX_NOTICES) heartbeat.notices.push(notice)
          options.onNotice?.(notice)
        },
      })
      work.prepareCommit(attempt, {
        worker,
        seconds: (performance.now() - startTime) / 1000,
        notices: heartbeat.notices,
        value,
      })
      await options.confirm?.()
      signal.throwIfAborted()
      work.commit(attempt)
    }
  } catch (thrown) {
    const error = causeOfFailure(thrown, options.signal, folder)
    const code = error instanceof ModstreamError ? error.code : 'executor'
    const failure = { code, message: messageOf(error), worker, log: statOf(log) && log }
    work.addFailure(task, failure)
    work.abandon(attempt)
    return failure
  } finally {
    clearInterval(timer)
  }
  work.tidy(task)
  return undefined
}
