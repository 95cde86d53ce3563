// Real Slurm, set up with the limits that sites have, and called from the shells that users have.
import { chmodSync } from 'node:fs'
import { join } from 'node:path'
import { beforeAll, describe, expect, test } from 'vitest'
import { installDorado, isRunning, namesAt, sequencingRun } from '../fixtures/dorado/install.ts'
import { namesOf } from '../fixtures/dorado/truth.ts'
import { eventually, folder, modstream, start } from '../fixtures/run.ts'
import { startSlurm } from '../fixtures/services.ts'

function basecalling(slurm, batches, { dorado, variables, pathBefore = '' } = {}) {
  const { all, files } = sequencingRun(batches, 10)
  const double = installDorado(dorado)
  const cwd = folder(files)
  const env = { ...double.env, ...variables, PATH: `${pathBefore}${slurm.home}:${double.env.PATH}` }
  const begin = (flags = '') =>
    start(cwd, `basecall hac pod5 --out-dir out --batch-files 1 --executor slurm ${flags}`, env)
  /** Runs to the end, checks that each read was called once, and returns what was said. */
  async function finish(flags) {
    const { status, stderr } = await begin(flags).ended
    expect(status, stderr).toBe(0)
    expect([namesAt(cwd, 'out/calls.bam'), double.called().sort()]).toEqual([namesOf(all), all.toSorted()])
    expect(stderr).not.toContain('ended without a result')
    return stderr
  }
  return { cwd, double, begin, finish }
}

const arraySizes = stderr => Array.from(stderr.matchAll(/Submitted (\d+)/g), ([, size]) => Number(size))
const queueOf = (slurm, format) => slurm.ask('squeue', '-h', '-r', '-o', format).split('\n').filter(Boolean)

async function interrupt(slurm, manager) {
  manager.child.kill('SIGINT')
  await manager.ended
  await eventually(() => expect(queueOf(slurm, '%i')).toEqual([]))
}

