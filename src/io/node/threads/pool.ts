// This folder runs tasks on worker threads, and knows nothing of reads. `WorkerPool` is the main thread's side, and
// `serve` the worker's. The pool keeps the order of the tasks, holds workers back when the consumer is slow, and turns
// the death of a worker into an error. src/jobs/parallel cuts inputs into such tasks.

import { serialize } from 'node:v8'
import { Condition } from '../../../core/condition.ts'
import { MB } from '../../../core/limits.ts'
import { type Chunk, type SharedSetup, toError } from './messages.ts'
import { type TaskEvent, WorkerHandle } from './worker-handle.ts'

export { workerScript } from './worker-handle.ts'

/** The input that may wait in one worker. It must hold a whole task, or the next task could not start. */
export const MAX_WAITING_INPUT_BYTES = 24 * MB
/** Tasks that may be started, for each worker, before the first of them has been consumed. */
const TASKS_AHEAD = 4

export interface Task {
  /** Plain data that tells the worker what to do. */
  description: unknown
  /** Chunks whose buffers are transferred to the worker. It is read to its end before the next task is asked for. */
  input?: AsyncIterator<Chunk, unknown>
}

/** A task's chunks come first, and then its result. A chunk's bytes hold only until the next step. */
export type PoolOutput<OwnTask extends Task> = { chunk: Chunk } | { task: OwnTask; result: unknown }

interface StartedTask<OwnTask> {
  task: OwnTask
  events: TaskEvent[]
}

/** One call of `WorkerPool.run`. */
interface RunState<OwnTask> {
  /** In order. The first is the one whose output is being consumed. */
  started: StartedTask<OwnTask>[]
  hasStartedAll: boolean
  /** What went wrong in making the tasks or their input. It is thrown in its turn. */
  inputError: { error: unknown } | undefined
}

let nextSetupId = 0

/** Serialises a setup into memory that all workers can read. */
export function shareSetup(setup: unknown): SharedSetup {
  const bytes = serialize(setup)
  const serialised = new Uint8Array(new SharedArrayBuffer(bytes.length))
  serialised.set(bytes)
  return { id: nextSetupId++, serialised }
}

export interface PoolOptions {
  /** A module that calls `serve`. */
  script: URL
  workerData?: unknown
  /** The most workers to start. Each is started only when a task finds all the others busy. */
  size: number
  signal?: AbortSignal
}

/** Worker threads that stay warm from one run to the next. Close it when done. */
export class WorkerPool {
  private readonly options: PoolOptions
  private readonly workers: WorkerHandle[] = []
  private readonly changed = new Condition()
  private readonly notify = (): void => this.changed.notify()
  private isClosed = false

  constructor(options: PoolOptions) {
    this.options = options
    options.signal?.addEventListener('abort', this.notify)
  }

  /** Does the tasks, and gives their output in the order of the tasks. Leaving early, or an error, closes the pool. */
  async *run<OwnTask extends Task>(
    setup: SharedSetup,
    tasks: AsyncIterable<OwnTask> | Iterable<OwnTask>,
  ): AsyncGenerator<PoolOutput<OwnTask>, void> {
    const state: RunState<OwnTask> = { started: [], hasStartedAll: false, inputError: undefined }
    let isComplete = false
    // This is not awaited, since it may be waiting on a pipe. Closing the input ends it.
    this.startAll(setup, tasks, state)
    try {
      for (;;) {
        await this.waitUntil(() => state.started.length > 0 || state.hasStartedAll)
        if (state.started.length === 0) break
        yield* this.outputOf(state.started[0], state)
        state.started.shift()
        this.notify()
      }
      if (state.inputError) throw state.inputError.error
      isComplete = true
    } finally {
      if (!isComplete) await this.close()
    }
  }

  async close(): Promise<void> {
    this.isClosed = true
    this.options.signal?.removeEventListener('abort', this.notify)
    this.notify()
    await Promise.all(this.workers.map(worker => worker.terminate()))
  }

  private async *outputOf<OwnTask extends Task>(
    { task, events }: StartedTask<OwnTask>,
    state: RunState<OwnTask>,
  ): AsyncGenerator<PoolOutput<OwnTask>, void> {
    for (;;) {
      await this.waitUntil(() => events.length > 0)
      const event = events.shift() as TaskEvent
      if (event.type === 'failed') throw toError(event.failure, state.inputError?.error)
      if (event.type === 'done') return yield { task, result: event.result }
      for (const chunk of event.chunks) yield { chunk }
      event.release()
    }
  }

  /** Waits for a condition. Throws if a worker dies, the signal aborts, or the pool is closed. */
  private async waitUntil(isMet: () => boolean): Promise<void> {
    const { signal } = this.options
    const deadWorker = (): WorkerHandle | undefined => this.workers.find(worker => worker.death)
    await this.changed.until(() => isMet() || this.isClosed || signal?.aborted === true || deadWorker() !== undefined)
    signal?.throwIfAborted()
    if (this.isClosed) throw new Error('the worker pool has been closed')
    const death = deadWorker()?.death
    if (death) throw death
  }

  private async startAll<OwnTask extends Task>(
    setup: SharedSetup,
    tasks: AsyncIterable<OwnTask> | Iterable<OwnTask>,
    state: RunState<OwnTask>,
  ): Promise<void> {
    const { size } = this.options
    const hasRoom = (): boolean => this.workers.length < size || this.workers.some(worker => !worker.isBusy)
    try {
      for await (const task of tasks) {
        await this.waitUntil(() => hasRoom() && state.started.length < TASKS_AHEAD * size)
        const worker = this.workers.find(each => !each.isBusy) ?? this.addWorker()
        state.started.push({ task, events: worker.start(setup, task.description) })
        this.notify()
        if (task.input) await this.feed(worker, task.input)
      }
    } catch (error) {
      state.inputError = { error }
    }
    state.hasStartedAll = true
    this.notify()
  }

  private async feed(worker: WorkerHandle, input: AsyncIterator<Chunk, unknown>): Promise<void> {
    try {
      let next = await input.next()
      while (!next.done) {
        // A task may finish without reading all its input, which is then dropped.
        if (worker.isBusy) worker.feed(next.value)
        await this.waitUntil(() => worker.unusedInputBytes < MAX_WAITING_INPUT_BYTES || !worker.isBusy)
        next = await input.next()
      }
      worker.send({ type: 'inputEnded', ending: next.value })
    } catch (error) {
      worker.send({ type: 'inputFailed' })
      throw error
    }
  }

  private addWorker(): WorkerHandle {
    const worker = new WorkerHandle(this.options.script, this.options.workerData, this.notify)
    this.workers.push(worker)
    return worker
  }
}
