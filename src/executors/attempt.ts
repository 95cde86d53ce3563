import { appendFileSync } from 'node:fs'
import { hostname } from 'node:os'
import { type ErrorCode, ModstreamError, messageOf } from '../core/errors.ts'
import type { Notice } from '../core/notices.ts'
import { statOf } from '../io/node/output-files.ts'
import type { Failure, Heartbeat, Kind, Machine, Ticket } from './records.ts'
import { noteRules } from './rules.ts'
import { thisProcess, WorkFolder } from './work-folder.ts'

export interface AttemptOptions {
  kinds: TaskKinds
  machine: Machine
  /** If it fails now, it is given up. */
  isLastTry: boolean
  signal: AbortSignal
  /** Throws unless this worker may still commit. */
  confirm?(): Promise<void>
  onNotice?(notice: Notice): void
}

/** What the code of a task is given. `data` and the run's settings come unchecked. */
export interface TaskContext extends Pick<AttemptOptions, 'machine' | 'isLastTry' | 'signal'> {
  work: WorkFolder
  data: unknown
  /** What is written here is committed. */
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

/** The machine's fault: another may do the task. */
export const UNFIT_MACHINE: readonly ErrorCode[] = ['no-program', 'bad-device']
/** These would only come again, in this task and in any other of the same inputs. */
export const HOPELESS: readonly ErrorCode[] = [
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

export const interrupted = (problem: string): ModstreamError => new ModstreamError('interrupted', problem)

function workOf({ folder, run }: Ticket): WorkFolder {
  const work = WorkFolder.open(folder)
  if (work?.run.id === run) return work
  throw new ModstreamError('not-found', work ? 'the run has been started anew' : `${hostname()} finds no run here`, {
    file: folder,
    remedy: work ? undefined : 'Every machine must see the same files under the same paths.',
  })
}

/**
 * Tries a task once, and records how that ended. Returns the failure, unless the task is done.
 * It throws only if there is no record to write to.
 */
export async function attemptTask(ticket: Ticket, circumstances: AttemptOptions): Promise<Failure | undefined> {
  const { machine, isLastTry } = circumstances
  const { task } = ticket
  const work = workOf(ticket)
  if (work.isDone(task)) return undefined
  const attempt = work.beginAttempt(task)
  const [folder, log] = [work.at('attempts', attempt), work.at('logs', `${attempt}.log`)]
  const worker = [hostname(), machine.device?.startsWith('cuda:') && machine.device].filter(Boolean).join(' ')
  const heartbeat: Heartbeat = { by: thisProcess(), worker, progress: undefined, notices: [] }
  const began = performance.now()
  const own = new AbortController()
  const signal = AbortSignal.any([circumstances.signal, own.signal])
  const isSuperseded = (): boolean => statOf(folder) === undefined
  const guarded = (step: () => void): void => {
    try {
      step()
    } catch (error) {
      own.abort(error)
    }
  }
  const beat = (): void => guarded(() => work.beat(attempt, heartbeat))
  const timer = setInterval(beat, HEARTBEAT_MS)
  try {
    beat()
    // The attempt before may have committed just before it was moved away.
    if (!work.isDone(task)) {
      const planned = work.task(task)
      if (!planned) throw interrupted('the task has been withdrawn')
      const leftovers = work.leftovers(task)
      noteRules(folder, leftovers)
      const value = await (await circumstances.kinds[work.run.kind]())({
        work,
        data: planned.data,
        folder,
        leftovers,
        machine,
        isLastTry,
        signal,
        onLog: line => guarded(() => appendFileSync(log, `${line}\n`)),
        onProgress: progress => void Object.assign(heartbeat, { progress }),
        onNotice(notice) {
          if (heartbeat.notices.length < MAX_NOTICES) heartbeat.notices.push(notice)
          circumstances.onNotice?.(notice)
        },
      })
      work.prepareCommit(attempt, {
        worker,
        seconds: (performance.now() - began) / 1000,
        notices: heartbeat.notices,
        value,
      })
      await circumstances.confirm?.()
      signal.throwIfAborted()
      work.commit(attempt)
    }
  } catch (thrown) {
    const error = circumstances.signal.aborted
      ? circumstances.signal.reason
      : isSuperseded()
        ? interrupted('another worker has taken it over')
        : thrown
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
