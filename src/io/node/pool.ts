import { type MessagePort, parentPort, Worker, workerData } from 'node:worker_threads'
import { ModstreamError } from '../../core/errors.ts'
import { MB } from '../../core/limits.ts'

/** What a task gives out. Its `bytes` are copied, buffer and all: handing one over slows all typed arrays in V8. */
export interface Output {
  bytes?: Uint8Array
}

type Failure = Pick<ModstreamError, 'code' | 'problem' | 'file' | 'place' | 'remedy'> | { bug: unknown }
type Reply<Out> = { output: Out } | { done: true } | { failure: Failure }
type Request<Task> = { task: Task } | { taken: number }

/** How far a worker may run ahead of the output. This is what bounds memory when the reader is slow. */
const MAX_UNTAKEN = 48 * MB
/** Tasks give short-lived garbage only, which a small young generation frees sooner. */
const RESOURCE_LIMITS = { maxYoungGenerationSizeMb: 8 }

/** A value that someone is waiting to see change. */
class Signal {
  private wake: (() => void) | undefined

  notify(): void {
    this.wake?.()
  }

  async until(holds: () => boolean): Promise<void> {
    while (!holds()) {
      await new Promise<void>(resolve => {
        this.wake = resolve
      })
    }
  }
}

/** Runs tasks on worker threads that call `serve`, and gives their outputs in the order of the tasks. */
export async function* runInOrder<Setup, Task, Out extends Output>(
  script: URL,
  setup: Setup,
  tasks: readonly Task[],
  threads: number,
): AsyncIterable<Out> {
  const queues = tasks.map((): { reply: Reply<Out>; worker: Worker }[] => [])
  const changed = new Signal()
  let crash: { error: unknown } | undefined
  let next = 0
  const workers = Array.from({ length: Math.min(threads, tasks.length) }, () => {
    const worker = new Worker(script, { workerData: setup, resourceLimits: RESOURCE_LIMITS })
    let current = 0
    const assign = (): void => {
      current = next++
      if (current < tasks.length) worker.postMessage({ task: tasks[current] } satisfies Request<Task>)
    }
    worker.on('message', (reply: Reply<Out>) => {
      queues[current].push({ reply, worker })
      if ('done' in reply) assign()
      changed.notify()
    })
    worker.on('error', error => {
      crash ??= { error }
      changed.notify()
    })
    assign()
    return worker
  })
  try {
    for (const queue of queues) {
      for (;;) {
        await changed.until(() => queue.length > 0 || crash !== undefined)
        const { reply, worker } = queue.shift() ?? {}
        if (!reply || !worker) throw crash?.error
        if ('done' in reply) break
        if ('failure' in reply) throw revive(reply.failure)
        yield reply.output
        worker.postMessage({ taken: reply.output.bytes?.length ?? 0 } satisfies Request<Task>)
      }
    }
  } finally {
    await Promise.all(workers.map(worker => worker.terminate()))
  }
}

function revive(failure: Failure): unknown {
  return 'bug' in failure ? failure.bug : new ModstreamError(failure.code, failure.problem, failure)
}

/** The worker's side of `runInOrder`. `prepare` runs once, and returns the function that does a task. */
export function serve<Setup, Task, Out extends Output>(
  prepare: (setup: Setup) => Promise<(task: Task) => AsyncIterable<Out>>,
): void {
  const port = parentPort as MessagePort
  const changed = new Signal()
  let prepared: ReturnType<typeof prepare> | undefined
  let untaken = 0
  const send = (reply: Reply<Out>): void => port.postMessage(reply)

  async function run(task: Task): Promise<void> {
    try {
      prepared ??= prepare(workerData)
      for await (const output of (await prepared)(task)) {
        untaken += output.bytes?.length ?? 0
        send({ output })
        await changed.until(() => untaken < MAX_UNTAKEN)
      }
      send({ done: true })
    } catch (error) {
      if (!(error instanceof ModstreamError)) return send({ failure: { bug: error } })
      const { code, problem, file, place, remedy } = error
      send({ failure: { code, problem, file, place, remedy } })
    }
  }

  port.on('message', (request: Request<Task>) => {
    if ('task' in request) return void run(request.task)
    untaken -= request.taken
    changed.notify()
  })
}
