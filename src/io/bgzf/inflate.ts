import { DAMAGED_FILE_REMEDY, ModstreamError, messageOf } from '../../core/errors.ts'
import { MB } from '../../core/limits.ts'
import type { Runtime } from '../runtime.ts'
import { blocksIn, inflatedSize } from './block.ts'
import type { BlockRun } from './frame.ts'

/** A run of blocks, and the bytes that it inflated to. */
export interface Inflated {
  bytes: Uint8Array
  run: BlockRun
}

/** How much work, in inflated bytes, a background thread is given at a time, so that it never waits for more. */
const BYTES_PER_THREAD = 4 * MB
/** More background threads than this would inflate faster than the caller can take the bytes. */
const MAX_BACKGROUND_THREADS = 12
/** With this many, the caller is the slowest step, so it leaves all inflating to them. */
const ENOUGH_BACKGROUND_THREADS = 3

function checkSize(bytes: Uint8Array, size: number): Uint8Array {
  if (bytes.length !== size) throw new Error('incorrect length check')
  return bytes
}

/** The error for a run that did not inflate. Its blocks are tried one by one, to say which of them is damaged. */
async function damagedBlockError(
  { blocks, offset }: BlockRun,
  runtime: Runtime,
  cause: unknown,
): Promise<ModstreamError> {
  let damagedOffset = offset
  for (const [start, end] of blocksIn(blocks)) {
    const size = inflatedSize(blocks, end)
    try {
      checkSize(await runtime.inflate(blocks.subarray(start, end), size), size)
    } catch {
      damagedOffset += start
      break
    }
  }
  const reason = messageOf(cause)
  const problem = /data check/.test(reason) ? 'fails its CRC check' : `does not inflate (${reason})`
  return new ModstreamError('corrupt', `a compressed block ${problem}`, {
    place: `byte ${damagedOffset}`,
    remedy: DAMAGED_FILE_REMEDY,
    cause,
  })
}

async function inflateRun(run: BlockRun, runtime: Runtime, inBackground: boolean): Promise<Inflated> {
  try {
    const inflate = inBackground && runtime.inflateAsync ? runtime.inflateAsync : runtime.inflate
    return { bytes: checkSize(await inflate(run.blocks, run.size), run.size), run }
  } catch (error) {
    throw await damagedBlockError(run, runtime, error)
  }
}

/** How many inflated bytes are worth having ready, once this many have been delivered. */
export type Lookahead = (deliveredBytes: number) => number

/** The queue grows with what has been delivered, so a caller that wants only the first records pays for little else. */
const growingLookahead: Lookahead = deliveredBytes => deliveredBytes / 2

/** A run that is being inflated, or that has been and is waiting for the caller. */
interface QueuedRun {
  size: number
  done: boolean
  result: Promise<Inflated>
}

/** Keeps background threads inflating while the caller works. If they are few and fall behind, this thread inflates too. */
async function* inflateAhead(
  runs: AsyncIterable<BlockRun>,
  runtime: Runtime,
  backgroundThreads: number,
  lookahead: Lookahead,
): AsyncIterable<Inflated> {
  const queue: QueuedRun[] = []
  const maxQueuedBytes = (backgroundThreads + 1) * BYTES_PER_THREAD
  let queuedBytes = 0
  let backgroundBytes = 0
  let deliveredBytes = 0
  let inputFailure: { error: unknown } | undefined

  // An error in the input is held back until the runs before it have been delivered.
  async function* runsUntilFailure(): AsyncIterable<BlockRun> {
    try {
      yield* runs
    } catch (error) {
      inputFailure = { error }
    }
  }

  function backgroundIsBusy(): boolean {
    // If little is wanted, this thread must take its share of that, or it would only wait.
    const backgroundShare = (lookahead(deliveredBytes) * backgroundThreads) / (backgroundThreads + 1)
    return backgroundBytes > 0 && backgroundBytes >= Math.min(backgroundShare, backgroundThreads * BYTES_PER_THREAD)
  }

  function enqueue(run: BlockRun): void {
    // With nothing to look ahead to, the caller is waiting for this very run, so this thread inflates it.
    const mayWait = backgroundThreads >= ENOUGH_BACKGROUND_THREADS || !backgroundIsBusy()
    const inBackground = lookahead(deliveredBytes) > 0 && mayWait && run.size > 0
    const queued: QueuedRun = { size: run.size, done: false, result: inflateRun(run, runtime, inBackground) }
    function onSettled(): void {
      queued.done = true
      if (inBackground) backgroundBytes -= run.size
    }
    queued.result.then(onSettled, onSettled)
    queue.push(queued)
    queuedBytes += run.size
    if (inBackground) backgroundBytes += run.size
  }

  function dequeue(): Promise<Inflated> {
    const { size, result } = queue.shift() as QueuedRun
    queuedBytes -= size
    deliveredBytes += size
    return result
  }

  for await (const run of runsUntilFailure()) {
    while (backgroundIsBusy() && queue[0]?.done) {
      yield await dequeue()
      await runtime.pause?.()
    }
    enqueue(run)
    while (queuedBytes > Math.min(maxQueuedBytes, lookahead(deliveredBytes))) yield await dequeue()
  }
  while (queue.length > 0) yield await dequeue()
  if (inputFailure) throw inputFailure.error
}

/** Inflates runs in order, on up to `threads` threads, and checks each block's CRC. */
export async function* inflateRuns(
  runs: AsyncIterable<BlockRun>,
  runtime: Runtime,
  threads = 1,
  lookahead = growingLookahead,
): AsyncIterable<Inflated> {
  if (threads > 1 && runtime.inflateAsync) {
    yield* inflateAhead(runs, runtime, Math.min(MAX_BACKGROUND_THREADS, threads - 1), lookahead)
    return
  }
  for await (const run of runs) yield await inflateRun(run, runtime, false)
}
