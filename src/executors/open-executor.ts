import { badOption, quote } from '../core/errors.ts'
import { checkArrays, checkWholeNumbers } from '../core/schema.ts'
import type { Executor, ExecutorContext } from './executor.ts'
import { localExecutor } from './local.ts'
import { DEFAULT_ATTEMPTS, type ExecutorOptions, isLocal, isRedis } from './options.ts'
import type { Machine } from './records.ts'
import { redisExecutor } from './redis.ts'
import { checkRedis, loadRedisPackages } from './redis-connection.ts'
import { checkSlurm } from './slurm/commands.ts'
import { slurmExecutor } from './slurm/executor.ts'

/** Throws if the options are wrong or the executor is not installed. Call it before any work is planned. */
export async function checkExecutor(options: ExecutorOptions): Promise<void> {
  const { executor = 'local', attempts, jobs, sbatchArgs, queue } = options
  checkWholeNumbers({ attempts, jobs }, 1)
  checkArrays({ sbatchArgs })
  if (!isLocal(options) && !isRedis(options) && executor !== 'slurm') {
    throw badOption(`there is no executor ${quote(executor)}`, 'There are local, slurm and redis://host:6379.')
  }
  if (sbatchArgs?.length && executor !== 'slurm') throw badOption('--sbatch-arg is for --executor slurm')
  if (queue !== undefined && !isRedis(options)) throw badOption('--queue is for --executor redis://...')
  if (executor === 'slurm') checkSlurm(sbatchArgs ?? [])
  if (!isRedis(options)) return
  if (jobs !== undefined) throw badOption('with Redis, the workers decide how many jobs run', 'Leave out --jobs.')
  checkRedis(executor, queue)
  await loadRedisPackages()
}

/**
 * Starts the executor that the options name. `machines` has one entry for each task that can run here at once. Every
 * Slurm job gets the first entry. Redis workers have their own settings.
 */
export async function openExecutor(
  options: ExecutorOptions,
  machines: readonly Machine[],
  runContext: Omit<ExecutorContext, 'attempts'>,
): Promise<Executor> {
  const { executor = 'local', attempts = DEFAULT_ATTEMPTS, jobs, sbatchArgs = [], queue } = options
  const context = { ...runContext, attempts }
  if (isLocal(options)) return localExecutor(context, machines.slice(0, jobs))
  if (isRedis(options)) return redisExecutor(context, executor, queue)
  return slurmExecutor(context, { sbatchArgs, jobs, machine: machines[0] })
}
