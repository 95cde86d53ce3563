import type { Kind } from '../records.ts'
import { askSlurm } from './commands.ts'

/** A job gets one CPU unless it asks for more, and dorado needs several to keep a GPU fed. */
const DEFAULT_CPUS: Record<Kind, number> = { basecall: 8, methylome: 4, amplicon: 4, pileup: 2 }

/** sbatch's options that set a job's CPUs. It takes abbreviations, so only their starts are matched. */
const SETS_CPUS = /^(-[cnB]|--(cpus-per|mincpus|ntasks|exclusive|extra-node-info|tres-per-task=.*cpu))/

export function userChoseCpus(sbatchArgs: readonly string[], environment: NodeJS.ProcessEnv): boolean {
  const { SBATCH_CPUS_PER_GPU, SBATCH_EXCLUSIVE, SBATCH_TRES_PER_TASK } = environment
  if (SBATCH_CPUS_PER_GPU || SBATCH_EXCLUSIVE !== undefined || SBATCH_TRES_PER_TASK?.includes('cpu')) return true
  return sbatchArgs.some(word => SETS_CPUS.test(word))
}

/** The CPUs of the largest node, or Infinity if sinfo does not tell. */
async function largestNode(): Promise<number> {
  const table = await askSlurm('sinfo', ['--noheader', '--exact', '--format=%c']).catch(() => '')
  const sizes = table.match(/^\d+/gm)?.map(Number)
  return sizes ? Math.max(...sizes) : Infinity
}

/** The CPUs to ask for in each job, or undefined if the user has chosen. */
export async function defaultCpus(kind: Kind, sbatchArgs: readonly string[]): Promise<number | undefined> {
  if (userChoseCpus(sbatchArgs, process.env)) return undefined
  // Slurm accepts a job that no node can hold, and leaves it pending.
  return Math.min(DEFAULT_CPUS[kind], await largestNode())
}