describe('a site with small arrays, a time limit and a narrow partition', () => {
  const slurm = {}
  beforeAll(async () => {
    const partitions = 'all Nodes=node Default=YES MaxTime=10\nPartitionName=narrow Nodes=node MaxCPUsPerNode=4'
    Object.assign(slurm, await startSlurm({ MaxArraySize: 2, PartitionName: partitions }))
  })

  test('gets smaller arrays', async () => {
    expect(arraySizes(await basecalling(slurm, 5).finish())).toEqual([2, 2, 1])
  })

  test('is held to --jobs over all the arrays', async () => {
    const { double, begin } = basecalling(slurm, 4, { dorado: { faults: Array(4).fill({ kind: 'hang', after: 2 }) } })
    const manager = begin('--jobs 1')
    await eventually(() => expect(double.starts().length).toBe(1))
    expect(queueOf(slurm, '%t').sort()).toEqual(['PD', 'R'])
    await interrupt(slurm, manager)
  })

  test('says why a job will never start, and so does status', async () => {
    const { cwd, begin } = basecalling(slurm, 1)
    const manager = begin('--sbatch-arg=--time=20')
    await eventually(() => expect(manager.output.stderr).toMatch(/warning: .*PartitionTimeLimit.*--sbatch-arg=--time/))
    await eventually(() => expect(modstream(cwd, 'status out').stdout).toMatch(/waiting.*PartitionTimeLimit/))
    await interrupt(slurm, manager)
  })

  test.each([
    ['', '8'],
    ['--sbatch-arg=--cpus-per-task=3', '3'],
    ['--sbatch-arg=-n2', '2'],
  ])('gives the jobs of "%s" %s CPUs', async (flags, cpus) => {
    const manager = basecalling(slurm, 1).begin(`--sbatch-arg=--hold ${flags}`)
    await eventually(() => expect(manager.output.stderr).toContain('JobHeld'))
    expect(queueOf(slurm, '%C')).toEqual([cpus])
    await interrupt(slurm, manager)
  })

  test('runs jobs with fewer CPUs where the default does not fit, at no cost in attempts', async () => {
    const stderr = await basecalling(slurm, 2).finish('--sbatch-arg=--partition=narrow --attempts 1')
    expect(stderr).toContain('will not run jobs of 8 CPUs here, so they ask for 4')
  })

  const variables = {
    SQUEUE_PARTITION: 'narrow',
    SQUEUE_STATES: 'PD',
    SQUEUE_NAMES: 'other',
    SQUEUE_FORMAT2: 'name',
    SCANCEL_NAME: 'other',
    SCANCEL_INTERACTIVE: 'true',
    SBATCH_WAIT: '1',
  }

  test("follows its jobs whatever the shell's variables", async () => {
    const stderr = await basecalling(slurm, 1, { variables, dorado: { delay: 500 } }).finish()
    expect(arraySizes(stderr)).toEqual([1])
  })

  test("cancels its jobs whatever the shell's variables, and keeps those that choose a partition", async () => {
    const { double, begin } = basecalling(slurm, 1, {
      variables: { ...variables, SBATCH_PARTITION: 'narrow' },
      dorado: { faults: [{ kind: 'hang', after: 2 }] },
    })
    const manager = begin('--sbatch-arg=-c1')
    await eventually(() => expect(double.starts().length).toBe(1))
    expect(queueOf(slurm, '%P')).toEqual(['narrow'])
    await interrupt(slurm, manager)
    await eventually(() => expect(isRunning(double.starts()[0].pid)).toBe(false))
  })

  /** Submit limits need Slurm's accounting database, so a script in front of the real sbatch keeps this one. */
  function submitLimit(limit) {
    const script = `#!/bin/sh
last=$(echo "$@" | sed 's/.*--array=0-\\([0-9]*\\).*/\\1/')
if [ $(($(${slurm.home}/squeue -h -r | wc -l) + last + 1)) -le ${limit} ]; then exec ${slurm.home}/sbatch "$@"; fi
echo "sbatch: error: QOSMaxSubmitJobPerUserLimit" >&2
echo "sbatch: error: Batch job submission failed: Job violates accounting/QOS policy (job submit limit, user's size and/or time limits)" >&2
exit 1
`
    const path = folder({ sbatch: script })
    chmodSync(join(path, 'sbatch'), 0o755)
    return `${path}:`
  }

  test('submits as room frees under a submit limit', async () => {
    const stderr = await basecalling(slurm, 3, { pathBefore: submitLimit(1) }).finish()
    expect(arraySizes(stderr)).toEqual([1, 1, 1])
    expect(stderr).toMatch(/takes no more jobs for now.*QOSMaxSubmitJobPerUserLimit/)
  })

  test('does not wait for ever under a submit limit of none', async () => {
    await eventually(() => expect(queueOf(slurm, '%i')).toEqual([]))
    expect(await basecalling(slurm, 2, { pathBefore: submitLimit(0) }).begin().ended).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('QOSMaxSubmitJobPerUserLimit'),
    })
  })
})

test('a site with a small MaxJobCount gets the jobs as room frees', async () => {
  const slurm = await startSlurm({ MaxJobCount: 3, MinJobAge: 2 })
  const stderr = await basecalling(slurm, 4).finish()
  expect(Math.max(...arraySizes(stderr))).toBeLessThan(4)
  expect(stderr).toContain('MaxJobCount')
}, 240_000)

test('a site without arrays, and with small nodes, gets single jobs that fit', async () => {
  const slurm = await startSlurm({ MaxArraySize: 0, NodeName: 'node NodeHostname=localhost NodeAddr=127.0.0.1 CPUs=2' })
  const stderr = await basecalling(slurm, 2, { variables: { SLURM_ARRAY_TASK_ID: '7' } }).finish()
  expect(arraySizes(stderr)).toEqual([1, 1])
  expect(stderr).not.toContain('will not run')
})
