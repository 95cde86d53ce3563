// Runs the built-in decoder on worker threads, one container to a thread.

import type { Worker } from 'node:worker_threads'
import { Condition } from '../../../core/condition.ts'
import { isCommandLine } from '../../../core/option-spelling.ts'
import type { ReadBatches } from '../../bam/stream.ts'
import type { Container } from '../../cram/container.ts'
import { decodeContainer } from '../../cram/decode.ts'
import { type DecodePass, DeferredErrors, readsOf } from '../../cram/decoder.ts'
import { toError } from '../threads/messages.ts'
import { startWorker, workerDied, workerScript } from '../threads/worker-handle.ts'
import type { FromWorker, ToWorker } from './messages.ts'

/** Sends bytes to a worker without copying them. They must have a buffer of their own. */
function send(worker: Worker, message: ToWorker, bytes: Uint8Array): void {
  worker.postMessage(message, [bytes.buffer as ArrayBuffer])
}

/** Has a worker that is idle decode a container, and answers its requests for bases meanwhile. */
function decodeOn(worker: Worker, container: Container, { facts, fetchBases }: DecodePass): Promise<Uint8Array> {
  const decoding = new Promise<Uint8Array>((resolve, reject) => {
    worker.on('error', error => reject(workerDied(error)))
    worker.on('exit', status => reject(workerDied(new Error(`it exited with status ${status}`))))
    worker.on('message', (message: FromWorker) => {
      if (message.type === 'decoded') resolve(message.records)
      else if (message.type === 'failed') reject(toError(message.failure, undefined))
      else fetchBases(message.request).then(bases => send(worker, { type: 'bases', bases }, bases), reject)
    })
    const bytes = new Uint8Array(container.bytes)
    send(worker, { type: 'decode', container: { ...container, bytes }, facts }, bytes)
  })
  return decoding.finally(() => {
    for (const event of ['error', 'exit', 'message']) worker.removeAllListeners(event)
  })
}

/** Worker threads that all the CRAMs of a job share. Each is started when it is first needed. Close it when done. */
export class CramWorkers {
  private readonly size: number
  private readonly minBytes: number
  private readonly workers = new Set<Worker>()
  private readonly idle: Worker[] = []
  private readonly changed = new Condition()
  private isClosed = false

  /** A file of fewer than `minBytes` is decoded on the main thread, and so are that many bytes of a pipe. */
  constructor(size: number, minBytes: number) {
    this.size = size
    this.minBytes = minBytes
  }

  /** A `CramDecoder`. */
  async *decode(containers: AsyncIterable<Container>, pass: DecodePass): ReadBatches {
    const started: { container: Container; decoding: Promise<Uint8Array> }[] = []
    const deferred = new DeferredErrors(containers)
    let maxStarted = 1

    for await (const container of deferred.items()) {
      const usesWorker = (pass.fileBytes ?? container.offset) >= this.minBytes
      const decoding = usesWorker ? this.decodeOnWorker(container, pass) : decodeContainer(container, pass)
      // If the caller stops early, nothing awaits this, and its failure must not go unhandled.
      decoding.catch(() => {})
      started.push({ container, decoding })
      if (started.length < maxStarted) continue
      const [first] = started.splice(0, 1)
      yield* readsOf(first.container, first.decoding, pass.origin)
      // A sample may need just one container, so the work ahead grows only as the reads are used.
      maxStarted = Math.min(maxStarted + 1, pass.threads + 1)
    }
    for (let next = started.shift(); next; next = started.shift()) {
      yield* readsOf(next.container, next.decoding, pass.origin)
    }
    deferred.throwIfFailed()
  }

  async close(): Promise<void> {
    this.isClosed = true
    this.changed.notify()
    await Promise.all(Array.from(this.workers, worker => worker.terminate()))
  }

  private async decodeOnWorker(container: Container, pass: DecodePass): Promise<Uint8Array> {
    const canStart = (): boolean => this.isClosed || this.idle.length > 0 || this.workers.size < this.size
    // Another container may take the worker first.
    while (!canStart()) await this.changed.until(canStart)
    if (this.isClosed) throw new Error('the CRAM workers have been closed')
    const worker = this.idle.pop() ?? this.addWorker()
    try {
      const records = await decodeOn(worker, container, pass)
      this.idle.push(worker)
      return records
    } catch (error) {
      // It may still be waiting for bases.
      await worker.terminate()
      this.workers.delete(worker)
      throw error
    } finally {
      this.changed.notify()
    }
  }

  private addWorker(): Worker {
    const workerData = { modstreamRole: 'cram', isCommandLine: isCommandLine() }
    const worker = startWorker(workerScript('cram-worker'), { workerData })
    this.workers.add(worker)
    return worker
  }
}
