import { DAMAGED, ModstreamError, messageOf } from '../../core/errors.ts'
import { MB } from '../../core/limits.ts'
import type { Runtime } from '../runtime.ts'
import { blocksIn, inflatedSize } from './block.ts'
import type { BlockRun } from './frame.ts'

export interface Inflated {
  bytes: Uint8Array
  run: BlockRun
}

/** Inflated bytes that each other thread is given at a time: enough that it never waits for this one. */
const BYTES_PER_THREAD = 4 * MB
/** More than these would only wait for the caller. */
const MAX_HELPERS = 6

function checked(bytes: Uint8Array, size: number): Uint8Array {
  if (bytes.length !== size) throw new Error('incorrect length check')
  return bytes
}

/** A run failed as a whole: find the block to blame. */
function blame({ blocks, offset }: BlockRun, runtime: Runtime, cause: unknown): ModstreamError {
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

async function inflateRun(run: BlockRun, runtime: Runtime, aside: boolean): Promise<Inflated> {
  try {
    const inflate = (aside && runtime.inflateAside) || runtime.inflate
    return { bytes: checked(await inflate(run.blocks, run.size), run.size), run }
  } catch (error) {
    throw blame(run, runtime, error)
  }
}

interface Job {
  size: number
  done: boolean
  result: Promise<Inflated>
}

/** Keeps other threads inflating while the caller works. When they fall behind, this thread inflates too. */
async function* inflateAhead(
  runs: AsyncIterable<BlockRun>,
  runtime: Runtime,
  helpers: number,
): AsyncIterable<Inflated> {
  const queue: Job[] = []
  let [ahead, aside, taken] = [0, 0, 0]
  let inputFailure: { error: unknown } | undefined
  async function* untilFailure(): AsyncIterable<BlockRun> {
    try {
      yield* runs
    } catch (error) {
      inputFailure = { error }
    }
  }
  function take(): Promise<Inflated> {
    const { size, result } = queue.shift() as Job
    ahead -= size
    taken += size
    return result
  }
  const helpersAreBusy = (): boolean => aside >= helpers * BYTES_PER_THREAD

  for await (const run of untilFailure()) {
    while (helpersAreBusy() && queue[0]?.done) {
      yield await take()
      await runtime.pause?.()
    }
    const share = taken > 0 && !helpersAreBusy() ? run.size : 0
    const job: Job = { size: run.size, done: false, result: inflateRun(run, runtime, share > 0) }
    const finish = (): void => {
      job.done = true
      aside -= share
    }
    job.result.then(finish, finish)
    queue.push(job)
    ahead += run.size
    aside += share
    // The lead grows with what has been taken, so a reader that wants only the first records pays for little else.
    while (ahead > Math.min((helpers + 1) * BYTES_PER_THREAD, taken / 2)) yield await take()
  }
  while (queue.length > 0) yield await take()
  if (inputFailure) throw inputFailure.error
}

/** Inflates runs in order, checking each block's CRC. */
export async function* inflateRuns(
  runs: AsyncIterable<BlockRun>,
  runtime: Runtime,
  threads = 1,
): AsyncIterable<Inflated> {
  if (threads > 1 && runtime.inflateAside) yield* inflateAhead(runs, runtime, Math.min(MAX_HELPERS, threads - 1))
  else for await (const run of runs) yield await inflateRun(run, runtime, false)
}
