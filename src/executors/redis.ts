import { createHash } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import { messageOf, withoutSecrets } from '../core/errors.ts'
import type { Executor, ExecutorContext } from './executor.ts'
import { connect, liveJobs } from './redis-connection.ts'

const POLL_MS = 500
/** The wait before a retry, in which a brief fault can clear and another worker can take the job. */
const BACKOFF_MS = 1000

interface PendingTask {
  task: string
  /** Whether this manager has seen the job in the queue. If not, a failed job is left over from an earlier manager. */
  wasQueued: boolean
  end(): void
}

/**
 * Keeps a job in BullMQ's queue for each task that is not done. Its id comes from the task, so a restarted manager
 * finds the jobs of the one before, and a Redis that has lost its data is simply filled again.
 */
export async function redisExecutor(
  { work, attempts, signal, onNotice }: ExecutorContext,
  url: string,
  name: string | undefined,
): Promise<Executor> {
  const connection = await connect(url, name, onNotice)
  const { queue } = connection
  const prefix = createHash('sha256').update(`${work.path} ${work.run.id}`).digest('hex').slice(0, 16)
  const pendingTasks = new Map<string, PendingTask>()

  /**
   * For a job that is neither waiting nor running: finishes its task if that is done or has failed, or else queues it.
   */
  async function requeueOrFinish(jobId: string, entry: PendingTask): Promise<void> {
    const { task } = entry
    const job = work.isDone(task) ? undefined : await queue.getJob(jobId)
    if (job && !(await job.isFailed())) return
    await job?.remove()
    if (work.isDone(task) || (job && entry.wasQueued)) {
      if (job && work.lastFailure(task)?.message !== job.failedReason) {
        const hasStalled = job.failedReason.includes('stalled')
        const message = hasStalled ? 'too many workers were lost over it.' : job.failedReason
        work.addFailure(task, { code: 'executor', message })
      }
      pendingTasks.delete(jobId)
      return entry.end()
    }
    if (signal.aborted) return
    await queue.add(work.run.kind, work.reference(task), {
      jobId,
      attempts,
      backoff: BACKOFF_MS,
      removeOnComplete: true,
    })
    entry.wasQueued = true
  }

  async function reconcile(): Promise<void> {
    const live = await liveJobs(connection)
    for (const [jobId, entry] of pendingTasks) {
      if (live.has(jobId)) entry.wasQueued = true
      else await requeueOrFinish(jobId, entry)
    }
  }

  async function keepReconciling(): Promise<void> {
    while (!signal.aborted) {
      await reconcile().catch(error => {
        if (!signal.aborted) onNotice({ level: 'warning', message: `Redis: ${messageOf(error)}` })
      })
      await sleep(POLL_MS, undefined, { signal }).catch(() => {})
    }
  }

  const reconciling = keepReconciling()

  onNotice({
    level: 'info',
    message: `The work waits for: modstream worker ${withoutSecrets(url)}${name ? ` --queue ${name}` : ''}`,
  })
  return {
    run: task => new Promise(end => pendingTasks.set(`${prefix}-${task}`, { task, wasQueued: false, end })),
    // A job that is under way cannot be removed. Its worker finishes it, and the next manager finds it done.
    close: () =>
      connection.close(() =>
        reconciling.then(() => Promise.allSettled([...pendingTasks.keys()].map(jobId => queue.remove(jobId)))),
      ),
  }
}
