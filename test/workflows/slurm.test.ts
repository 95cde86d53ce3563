// What a one-node Slurm without accounting cannot show. The texts are those of Slurm's source.
import { expect, test } from 'vitest'
import { checkSlurm, environmentArgs } from '../../src/executors/slurm/commands.ts'
import { userChoseCpus } from '../../src/executors/slurm/cpus.ts'
import { pendingNotice, refusalOf } from '../../src/executors/slurm/reasons.ts'

const POLICY = "Job violates accounting/QOS policy (job submit limit, user's size and/or time limits)"

test.each([
  [`QOSMaxSubmitJobPerUserLimit\n${POLICY}`, 'no-room'],
  [`AssocMaxSubmitJobLimit\n${POLICY}`, 'no-room'],
  [`AssocGrpSubmitJobsLimit\n${POLICY}`, 'no-room'],
  [`MaxSubmitJobsPerAccount\n${POLICY}`, 'no-room'],
  [POLICY, 'no-room'],
  ['Slurm job queue full, sleeping and retrying', 'no-room'],
  [`QOSMaxWallDurationPerJobLimit\n${POLICY}`, 'other'],
  [`QOSMinGRES\n${POLICY}`, 'other'],
  [`QOSMaxCpuPerJobLimit\n${POLICY}`, 'too-many-cpus'],
  ['More processors requested than permitted', 'too-many-cpus'],
  ['Invalid job array specification', 'array-too-large'],
  ['Invalid partition name specified', 'other'],
])('the refusal %j is %s', (said, refusal) => {
  expect(refusalOf(said)).toBe(refusal)
})

test.each([
  ['PartitionTimeLimit', 'warning'],
  ['QOSMaxWallDurationPerJobLimit', 'warning'],
  ['QOSMaxGRESPerJob', 'warning'],
  ['InvalidAccount', 'warning'],
  ['launch failed requeued held', 'warning'],
  ['Priority', 'info'],
  ['QOSMaxJobsPerUserLimit', 'info'],
  ['JobArrayTaskLimit', undefined],
  ['None', undefined],
])('a job that is pending for %s gets %s', (reason, level) => {
  expect(pendingNotice(reason)?.level).toBe(level)
})

test('the default CPUs give way to any choice of the user', () => {
  for (const word of ['-c', '-c4', '--cpus-per-task=4', '--cpus-per-gpu=4', '--ntasks=4', '--exclusive'])
    expect(userChoseCpus([word], {}), word).toBe(true)
  expect(userChoseCpus([], { SBATCH_CPUS_PER_GPU: '4' })).toBe(true)
  expect(userChoseCpus(['--gres=gpu:1', '-Cv100', '--comment=x', '--exclude=n1', '--mem=8G'], {})).toBe(false)
})

test('every command goes to the one cluster that the shell names', () => {
  expect(environmentArgs({ SBATCH_CLUSTERS: 'gpu', SBATCH_ACCOUNT: 'lab', SBATCH_WAIT_ALL_NODES: '1' })).toEqual([
    '-u',
    'SBATCH_CLUSTERS',
    'SLURM_CLUSTERS=gpu',
  ])
  expect(() => checkSlurm([], { SLURM_CLUSTERS: 'a,b' })).toThrow('several clusters')
})
