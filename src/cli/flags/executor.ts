import { DEFAULT_ATTEMPTS, type ExecutorOptions } from '../../executors/options.ts'
import { type Flags, passThroughFlag, positiveInteger, text, type Values, valueFlag } from './flag.ts'

/** `--queue`, for a run and for `modstream worker`. */
export const QUEUE = valueFlag(
  'NAME',
  'Redis: the queue, which a run and its workers must share. Default: modstream.',
  text,
)

/** Where the batches of a command run. */
export const EXECUTOR_FLAGS = {
  executor: {
    ...valueFlag(
      'local|slurm|URL',
      'Run the batches here, as Slurm job arrays, or on the workers of redis://host:6379.',
      text,
    ),
    // A Redis URL may hold a password.
    secret: true,
  },
  jobs: valueFlag('N', 'The maximum number of batches that run at once, here or on Slurm.', positiveInteger, ['-j']),
  attempts: valueFlag(
    'N',
    `How often a batch is tried before it is given up. Default: ${DEFAULT_ATTEMPTS}.`,
    positiveInteger,
  ),
  sbatchArg: passThroughFlag('Slurm: an option for sbatch, such as --gres=gpu:1 or --cpus-per-task=16.'),
  queue: QUEUE,
} satisfies Flags

/** The library's options for `EXECUTOR_FLAGS`. */
export function executorOptionsOf({
  executor,
  jobs,
  attempts,
  sbatchArg,
  queue,
}: Values<typeof EXECUTOR_FLAGS>): ExecutorOptions {
  return { executor, jobs, attempts, sbatchArgs: sbatchArg, queue }
}
