import { expect, test } from 'vitest'
import { threadsFor } from '../../src/io/node/threads/default-threads.ts'

const GB = 2 ** 30
const V2 = { '/proc/self/cgroup': '0::/jobs/mine\n' }
const V1 = { '/proc/self/cgroup': '5:memory:/mine\n4:cpu,cpuacct:/mine\n3:cpuset:/\n' }

test.each([
  ['no limits', {}, {}, 64],
  [
    'a cgroup without limits',
    { ...V2, '/sys/fs/cgroup/jobs/mine/cpu.max': 'max 100000\n', '/sys/fs/cgroup/jobs/mine/memory.max': 'max\n' },
    {},
    64,
  ],
  ['a CPU quota', { ...V2, '/sys/fs/cgroup/jobs/mine/cpu.max': '250000 100000\n' }, {}, 3],
  ['the quota of a parent', { ...V2, '/sys/fs/cgroup/jobs/cpu.max': '400000 100000\n' }, {}, 4],
  ['a container, which sees its own cgroup as the root', { ...V2, '/sys/fs/cgroup/memory.max': `${GB}\n` }, {}, 7],
  ['very little memory', { ...V2, '/sys/fs/cgroup/memory.max': '100000000\n' }, {}, 1],
  [
    'a version 1 quota',
    {
      ...V1,
      '/sys/fs/cgroup/cpu/mine/cpu.cfs_quota_us': '200000',
      '/sys/fs/cgroup/cpu/mine/cpu.cfs_period_us': '100000',
    },
    {},
    2,
  ],
  [
    'version 1 without one',
    { ...V1, '/sys/fs/cgroup/cpu/mine/cpu.cfs_quota_us': '-1', '/sys/fs/cgroup/cpu/mine/cpu.cfs_period_us': '100000' },
    {},
    64,
  ],
  ['version 1 memory', { ...V1, '/sys/fs/cgroup/memory/mine/memory.limit_in_bytes': `${GB}` }, {}, 7],
  ["a Slurm task's CPUs", {}, { SLURM_CPUS_PER_TASK: '6', SLURM_CPUS_ON_NODE: '12' }, 6],
  ["a Slurm job's CPUs", {}, { SLURM_CPUS_ON_NODE: '12' }, 12],
  ["a Slurm job's memory", {}, { SLURM_CPUS_ON_NODE: '12', SLURM_MEM_PER_NODE: '1024' }, 7],
  ['memory for each CPU', {}, { SLURM_CPUS_ON_NODE: '16', SLURM_MEM_PER_CPU: '64' }, 7],
  ["all of a Slurm node's memory", {}, { SLURM_MEM_PER_NODE: '0' }, 64],
])('the default thread count on 64 cores, with %s', (_, files, env, threads) => {
  expect(threadsFor({ cores: 64, env, readText: path => files[path] })).toBe(threads)
})
