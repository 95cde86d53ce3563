import { Worker, type WorkerOptions } from 'node:worker_threads'
import { ModstreamError, messageOf } from '../../../core/errors.ts'
import { systemCode } from '../system-error.ts'
import type { Chunk, Failure, Reply, Request, SharedSetup } from './messages.ts'

/** Tasks make short-lived garbage only, which a small young generation frees sooner. */
const RESOURCE_LIMITS = { maxYoungGenerationSizeMb: 8 }

/** What a task has sent back, in the order that it came. */
export type TaskEvent =
  | { type: 'output'; chunks: Chunk[]; release(): void }
  | { type: 'done'; result: unknown }
  | { type: 'failed'; failure: Failure }

/** The file of one of the build's worker programs. The command is CommonJS and the library ES modules, each with its own. */
export function workerScript(name: 'worker' | 'deflate-worker' | 'cram-worker'): URL {
  // The name is made first, because a bundler takes a template inside `new URL` as a list of files to import.
  const file = `./${name}.${import.meta.url.endsWith('.cjs') ? 'cjs' : 'js'}`
  return new URL(file, import.meta.url)
}

/** A worker inherits Node's flags, and with `--input-type` it refuses to start from a file. So it then imports the file. */
export function startWorker(script: URL, options: WorkerOptions): Worker {
  if (!process.execArgv.some(flag => flag.startsWith('--input-type'))) return new Worker(script, options)
  return new Worker(`import(${JSON.stringify(script.href)})`, { ...options, eval: true })
}

export function workerDied(cause: unknown): ModstreamError {
  if (systemCode(cause) === 'ERR_WORKER_OUT_OF_MEMORY') {
    return new ModstreamError('out-of-memory', 'a worker thread ran out of memory, so the result is not complete', {
      remedy: 'Run it again with fewer threads.',
      cause,
    })
  }
  const problem = `a worker thread died (${messageOf(cause)}), so the result is not complete`
  return new ModstreamError('incomplete', problem, { remedy: 'With one thread, no workers are started.', cause })
}

/** The main thread's handle on one worker, which does one task at a time. */
export class WorkerHandle {
  isBusy = false
  /** Input that has been sent, and that the task has not reached yet. */
  unusedInputBytes = 0
  /** Set if the thread ended by itself. */
  death: ModstreamError | undefined
  private readonly thread: Worker
  private readonly onChange: () => void
  private readonly slabs: SharedArrayBuffer[] = []
  private events: TaskEvent[] = []

  /** `onChange` is called after any field, or the events of a task, have changed. */
  constructor(script: URL, workerData: unknown, onChange: () => void) {
    this.onChange = onChange
    this.thread = startWorker(script, { workerData, resourceLimits: RESOURCE_LIMITS })
    this.thread.on('message', reply => this.receive(reply))
    this.thread.on('messageerror', error => this.die(error))
    this.thread.on('error', error => this.die(error))
    this.thread.on('exit', status => this.die(new Error(`it exited with status ${status}`)))
  }

  /** Starts a task, and returns the list that its events will be added to. */
  start(setup: SharedSetup, description: unknown): TaskEvent[] {
    this.isBusy = true
    this.unusedInputBytes = 0
    this.events = []
    this.send({ type: 'task', setup, description })
    return this.events
  }

  /** Transfers the chunk's whole buffer, which nothing here may use afterwards. */
  feed(chunk: Chunk): void {
    this.unusedInputBytes += chunk.bytes.length
    this.thread.postMessage({ type: 'input', chunk } satisfies Request, [chunk.bytes.buffer as ArrayBuffer])
  }

  send(request: Request): void {
    this.thread.postMessage(request)
  }

  async terminate(): Promise<void> {
    await this.thread.terminate()
  }

  private receive(reply: Reply): void {
    if (reply.type === 'inputUsed') {
      this.unusedInputBytes -= reply.byteCount
    } else if (reply.type === 'output') {
      if (reply.memory) this.slabs[reply.slab] = reply.memory
      const memory = this.slabs[reply.slab]
      const chunks = reply.chunks.map(({ start, end, label }) => ({
        bytes: new Uint8Array(memory, start, end - start),
        label,
      }))
      this.events.push({ type: 'output', chunks, release: () => this.send({ type: 'slabWritten', slab: reply.slab }) })
    } else {
      this.events.push(reply)
      // After a failure the worker gets no further task: the run ends once the tasks before it are through.
      this.isBusy = reply.type === 'failed'
    }
    this.onChange()
  }

  private die(cause: unknown): void {
    this.death ??= workerDied(cause)
    this.onChange()
  }
}
