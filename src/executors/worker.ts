import { setMaxListeners } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'
import { badOption } from '../core/errors.ts'
import { type KnownOptions, refuseUnknown, wholeNumbers } from '../core/known-options.ts'
import type { Notice } from '../core/notices.ts'
import { deviceSlots } from '../dorado/devices.ts'
import { detect } from '../dorado/version.ts'
import { interrupted, type TaskKinds } from './attempt.ts'
import { Engine } from './engine.ts'
import { connect, liveJobs } from './redis-connection.ts'

export interface WorkerOptions {
  /** Such as `redis://host:6379`. */
  redis: string
  queue?: string
  /** This machine's dorado. Default: the one on PATH. */
  dorado?: string
  /** This machine's GPUs, each of which does one job at a time. Default: all. */
  device?: string
  threads?: number
  /** End once no job waits or runs. */
  untilEmpty?: boolean
  /** Seconds without a sign of life after which this worker's jobs go to others. */
  lockTimeout?: number
  /** Ends it. What it is working on goes back into the queue. */
  signal?: AbortSignal
  onNotice?: (notice: Notice) => void
}

export interface WorkerReport {
  done: number
  failed: number
}

const KNOWN: KnownOptions<WorkerOptions> = {
  redis: true,
  queue: true,
  dorado: true,
  device: true,
  threads: true,
  untilEmpty: true,
  lockTimeout: true,
  signal: true,
  onNotice: true,
}

export const DEFAULT_LOCK_TIMEOUT = 120
/** The queue must stay empty for this many polls: a manager may be filling a restarted Redis again. */
const [EMPTY_POLLS, POLL_MS] = [6, 500]

/** Takes jobs from Redis until it is stopped. A job only names a task; what is run, and on what, is decided here. */
export async function serveQueue(options: WorkerOptions, kinds: TaskKinds): Promise<WorkerReport> {
  refuseUnknown(options, KNOWN, 'runWorker')
  const { dorado, threads, untilEmpty, lockTimeout = DEFAULT_LOCK_TIMEOUT, signal, onNotice = () => {} } = options
  wholeNumbers({ threads }, 1)
  if (!(lockTimeout >= 1 && lockTimeout <= 86_400)) throw badOption('the lock timeout must be from 1 to 86400 seconds')
  const devices = await deviceSlots(options.device)
  // Without one, it can still do pileups.
  if (dorado !== undefined) await detect(dorado, signal)
  const connection = await connect(options.redis, options.queue, onNotice)
  const stopping = new AbortController()
  const stop = (): void => stopping.abort(interrupted('the worker was stopped'))
  const stopped = new Promise<undefined>(tell => stopping.signal.addEventListener('abort', () => tell(undefined)))
  const report: WorkerReport = { done: 0, failed: 0 }
  let unfit: Error | undefined
  function onUnfit(error: Error): void {
    unfit = error
    stop()
  }
  setMaxListeners(0, stopping.signal)
  const shared = {
    kinds,
    connection,
    lockDuration: Math.round(1000 * lockTimeout),
    signal: stopping.signal,
    report,
    onNotice,
    onUnfit,
  }
  const engines = devices.map(device => new Engine({ ...shared, machine: { dorado, device, threads } }))
  signal?.addEventListener('abort', stop)
  if (signal?.aborted) stop()
  onNotice({ level: 'info', message: `Waiting for jobs, on ${devices.join(' and ')}.` })

  if (!untilEmpty) await stopped
  for (let empty = 0; empty < EMPTY_POLLS && !stopping.signal.aborted; await sleep(POLL_MS)) {
    // A job that another worker has counts too, since that worker may die.
    const live = await Promise.race([liveJobs(connection).catch(() => undefined), stopped])
    empty = live?.size === 0 && engines.every(({ running }) => !running) ? empty + 1 : 0
  }
  stop()
  signal?.removeEventListener('abort', stop)
  await Promise.allSettled(engines.map(({ running }) => running))
  await connection.close(() => Promise.all(engines.map(engine => engine.close())))
  await Promise.race([Promise.allSettled(engines.map(engine => engine.disconnect())), sleep(POLL_MS)])
  if (unfit) throw unfit
  return report
}
