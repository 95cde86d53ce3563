import type { ParallelJob } from './parallel-job.ts'

type AnyJob = ParallelJob<unknown, unknown, unknown>

/** A function cannot be sent to another thread, so a worker finds each job here by its name. */
const JOBS: Record<string, () => Promise<AnyJob>> = {
  module: async () => (await import('./module-job.ts')).RUN_MODULE,
  pileup: async () => (await import('../pileup/count.ts')).COUNT_SITES,
  sample: async () => (await import('../thresholds.ts')).SAMPLE_READS,
}

export function loadJob(name: string): Promise<AnyJob> {
  return JOBS[name]()
}
