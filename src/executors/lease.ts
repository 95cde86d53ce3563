import { interrupted } from './attempt.ts'

const RENEWALS_PER_DURATION = 4

/**
 * A worker's hold on a job. It is lost when Redis refuses to renew the lock, and also by this machine's own clock:
 * a worker that is cut off gets no answer at all, and must still have stopped by the time that another one starts.
 */
export class Lease {
  private readonly lossController = new AbortController()
  private readonly extend: () => Promise<number>
  private readonly duration: number
  private readonly timer: NodeJS.Timeout
  private deadline: number

  /** `extend` renews the lock for `duration` milliseconds, and gives 0 if it is no longer ours. */
  constructor(extend: () => Promise<number>, duration: number) {
    this.extend = extend
    this.duration = duration
    this.deadline = performance.now() + duration
    this.timer = setInterval(() => this.renew(), duration / RENEWALS_PER_DURATION)
  }

  get signal(): AbortSignal {
    return this.lossController.signal
  }

  /** Throws unless Redis says, now, that the job is still ours. */
  async confirm(): Promise<void> {
    const { signal } = this
    const lost = new Promise<boolean>(resolve => signal.addEventListener('abort', () => resolve(false)))
    if (!signal.aborted) {
      const isRenewed = await Promise.race([this.renew(), lost])
      if (!isRenewed) this.lose()
    }
    signal.throwIfAborted()
  }

  end(): void {
    clearInterval(this.timer)
  }

  private async renew(): Promise<boolean> {
    const requestTime = performance.now()
    // The answer is 0 if the lock is lost, and undefined if Redis could not be asked.
    const answer = requestTime < this.deadline ? await this.extend().catch(() => undefined) : 0
    if (answer === 0) this.lose()
    if (answer) this.deadline = Math.max(this.deadline, requestTime + this.duration)
    return Boolean(answer) && performance.now() < this.deadline
  }

  private lose(): void {
    this.lossController.abort(interrupted('the worker lost its lock, being late or cut off from Redis'))
  }
}
