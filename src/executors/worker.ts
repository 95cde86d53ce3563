import { setMaxListeners } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'
import { badOption } from '../core/errors.ts'
import type { Notice } from '../core/notices.ts'
import { checkOptionNames, checkWholeNumbers, type KnownOptions } from '../core/schema.ts'
import { deviceSlots } from '../dorado/process/devices.ts'
import { detectDorado } from '../dorado/process/version.ts'
import { interrupted, type TaskKinds } from './attempt.ts'
import { DeviceWorker } from './device-worker.ts'
import { connect, liveJobs } from './redis-connection.ts'

/** The options of `runWorker`. */
export interface WorkerOptions {
  /** Such as `redis://host:6379`. */
  redis: string
  /** The queue to take jobs from. Default: `modstream`. */
  queue?: string
  /** This machine's dorado. Default: the one on PATH. */
  dorado?: string
  /** This machine's GPUs, each of which does one job at a time. Default: all. */
  device?: string
  /** Threads for a pileup's shard, or for a sample. */
  threads?: number
  /** End once no job waits or runs. */
  untilEmpty?: boolean
  /** Seconds without a sign of life after which this worker's jobs go to others. */
  lockTimeout?: number
  /** Stops the worker. The jobs that it is working on go back into the queue. */
  signal?: AbortSignal
  /** Called with each warning and each message about progress. */
  onNotice?: (notice: Notice) => void
}

/** How many jobs a worker finished, and how many of its attempts failed. */
export interface WorkerReport {
  done: number
  failed: number
}

const WORKER_OPTIONS: KnownOptions<WorkerOptions> = {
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
const MAX_LOCK_TIMEOUT = 86_400
/** The queue must stay empty for this many polls: a manager may be filling a restarted Redis again. */
const EMPTY_POLLS = 6
const POLL_MS = 500

/**
 * Takes jobs from Redis until it is stopped. A job only names a task. The code that runs comes from `kinds`, and the
 * devices from `options`.
 */
export async function serveQueue(options: WorkerOptions, kinds: TaskKinds): Promise<WorkerReport> {
  checkOptionNames(options, WORKER_OPTIONS, 'runWorker')
  const { dorado, threads, untilEmpty, lockTimeout = DEFAULT_LOCK_TIMEOUT, signal, onNotice = () => {} } = options
  checkWholeNumbers({ threads }, 1)
  if (!(lockTimeout >= 1 && lockTimeout <= MAX_LOCK_TIMEOUT)) {
    throw badOption(`the lock timeout must be from 1 to ${MAX_LOCK_TIMEOUT} seconds`)
  }
  const devices = await deviceSlots(options.device)
  // A worker without dorado can still do pileups, so only a dorado that was named is checked.
  if (dorado !== undefined) await detectDorado(dorado, signal)
  const connection = await connect(options.redis, options.queue, onNotice)
  const stopping = new AbortController()
  const stop = (): void => stopping.abort(interrupted('the worker was stopped'))
  const stopped = new Promise<undefined>(resolve => stopping.signal.addEventListener('abort', () => resolve(undefined)))
  const report: WorkerReport = { done: 0, failed: 0 }
  let machineError: Error | undefined
  function onMachineError(error: Error): void {
    machineError = error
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
    onMachineError,
  }
  const deviceWorkers = devices.map(device => new DeviceWorker({ ...shared, machine: { dorado, device, threads } }))
  signal?.addEventListener('abort', stop)
  if (signal?.aborted) stop()
  onNotice({ level: 'info', message: `Waiting for jobs, on ${devices.join(' and ')}.` })

  if (!untilEmpty) await stopped
  let emptyPolls = 0
  while (emptyPolls < EMPTY_POLLS && !stopping.signal.aborted) {
    // A job that another worker has counts too, since that worker may die.
    const liveIds = await Promise.race([liveJobs(connection).catch(() => undefined), stopped])
    const isEmpty = liveIds?.size === 0 && deviceWorkers.every(({ running }) => !running)
    emptyPolls = isEmpty ? emptyPolls + 1 : 0
    await sleep(POLL_MS)
  }
  stop()
  signal?.removeEventListener('abort', stop)
  await Promise.allSettled(deviceWorkers.map(({ running }) => running))
  await connection.close(() => Promise.all(deviceWorkers.map(deviceWorker => deviceWorker.close())))
  await Promise.race([Promise.allSettled(deviceWorkers.map(deviceWorker => deviceWorker.disconnect())), sleep(POLL_MS)])
  if (machineError) throw machineError
  return report
}
