import { DAMAGED, ModstreamError, messageOf } from '../errors.ts'
import type { Runtime } from '../runtime.ts'
import { blocksIn, inflatedSize } from './block.ts'
import type { Run } from './frame.ts'

export interface Inflated {
  bytes: Uint8Array
  run: Run
}

/** Runs in flight for each thread: one being inflated, and some waiting so that no thread idles during counting. */
const RUNS_PER_THREAD = 3
const MAX_RUNS_AHEAD = 16

function checked(bytes: Uint8Array, size: number): Uint8Array {
  if (bytes.length !== size) throw new Error('incorrect length check')
  return bytes
}

/** A run failed as a whole: find the block to blame. */
function blame({ blocks, offset }: Run, runtime: Runtime, cause: unknown): ModstreamError {
  let at = offset
  for (const [start, end] of blocksIn(blocks)) {
    const size = inflatedSize(blocks, end)
    try {
      checked(runtime.inflate(blocks.subarray(start, end), size), size)
    } catch {
      at += start
      break
    }
  }
  const reason = messageOf(cause)
  const problem = /data check/.test(reason) ? 'fails its CRC check' : `does not inflate (${reason})`
  return new ModstreamError('corrupt', `a compressed block ${problem}`, { place: `byte ${at}`, remedy: DAMAGED, cause })
}

async function inflateRun(run: Run, runtime: Runtime, aside: boolean): Promise<Inflated> {
  try {
    const inflate = (aside && runtime.inflateAside) || runtime.inflate
    return { bytes: checked(await inflate(run.blocks, run.size), run.size), run }
  } catch (error) {
    throw blame(run, runtime, error)
  }
}

/** Inflates runs in order. With several threads, later runs are inflated while the caller works on this one. */
export async function* inflateRuns(runs: AsyncIterable<Run>, runtime: Runtime, threads = 1): AsyncIterable<Inflated> {
  const aside = threads > 1 && runtime.inflateAside !== undefined
  const mostAhead = aside ? Math.min(MAX_RUNS_AHEAD, threads * RUNS_PER_THREAD) : 0
  const queue: Promise<Inflated>[] = []
  let inputFailure: { error: unknown } | undefined
  async function* untilFailure(): AsyncIterable<Run> {
    try {
      yield* runs
    } catch (error) {
      inputFailure = { error }
    }
  }

  let started = 0
  for await (const run of untilFailure()) {
    const pending = inflateRun(run, runtime, aside && started > 0)
    pending.catch(() => {}) // Thrown in its turn, below.
    queue.push(pending)
    // The queue deepens gradually, so a reader that wants only the first records pays for little else.
    if (queue.length > Math.min(mostAhead, started++ >> 1)) yield await (queue.shift() as Promise<Inflated>)
  }
  for (const pending of queue) yield await pending
  if (inputFailure) throw inputFailure.error
}
