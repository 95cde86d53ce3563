import { setTimeout as sleep } from 'node:timers/promises'
import type { Job } from 'bullmq'
import { deviceSlots } from '../../dorado/devices.ts'
import { detect } from '../../dorado/version.ts'
import { badOption, ModstreamError, messageOf } from '../../io/errors.ts'
import { type KnownOptions, refuseUnknown, wholeNumbers } from '../../io/known-options.ts'
import type { Notice } from '../../io/source/options.ts'
import { attemptTask, HOPELESS, interrupted, UNFIT_MACHINE } from './attempt.ts'
import { Lease } from './lease.ts'
import { type Machine, TICKET, type Ticket } from './records.ts'
import { connect, liveJobs, RECONNECT_MS } from './redis-connection.ts'
import { Slots } from './slots.ts'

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
/** A worker's death is seldom the job's fault, so these are counted apart from its attempts. */
export const MAX_LOST_WORKERS = 10
/** The queue must stay empty for this many polls: a manager may be filling a restarted Redis again. */
const [EMPTY_POLLS, POLL_MS] = [6, 500]

/** Takes jobs from Redis until it is stopped. A job only names a task; what is run, and on what, is decided here. */
export async function runWorker(options: WorkerOptions): Promise<WorkerReport> {
  refuseUnknown(options, KNOWN, 'runWorker')
  const { dorado, threads, untilEmpty, lockTimeout = DEFAULT_LOCK_TIMEOUT, signal, onNotice = () => {} } = options
  wholeNumbers({ threads }, 1)
  if (!(lockTimeout >= 1 && lockTimeout <= 86_400)) throw badOption('the lock timeout must be from 1 to 86400 seconds')
  const devices = await deviceSlots(options.device)
  // Without one, it can still do pileups.
  if (dorado !== undefined) await detect(dorado, signal)
  const connection = await connect(options.redis, options.queue, onNotice)
  const { bullmq, redis, queue } = connection
  const slots = new Slots<Machine>(devices.map(device => ({ dorado, device, threads })))
  const lockDuration = Math.round(1000 * lockTimeout)
  const stopping = new AbortController()
  const stop = (): void => stopping.abort(interrupted('the worker was stopped'))
  const running = new Set<Promise<unknown>>()
  const report: WorkerReport = { done: 0, failed: 0 }
  let unfit: ModstreamError | undefined

  function ticketOf({ id, data }: Job): Ticket {
    try {
      return TICKET(data, '')
    } catch (error) {
      report.failed++
      onNotice({ level: 'warning', message: `Job ${id} is not one that this modstream knows: ${messageOf(error)}` })
      throw new bullmq.UnrecoverableError(`a worker refused the job: ${messageOf(error)}`)
    }
  }

  async function doJob(job: Job, token: string, machine: Machine): Promise<void> {
    const ticket = ticketOf(job)
    const name = `${ticket.folder}, batch ${Number(ticket.task)}`
    const lease = new Lease(() => job.extendLock(token, lockDuration), lockDuration)
    onNotice({ level: 'info', message: `${name}: started.` })
    const failure = await attemptTask(ticket, {
      machine,
      isLastTry: job.attemptsMade + 1 >= (job.opts.attempts ?? 1),
      signal: AbortSignal.any([stopping.signal, lease.signal]),
      confirm: () => lease.confirm(),
      onNotice,
    })
      .catch(error => ({ code: 'executor', message: messageOf(error) }) as const)
      .finally(() => lease.end())
    onNotice({ level: failure ? 'warning' : 'info', message: `${name}: ${failure?.message ?? 'done.'}` })
    if (!failure) return void report.done++
    if (UNFIT_MACHINE.includes(failure.code)) {
      unfit = new ModstreamError(failure.code, failure.message.replace(/\.$/, ''))
      stop()
    }
    if (stopping.signal.aborted || lease.signal.aborted) {
      // No fault of the job's. Without the lock this fails, and the check for stalled jobs puts it back.
      handingBack.push(job.moveToWait(token).catch(() => {}))
      throw new bullmq.WaitingError()
    }
    report.failed++
    throw new (HOPELESS.includes(failure.code) ? bullmq.UnrecoverableError : Error)(failure.message)
  }

  const handingBack: Promise<unknown>[] = []
  const worker = new bullmq.Worker(
    queue.name,
    (job, token = '') => {
      const doing = slots.use(machine => doJob(job, token, machine))
      running.add(doing)
      return doing.finally(() => running.delete(doing))
    },
    {
      connection: redis,
      concurrency: devices.length,
      lockDuration,
      skipLockRenewal: true,
      stalledInterval: Math.ceil(lockDuration / 2),
      maxStalledCount: MAX_LOST_WORKERS - 1,
      runRetryDelay: RECONNECT_MS,
      drainDelay: 1,
    },
  ).on('error', () => {})
  // It must not take back the jobs that it is handing back.
  stopping.signal.addEventListener('abort', () => void worker.pause(true))
  signal?.addEventListener('abort', stop)
  if (signal?.aborted) stop()
  onNotice({ level: 'info', message: `Waiting for jobs, on ${devices.join(' and ')}.` })

  const stopped = new Promise<undefined>(tell => stopping.signal.addEventListener('abort', () => tell(undefined)))
  if (!untilEmpty && !stopping.signal.aborted) await stopped
  for (let empty = 0; empty < EMPTY_POLLS && !stopping.signal.aborted; await sleep(POLL_MS)) {
    // A job that another worker has counts too, since that worker may die.
    const live = await Promise.race([liveJobs(connection).catch(() => undefined), stopped])
    empty = live?.size === 0 && running.size === 0 ? empty + 1 : 0
  }
  stop()
  signal?.removeEventListener('abort', stop)
  await Promise.allSettled(running)
  await connection.close(() => Promise.all([...handingBack, worker.close()]))
  await Promise.race([worker.disconnect().catch(() => {}), sleep(POLL_MS)])
  if (unfit) throw unfit
  return report
}
