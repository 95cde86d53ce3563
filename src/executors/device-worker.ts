import type { Job, Worker } from 'bullmq'
import { ModstreamError, messageOf } from '../core/errors.ts'
import type { Notice } from '../core/notices.ts'
import { attemptTask, MACHINE_ERRORS, PERMANENT_ERRORS, type TaskKinds } from './attempt.ts'
import { MachineHealth } from './health.ts'
import { Lease } from './lease.ts'
import { type Machine, TASK_REFERENCE, type TaskReference } from './records.ts'
import { type Connection, RECONNECT_MS } from './redis-connection.ts'

/** A worker's death is seldom the job's fault, so these are counted apart from its attempts. */
const MAX_LOST_WORKERS = 10

/** A worker that is not suspect sets its job's BullMQ progress to this value, for other workers to see. */
const ON_HEALTHY_WORKER = 1

export interface DeviceWorkerOptions {
  connection: Connection
  kinds: TaskKinds
  machine: Machine
  lockDuration: number
  signal: AbortSignal
  report: { done: number; failed: number }
  onNotice(notice: Notice): void
  /** Called if this machine cannot do such work at all. It must abort `signal`. */
  onMachineError(error: Error): void
}

/** The part of a Redis worker that serves one GPU. It does one job at a time. */
export class DeviceWorker {
  running: Promise<void> | undefined
  private readonly options: DeviceWorkerOptions
  private readonly worker: Worker
  private readonly health = new MachineHealth()
  private readonly stopped: Promise<Job[]>
  private requeuing: Promise<unknown> | undefined

  constructor(options: DeviceWorkerOptions) {
    const { connection, lockDuration, signal } = options
    const processJob = (job: Job, token = ''): Promise<void> => {
      this.running = this.doJob(job, token).finally(() => {
        this.running = undefined
      })
      return this.running
    }
    this.options = options
    this.stopped = new Promise(resolve => signal.addEventListener('abort', () => resolve([])))
    this.worker = new connection.bullmq.Worker(connection.queue.name, processJob, {
      connection: connection.redis,
      lockDuration,
      // The Lease renews the lock instead.
      skipLockRenewal: true,
      stalledInterval: Math.ceil(lockDuration / 2),
      maxStalledCount: MAX_LOST_WORKERS - 1,
      runRetryDelay: RECONNECT_MS,
      drainDelay: 1,
    }).on('error', () => {})
    // A stopped worker must not take the job that it has just put back in the queue.
    signal.addEventListener('abort', () => this.worker.pause(true))
  }

  close(): Promise<unknown> {
    return Promise.all([this.requeuing, this.worker.close()])
  }

  disconnect(): Promise<void> {
    return this.worker.disconnect()
  }

  private taskOfJob({ id, data }: Job): TaskReference {
    const { connection, report, onNotice } = this.options
    try {
      return TASK_REFERENCE(data, '')
    } catch (error) {
      report.failed++
      onNotice({ level: 'warning', message: `Job ${id} is not one that this modstream knows: ${messageOf(error)}` })
      throw new connection.bullmq.UnrecoverableError(`a worker refused the job: ${messageOf(error)}`)
    }
  }

  private async doJob(job: Job, token: string): Promise<void> {
    const { connection, machine, lockDuration, signal, report, onNotice, onMachineError } = this.options
    const { bullmq } = connection
    const reference = this.taskOfJob(job)
    const name = `${reference.folder}, batch ${Number(reference.task)}`
    const lease = new Lease(() => job.extendLock(token, lockDuration), lockDuration)
    job.updateProgress(this.health.isSuspect ? 0 : ON_HEALTHY_WORKER).catch(() => {})
    const isMachineSuspected = this.health.isSuspect && (await this.areOthersWorking(job))
    onNotice({ level: 'info', message: `${name}: started.` })
    const failure = await attemptTask(reference, {
      kinds: this.options.kinds,
      machine,
      isLastTry: !isMachineSuspected && job.attemptsMade + 1 >= (job.opts.attempts ?? 1),
      signal: AbortSignal.any([signal, lease.signal]),
      confirm: () => lease.confirm(),
      onNotice,
    })
      .catch(error => ({ code: 'executor', message: messageOf(error) }) as const)
      .finally(() => lease.end())
    onNotice({ level: failure ? 'warning' : 'info', message: `${name}: ${failure?.message ?? 'done.'}` })
    this.health.note(failure?.code)
    if (!failure) {
      report.done++
      return
    }
    if (MACHINE_ERRORS.includes(failure.code)) {
      onMachineError(new ModstreamError(failure.code, failure.message.replace(/\.$/, '')))
    }
    // The pause is not awaited, so that the job is given back first.
    if (this.health.isSuspect) this.pauseIfSuspect(job)
    const isPermanent = PERMANENT_ERRORS.includes(failure.code)
    if (signal.aborted || lease.signal.aborted || (isMachineSuspected && !isPermanent)) {
      // The job is not at fault, so it is requeued. If the lock is lost, BullMQ's check for stalled jobs does that.
      this.requeuing = job.moveToWait(token).catch(() => {})
      throw new bullmq.WaitingError()
    }
    report.failed++
    if (isPermanent) throw new bullmq.UnrecoverableError(failure.message)
    throw new Error(failure.message)
  }

  /**
   * Whether a healthy worker has a job. Suspect workers do not count, or two broken ones would requeue jobs for ever.
   */
  private async areOthersWorking(ownJob: Job): Promise<boolean> {
    const active = await Promise.race([this.options.connection.queue.getActive().catch(() => []), this.stopped])
    return active.some(job => job?.progress === ON_HEALTHY_WORKER && job.id !== ownJob.id)
  }

  private async pauseIfSuspect(failed: Job): Promise<void> {
    const { signal } = this.options
    await this.worker.pause(true)
    await this.health.pauseIfSuspect(() => this.areOthersWorking(failed), signal)
    if (!signal.aborted) await this.worker.resume()
  }
}
