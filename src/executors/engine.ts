import type { Job, Worker } from 'bullmq'
import { ModstreamError, messageOf } from '../core/errors.ts'
import type { Notice } from '../core/notices.ts'
import { attemptTask, HOPELESS, type TaskKinds, UNFIT_MACHINE } from './attempt.ts'
import { Health } from './health.ts'
import { Lease } from './lease.ts'
import { type Machine, TICKET, type Ticket } from './records.ts'
import { type Connection, RECONNECT_MS } from './redis-connection.ts'

/** A worker's death is seldom the job's fault, so these are counted apart from its attempts. */
const MAX_LOST_WORKERS = 10

/** A job's progress, as its worker sets it on taking it. */
const IN_SOUND_HANDS = 1

export interface EngineSetup {
  connection: Connection
  kinds: TaskKinds
  machine: Machine
  lockDuration: number
  signal: AbortSignal
  report: { done: number; failed: number }
  onNotice(notice: Notice): void
  /** This machine cannot do such work at all. It must abort `signal`. */
  onUnfit(error: Error): void
}

/** One GPU's part of a worker. It does one job at a time. */
export class Engine {
  running: Promise<void> | undefined
  private readonly setup: EngineSetup
  private readonly worker: Worker
  private readonly health = new Health()
  private readonly stopped: Promise<Job[]>
  private handingBack: Promise<unknown> | undefined

  constructor(setup: EngineSetup) {
    const { connection, lockDuration, signal } = setup
    const take = (job: Job, token = ''): Promise<void> => {
      this.running = this.doJob(job, token).finally(() => {
        this.running = undefined
      })
      return this.running
    }
    this.setup = setup
    this.stopped = new Promise(tell => signal.addEventListener('abort', () => tell([])))
    this.worker = new connection.bullmq.Worker(connection.queue.name, take, {
      connection: connection.redis,
      lockDuration,
      // The lease does that.
      skipLockRenewal: true,
      stalledInterval: Math.ceil(lockDuration / 2),
      maxStalledCount: MAX_LOST_WORKERS - 1,
      runRetryDelay: RECONNECT_MS,
      drainDelay: 1,
    }).on('error', () => {})
    // It must not take back the job that it is handing back.
    signal.addEventListener('abort', () => void this.worker.pause(true))
  }

  close(): Promise<unknown> {
    return Promise.all([this.handingBack, this.worker.close()])
  }

  disconnect(): Promise<void> {
    return this.worker.disconnect()
  }

  private ticketOf({ id, data }: Job): Ticket {
    const { connection, report, onNotice } = this.setup
    try {
      return TICKET(data, '')
    } catch (error) {
      report.failed++
      onNotice({ level: 'warning', message: `Job ${id} is not one that this modstream knows: ${messageOf(error)}` })
      throw new connection.bullmq.UnrecoverableError(`a worker refused the job: ${messageOf(error)}`)
    }
  }

  private async doJob(job: Job, token: string): Promise<void> {
    const { connection, machine, lockDuration, signal, report, onNotice, onUnfit } = this.setup
    const { bullmq } = connection
    const ticket = this.ticketOf(job)
    const name = `${ticket.folder}, batch ${Number(ticket.task)}`
    const lease = new Lease(() => job.extendLock(token, lockDuration), lockDuration)
    job.updateProgress(this.health.isSuspect ? 0 : IN_SOUND_HANDS).catch(() => {})
    const isExcused = this.health.isSuspect && (await this.othersWork(job))
    onNotice({ level: 'info', message: `${name}: started.` })
    const failure = await attemptTask(ticket, {
      kinds: this.setup.kinds,
      machine,
      isLastTry: !isExcused && job.attemptsMade + 1 >= (job.opts.attempts ?? 1),
      signal: AbortSignal.any([signal, lease.signal]),
      confirm: () => lease.confirm(),
      onNotice,
    })
      .catch(error => ({ code: 'executor', message: messageOf(error) }) as const)
      .finally(() => lease.end())
    onNotice({ level: failure ? 'warning' : 'info', message: `${name}: ${failure?.message ?? 'done.'}` })
    this.health.note(failure?.code)
    if (!failure) return void report.done++
    if (UNFIT_MACHINE.includes(failure.code))
      onUnfit(new ModstreamError(failure.code, failure.message.replace(/\.$/, '')))
    if (this.health.isSuspect) void this.rest(job)
    if (signal.aborted || lease.signal.aborted || (isExcused && !HOPELESS.includes(failure.code))) {
      // No fault of the job's. Without the lock this fails, and the check for stalled jobs puts it back.
      this.handingBack = job.moveToWait(token).catch(() => {})
      throw new bullmq.WaitingError()
    }
    report.failed++
    throw new (HOPELESS.includes(failure.code) ? bullmq.UnrecoverableError : Error)(failure.message)
  }

  /** Only those that are not suspect count, or two broken ones would excuse each other for ever. */
  private async othersWork(own: Job): Promise<boolean> {
    const active = await Promise.race([this.setup.connection.queue.getActive().catch(() => []), this.stopped])
    return active.some(job => job?.progress === IN_SOUND_HANDS && job.id !== own.id)
  }

  private async rest(failed: Job): Promise<void> {
    const { signal } = this.setup
    await this.worker.pause(true)
    await this.health.rest(() => this.othersWork(failed), signal)
    if (!signal.aborted) await this.worker.resume()
  }
}
