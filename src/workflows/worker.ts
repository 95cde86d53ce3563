import { serveQueue, type WorkerOptions, type WorkerReport } from '../executors/worker.ts'
import { TASK_KINDS } from './task-kinds.ts'

export { DEFAULT_LOCK_TIMEOUT } from '../executors/worker.ts'

/**
 * Takes jobs from a Redis queue and runs them on this machine, until it is stopped or, with `untilEmpty`, until no job
 * is left. Returns how many jobs were done and how many failed.
 *
 * @example
 * const { done, failed } = await runWorker({ redis: 'redis://localhost:6379', untilEmpty: true })
 */
export function runWorker(options: WorkerOptions): Promise<WorkerReport> {
  return serveQueue(options, TASK_KINDS)
}
