import { createHash } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import { messageOf, withoutSecrets } from '../core/errors.ts'
import type { Executor, ExecutorContext } from './executor.ts'
import { connect, liveJobs } from './redis-connection.ts'

const POLL_MS = 500
/** Lets a passing fault pass, and another worker have a turn. */
const BACKOFF_MS = 1000

interface Wanted {
  task: string
  /** This manager has seen it in the queue, so a failure is not one of an earlier manager's. */
  seen: boolean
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
  const wanted = new Map<string, Wanted>()

  /** For a job that neither waits nor runs. */
  async function mend(jobId: string, entry: Wanted): Promise<void> {
    const { task } = entry
    const job = work.isDone(task) ? undefined : await queue.getJob(jobId)
    if (job && !(await job.isFailed())) return
    await job?.remove()
    if (work.isDone(task) || (job && entry.seen)) {
      if (job && work.lastFailure(task)?.message !== job.failedReason)
        work.addFailure(task, {
          code: 'executor',
          message: job.failedReason.includes('stalled') ? 'too many workers were lost over it.' : job.failedReason,
        })
      wanted.delete(jobId)
      return entry.end()
    }
    if (signal.aborted) return
    await queue.add(work.run.kind, work.ticket(task), { jobId, attempts, backoff: BACKOFF_MS, removeOnComplete: true })
    entry.seen = true
  }

  async function reconcile(): Promise<void> {
    const live = await liveJobs(connection)
    for (const [jobId, entry] of wanted) {
      if (live.has(jobId)) entry.seen = true
      else await mend(jobId, entry)
    }
  }

  const keeping = (async () => {
    while (!signal.aborted) {
      await reconcile().catch(
        error => signal.aborted || onNotice({ level: 'warning', message: `Redis: ${messageOf(error)}` }),
      )
      await sleep(POLL_MS, undefined, { signal }).catch(() => {})
    }
  })()

  onNotice({
    level: 'info',
    message: `The work waits for: modstream worker ${withoutSecrets(url)}${name ? ` --queue ${name}` : ''}`,
  })
  return {
    run: task => new Promise(end => wanted.set(`${prefix}-${task}`, { task, seen: false, end })),
    // A job that is under way cannot be removed. Its worker finishes it, and the next manager finds it done.
    close: () =>
      connection.close(() =>
        keeping.then(() => Promise.allSettled([...wanted.keys()].map(jobId => queue.remove(jobId)))),
      ),
  }
}
