import { deserialize } from 'node:v8'
import { type MessagePort, parentPort } from 'node:worker_threads'
import { Condition } from '../../../core/condition.ts'
import { messageOf } from '../../../core/errors.ts'
import { type Chunk, type Reply, type Request, type SharedSetup, toFailure } from './messages.ts'
import { OutputSlabs } from './output-slabs.ts'

/** The chunks that the main thread feeds to a task. It returns what the main thread ended them with. */
export type TaskInput = AsyncGenerator<Chunk, unknown>

/** Does one task: yields its output, which is copied before the next step, and returns its result. */
export type TaskHandler = (description: unknown, input: TaskInput) => AsyncIterator<Chunk, unknown>

type InputRequest = Extract<Request, { type: 'input' | 'inputEnded' | 'inputFailed' }>

/** Thrown into a task whose input failed on the main thread. */
class InputFailure extends Error {}

/** The requests that bring one task's input. */
class InputQueue {
  private readonly requests: InputRequest[] = []
  private readonly arrived = new Condition()

  add(request: InputRequest): void {
    this.requests.push(request)
    this.arrived.notify()
  }

  async *chunks(send: (reply: Reply) => void): TaskInput {
    for (;;) {
      await this.arrived.until(() => this.requests.length > 0)
      const request = this.requests.shift() as InputRequest
      if (request.type === 'inputFailed') throw new InputFailure()
      if (request.type === 'inputEnded') return request.ending
      send({ type: 'inputUsed', byteCount: request.chunk.bytes.length })
      yield request.chunk
    }
  }
}

/** The worker's side of a `WorkerPool`. `prepare` runs once for each setup, and gives the function that does its tasks. */
export function serve(prepare: (setup: unknown) => Promise<TaskHandler>): void {
  const port = parentPort as MessagePort
  const send = (reply: Reply): void => port.postMessage(reply)
  const slabs = new OutputSlabs(send)
  let prepared: { id: number; handler: Promise<TaskHandler> } | undefined
  let input = new InputQueue()

  function handlerFor({ id, serialised }: SharedSetup): Promise<TaskHandler> {
    // Typed arrays in the setup become views on these bytes, so they get a copy that is not shared.
    if (prepared?.id !== id) prepared = { id, handler: prepare(deserialize(Buffer.from(serialised))) }
    return prepared.handler
  }

  function sendFailure(error: unknown): void {
    try {
      send({ type: 'failed', failure: error instanceof InputFailure ? { kind: 'input' } : toFailure(error) })
    } catch {
      // Not everything that can be thrown can be sent to another thread.
      send({ type: 'failed', failure: toFailure(new Error(messageOf(error))) })
    }
  }

  async function doTask(setup: SharedSetup, description: unknown, chunks: TaskInput): Promise<void> {
    try {
      const handler = await handlerFor(setup)
      const output = handler(description, chunks)
      let next = await output.next()
      while (!next.done) {
        await slabs.add(next.value)
        next = await output.next()
      }
      slabs.flush()
      send({ type: 'done', result: next.value })
    } catch (error) {
      slabs.flush()
      sendFailure(error)
    }
  }

  port.on('message', (request: Request) => {
    if (request.type === 'slabWritten') {
      slabs.release(request.slab)
    } else if (request.type === 'task') {
      input = new InputQueue()
      doTask(request.setup, request.description, input.chunks(send))
    } else {
      input.add(request)
    }
  })
}
