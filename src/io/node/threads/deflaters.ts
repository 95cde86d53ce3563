// Worker threads that compress output. Node's own thread pool takes one block at a time, and each costs the main thread
// enough to hold back a run on many cores. These take many blocks at a time, and all the outputs of a process share them.

import type { Worker } from 'node:worker_threads'
import { Condition } from '../../../core/condition.ts'
import type { DeflateMethod } from '../deflate-blocks.ts'
import { startWorker, workerDied, workerScript } from './worker-handle.ts'

const MAX_DEFLATERS = 32
/** A thread that has had no work for this long is ended, so that a long-lived process gets its memory back. */
const IDLE_MILLISECONDS = 2000

interface Deflater {
  thread: Worker
  /** Settles the request that is under way, if any. */
  request?: { resolve(blocks: Uint8Array): void; reject(error: unknown): void }
  idleTimer?: NodeJS.Timeout
}

const idle: Deflater[] = []
const becameIdle = new Condition()
let busyCount = 0

function startDeflater(): Deflater {
  const thread = startWorker(workerScript('deflate-worker'), {
    workerData: { modstreamRole: 'deflate' },
    resourceLimits: { maxYoungGenerationSizeMb: 2 },
  })
  const deflater: Deflater = { thread }
  thread.on('message', blocks => deflater.request?.resolve(blocks))
  thread.on('error', error => deflater.request?.reject(error))
  thread.on('exit', status => {
    deflater.request?.reject(new Error(`it exited with status ${status}`))
    removeFromIdle(deflater)
  })
  return deflater
}

function removeFromIdle(deflater: Deflater): void {
  if (idle.includes(deflater)) idle.splice(idle.indexOf(deflater), 1)
}

function release(deflater: Deflater): void {
  deflater.request = undefined
  // An idle thread must not keep the process alive.
  deflater.thread.unref()
  deflater.idleTimer = setTimeout(() => {
    removeFromIdle(deflater)
    deflater.thread.terminate()
  }, IDLE_MILLISECONDS).unref()
  idle.push(deflater)
}

/** Compresses `content` to BGZF blocks on one of up to `threads` threads. Its buffer is given away. */
export async function deflateOnWorker(
  content: Uint8Array,
  method: DeflateMethod,
  threads: number,
): Promise<Uint8Array> {
  const hasRoom = (): boolean => busyCount < Math.min(threads, MAX_DEFLATERS)
  // Another caller may take the room first.
  while (!hasRoom()) await becameIdle.until(hasRoom)
  busyCount++
  try {
    const deflater = idle.pop() ?? startDeflater()
    const { thread } = deflater
    clearTimeout(deflater.idleTimer)
    thread.ref()
    const blocks = await new Promise<Uint8Array>((resolve, reject) => {
      deflater.request = { resolve, reject }
      thread.postMessage({ content, method }, [content.buffer as ArrayBuffer])
    })
    release(deflater)
    return blocks
  } catch (error) {
    throw workerDied(error)
  } finally {
    busyCount--
    becameIdle.notify()
  }
}
