// This folder holds the workflows, which take many steps and samples to a folder of results. Start with the job.ts of
// basecall, methylome or amplicon. The last two share the code in per-sample.

import type { TaskKinds } from '../executors/attempt.ts'

/**
 * The code behind each kind of task, which is all that a worker will ever run. The entry points hand this table to the
 * executors. A kind's code is loaded only when a task of that kind arrives.
 */
export const TASK_KINDS: TaskKinds = {
  amplicon: async () => (await import('./amplicon/sample.ts')).runSample,
  basecall: async () => (await import('./basecall/batch.ts')).runBatch,
  methylome: async () => (await import('./methylome/sample.ts')).runSample,
  pileup: async () => (await import('../jobs/pileup/shard.ts')).runShard,
}
