import { userInfo } from 'node:os'
import { badOption, ModstreamError } from '../../core/errors.ts'
import {
  type ProgramExit,
  type ProgramOptions,
  programFailed,
  requireProgram,
  runProgram,
} from '../../io/node/program.ts'

// Slurm's commands, run so that their answers mean the same in every user's shell.

const TIMEOUT_MS = 120_000
const RESERVED_FLAGS = /^(--(array|wrap|wait|test-only|clusters?|quiet)(=|$)|-[aWMQ])/
/**
 * These hide jobs from squeue and scancel, make sbatch wait or scancel ask, or move a job's log. The other SBATCH_
 * variables choose an account, a partition or resources, and so stay.
 */
const INTERFERING_VARIABLES = /^(SQUEUE_|SCANCEL_|SINFO_|SBATCH_(WAIT|ARRAY_INX|ERROR|CLUSTERS)$)/

type Environment = Readonly<Record<string, string | undefined>>

const clusterIn = (environment: Environment): string | undefined =>
  environment.SLURM_CLUSTERS || environment.SBATCH_CLUSTERS || undefined

/**
 * Throws if Slurm's commands are missing, or if the arguments or environment would make the jobs impossible to follow.
 */
export function checkSlurm(sbatchArgs: readonly string[], environment: Environment = process.env): void {
  const reserved = sbatchArgs.find(word => RESERVED_FLAGS.test(word))
  if (reserved) throw badOption(`${reserved} cannot be passed on to sbatch, since modstream could not follow the jobs`)
  if (sbatchArgs.length > 0 && !sbatchArgs[0].startsWith('-')) {
    throw badOption('the arguments for sbatch must start with an option')
  }
  if (/,|^all$/i.test(clusterIn(environment) ?? '')) {
    throw badOption(
      'SLURM_CLUSTERS or SBATCH_CLUSTERS names several clusters, among which modstream could not follow the jobs',
      'Name one, or unset it.',
    )
  }
  for (const name of ['sbatch', 'squeue', 'scancel']) {
    requireProgram(name, 'Run this on a node that can submit to Slurm.')
  }
}

/** The arguments for `env` that give a command of Slurm's its environment. */
export function environmentArgs(environment: Environment): string[] {
  const unset = Object.keys(environment).filter(name => INTERFERING_VARIABLES.test(name))
  const cluster = clusterIn(environment)
  // Only sbatch reads SBATCH_CLUSTERS, and squeue and scancel must look where the jobs went.
  return [...unset.flatMap(name => ['-u', name]), ...(cluster ? [`SLURM_CLUSTERS=${cluster}`] : [])]
}

/** Runs one of Slurm's commands, without the environment variables that would interfere. */
export function runSlurm(
  name: string,
  args: readonly string[],
  options: ProgramOptions = {},
): Promise<ProgramExit & { stdout: string }> {
  return runProgram('/usr/bin/env', [...environmentArgs(process.env), name, ...args], {
    ...options,
    silenceTimeoutMs: TIMEOUT_MS,
  })
}

/** The error for a Slurm command that failed. */
export function slurmFailed(name: string, ending: ProgramExit): ModstreamError {
  return new ModstreamError('executor', programFailed(name, ending).problem)
}

/** Returns what the command printed, or throws. */
export async function askSlurm(name: string, args: readonly string[]): Promise<string> {
  const ending = await runSlurm(name, args)
  if (ending.status === 0) return ending.stdout
  throw slurmFailed(name, ending)
}

/** By job id: why the job is pending, or undefined if it has started. */
export type LiveJobs = Map<string, string | undefined>

/** This user's jobs that are pending or running. */
export async function liveJobs(): Promise<LiveJobs> {
  const user = process.getuid?.() ?? userInfo().username
  const table = await askSlurm('squeue', ['--noheader', '--array', '--all', `--user=${user}`, '--format=%i %t %r'])
  const jobs: LiveJobs = new Map()
  for (const line of table.split('\n')) {
    const [job, state, ...reason] = line.trim().split(' ')
    // With a cluster named, a heading comes first.
    if (/^\d/.test(job)) jobs.set(job, state === 'PD' ? reason.join(' ') : undefined)
  }
  return jobs
}
