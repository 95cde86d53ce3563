/** Where and how the batches of a run are done. */
export interface ExecutorOptions {
  /** `local` (the default), `slurm`, or a URL such as `redis://host:6379`. */
  executor?: string
  /** How often a batch is tried before it is given up. */
  attempts?: number
  /** The most batches that run at once, here or on Slurm. */
  jobs?: number
  /** For Slurm, such as `['--gres=gpu:1', '--time=4:00:00']`. */
  sbatchArgs?: readonly string[]
  /** For Redis: workers take the jobs of one queue. */
  queue?: string
}

export const EXECUTOR_OPTIONS = { executor: true, attempts: true, jobs: true, sbatchArgs: true, queue: true } as const
/** How often a batch is tried, unless the user says otherwise. */
export const DEFAULT_ATTEMPTS = 3

/** Whether the tasks run on this machine. */
export const isLocal = ({ executor = 'local' }: ExecutorOptions): boolean => executor === 'local'
/** Whether the tasks go to workers through a Redis queue. */
export const isRedis = ({ executor = '' }: ExecutorOptions): boolean => /^rediss?:/.test(executor)
