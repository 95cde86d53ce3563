import { readFileSync } from 'node:fs'
import { availableParallelism } from 'node:os'
import { posix } from 'node:path'
import { MB } from '../../../core/limits.ts'

/** What a run takes before its first worker, and what each worker may add with all its buffers full. */
const BASE_MEMORY = 150 * MB
const MEMORY_PER_THREAD = 120 * MB

const CGROUP_ROOT = '/sys/fs/cgroup'

/** What the thread count is worked out from. Tests give their own. */
export interface Machine {
  /** The cores that the process may run on. */
  cores: number
  env: Readonly<Record<string, string | undefined>>
  /** A file's text, or undefined if it cannot be read. */
  readText(path: string): string | undefined
}

function readText(path: string): string | undefined {
  try {
    return readFileSync(path, 'utf8')
  } catch {
    return undefined
  }
}

/** Slurm's variables, or none if the runtime forbids reading them, as Deno does by default. */
function slurmVariables(): Machine['env'] {
  try {
    const { SLURM_CPUS_PER_TASK, SLURM_CPUS_ON_NODE, SLURM_MEM_PER_NODE, SLURM_MEM_PER_CPU } = process.env
    return { SLURM_CPUS_PER_TASK, SLURM_CPUS_ON_NODE, SLURM_MEM_PER_NODE, SLURM_MEM_PER_CPU }
  } catch {
    return {}
  }
}

/** Anything but a positive number, such as `max`, -1 or a missing file, sets no limit. */
function asLimit(value: number): number {
  return value > 0 ? value : Infinity
}

/** The folder of a cgroup and those of its ancestors, each of which may set a limit. */
function foldersOf(mount: string, group: string): string[] {
  const names = group.split('/').filter(name => name !== '')
  return Array.from({ length: names.length + 1 }, (_, depth) => posix.join(mount, ...names.slice(0, depth)))
}

/** The cores and the bytes of memory that the process's cgroups allow, in version 1 or 2. */
function cgroupLimits({ readText }: Machine): { cores: number; memory: number } {
  const numberIn = (folder: string, file: string): number => Number(readText(`${folder}/${file}`))
  const cores = [Infinity]
  const memory = [Infinity]
  for (const line of readText('/proc/self/cgroup')?.split('\n') ?? []) {
    const [, controllers, group] = /^\d+:([^:]*):(.*)$/.exec(line) ?? []
    if (controllers === '') {
      for (const folder of foldersOf(CGROUP_ROOT, group)) {
        const [quota, period] = readText(`${folder}/cpu.max`)?.split(' ') ?? []
        cores.push(asLimit(Number(quota) / Number(period)))
        memory.push(asLimit(numberIn(folder, 'memory.max')))
      }
    } else if (controllers?.split(',').includes('cpu')) {
      for (const folder of foldersOf(`${CGROUP_ROOT}/cpu`, group)) {
        cores.push(asLimit(numberIn(folder, 'cpu.cfs_quota_us') / numberIn(folder, 'cpu.cfs_period_us')))
      }
    } else if (controllers?.split(',').includes('memory')) {
      for (const folder of foldersOf(`${CGROUP_ROOT}/memory`, group)) {
        memory.push(asLimit(numberIn(folder, 'memory.limit_in_bytes')))
      }
    }
  }
  return { cores: Math.min(...cores), memory: Math.min(...memory) }
}

/** What a Slurm job was granted. Many sites do not enforce it through cgroups. */
function slurmLimits({ env }: Machine): { cores: number; memory: number } {
  const cores = asLimit(Number(env.SLURM_CPUS_PER_TASK ?? env.SLURM_CPUS_ON_NODE))
  const perNode = asLimit(Number(env.SLURM_MEM_PER_NODE))
  const perCore = asLimit(Number(env.SLURM_MEM_PER_CPU))
  return { cores, memory: Math.min(perNode, perCore * cores) * MB }
}

/** As many threads as the cores and the memory of the machine, its cgroup and its Slurm job allow. */
export function threadsFor(machine: Machine): number {
  const cgroup = cgroupLimits(machine)
  const slurm = slurmLimits(machine)
  const byCores = Math.ceil(Math.min(machine.cores, cgroup.cores, slurm.cores))
  const byMemory = Math.floor((Math.min(cgroup.memory, slurm.memory) - BASE_MEMORY) / MEMORY_PER_THREAD)
  return Math.max(1, Math.min(byCores, byMemory))
}

let remembered: number | undefined

/** The default of --threads. */
export function defaultThreads(): number {
  remembered ??= threadsFor({ cores: availableParallelism(), env: slurmVariables(), readText })
  return remembered
}
