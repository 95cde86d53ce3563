import { setTimeout as sleep } from 'node:timers/promises'
import { messageOf } from '../../core/errors.ts'
import { matching } from '../../core/schema.ts'
import { loadJson, storeJson } from '../../io/node/stored.ts'
import { type AttemptEnd, type Executor, type ExecutorContext, withRetries } from '../executor.ts'
import { PENDING_RECORD } from '../records.ts'
import { ignoringErrors } from '../work-folder.ts'
import { askSlurm, type LiveJobs, liveJobs } from './commands.ts'
import { defaultCpus } from './cpus.ts'
import { mayNeedFewerCpus, pendingNotice } from './reasons.ts'
import { type SlurmOptions, type SubmittedJob, Submitter } from './submitter.ts'

/** A controller is shared, so it is asked less often the longer a run takes. */
const FIRST_POLL_MS = 1000
const LAST_POLL_MS = 30_000
/** Between those limits, the pause is the time so far divided by this. */
const ELAPSED_PER_PAUSE = 20
/** A network file system may show the result a little after the job's end, so one poll without the job is too few. */
const MISSES_TO_END = 2
const JOB_ID = matching('the id of a job', /^\d+(_\d+)?$/)

/** A job that is `withdrawn` never started, and does not count as an attempt. */
type JobEnd = 'ended' | 'withdrawn'

interface FollowedJob extends SubmittedJob {
  task: string
  /** Polls in a row that have not shown it. */
  misses: number
  end(how: JobEnd): void
}

class SlurmExecutor implements Executor {
  private readonly context: ExecutorContext
  /** The user's jobs when this manager started. Some may have been left by a manager that was killed. */
  private readonly jobsAtStart: LiveJobs
  private readonly followed = new Set<FollowedJob>()
  private readonly submitter: Submitter

  constructor(context: ExecutorContext, options: SlurmOptions, cpus: number | undefined, jobsAtStart: LiveJobs) {
    this.context = context
    this.jobsAtStart = jobsAtStart
    this.submitter = new Submitter(context, options, cpus, () => this.unfinished().length)
    // This runs in the background, and is not awaited.
    this.follow()
  }

  run(task: string): Promise<void> {
    return withRetries(this.context, task, isLastTry => this.attempt(task, isLastTry))
  }

  async close(): Promise<void> {
    await this.submitter.close()
    // Lets the jobs of the last array be followed first.
    await sleep(0)
    const jobs = this.unfinished()
    if (jobs.length > 0 && (await this.cancel(jobs))) {
      this.context.onNotice({ level: 'info', message: `Cancelled ${jobs.length} of Slurm's jobs.` })
    }
  }

  private async attempt(task: string, isLastTry: boolean): Promise<AttemptEnd> {
    const { work } = this.context
    const earlierJobId = loadJson(work.pathOf('slurm', task), JOB_ID) ?? ''
    const isStillLive = this.jobsAtStart.delete(earlierJobId)
    const job = isStillLive ? { id: earlierJobId } : await this.submitter.submit(task, isLastTry)
    const how = await new Promise<JobEnd>(end => this.followed.add({ ...job, task, misses: 0, end }))
    if (how === 'withdrawn') return this.attempt(task, isLastTry)
    const log = work.pathOf('logs', `slurm-${job.id}.log`)
    return { message: `Slurm's job ${job.id} ended without a result; see ${log} and sacct -j ${job.id}.` }
  }

  private unfinished(): FollowedJob[] {
    const done = new Set(this.context.work.done())
    return [...this.followed].filter(({ task }) => !done.has(task))
  }

  /** Returns whether it worked. */
  private async cancel(jobs: readonly FollowedJob[]): Promise<boolean> {
    const ids = jobs.map(({ id }) => id)
    try {
      await askSlurm('scancel', ids)
      return true
    } catch (error) {
      this.context.onNotice({ level: 'warning', message: `${messageOf(error)} Some jobs may still run.` })
      return false
    }
  }

  private stopFollowing(job: FollowedJob, how: JobEnd): void {
    this.followed.delete(job)
    job.end(how)
  }

  private async follow(): Promise<void> {
    const { signal, onNotice } = this.context
    const startTime = performance.now()
    while (!signal.aborted) {
      const elapsed = performance.now() - startTime
      const pause = Math.min(LAST_POLL_MS, Math.max(FIRST_POLL_MS, elapsed / ELAPSED_PER_PAUSE))
      await sleep(pause, undefined, { signal }).catch(() => {})
      const polledJobs = [...this.followed]
      if (polledJobs.length === 0 || signal.aborted) continue
      const live = await liveJobs().catch(error =>
        onNotice({ level: 'warning', message: `${messageOf(error)} Still waiting.` }),
      )
      if (!live || signal.aborted) continue
      for (const job of polledJobs) {
        job.misses = live.has(job.id) ? 0 : job.misses + 1
        if (job.misses >= MISSES_TO_END) this.stopFollowing(job, 'ended')
      }
      await this.withdrawOversized(live)
      this.reportPending(live)
    }
  }

  /** Takes back the jobs that may be stuck only because of the CPUs that modstream chose for them. */
  private async withdrawOversized(live: LiveJobs): Promise<void> {
    const stuck = [...this.followed].filter(({ id }) => mayNeedFewerCpus(live.get(id) ?? ''))
    const oversized = stuck.filter(({ cpus }) => this.submitter.lowerCpus(cpus))
    if (oversized.length === 0 || !(await this.cancel(oversized))) return
    for (const job of oversized) this.stopFollowing(job, 'withdrawn')
  }

  /** Tells the user, and leaves a record for `modstream status`. */
  private reportPending(live: LiveJobs): void {
    const { work, onNotice } = this.context
    const pending: { task: string; reason: string }[] = []
    for (const { id, task } of this.followed) {
      const reason = live.get(id) ?? ''
      const notice = pendingNotice(reason)
      if (!notice) continue
      onNotice(notice)
      pending.push({ task, reason })
    }
    ignoringErrors(() => storeJson(work.pathOf('hints', PENDING_RECORD), pending, { skipFlush: true }))
  }
}

/**
 * Runs the tasks as Slurm job arrays. A restarted manager waits for the jobs that are still live, instead of
 * submitting them again.
 */
export async function slurmExecutor(context: ExecutorContext, options: SlurmOptions): Promise<Executor> {
  const jobsAtStart = await liveJobs()
  const cpus = await defaultCpus(context.work.run.kind, options.sbatchArgs)
  return new SlurmExecutor(context, options, cpus, jobsAtStart)
}
