import { chmodSync } from 'node:fs'
import { join } from 'node:path'
import { beforeAll, expect, test } from 'vitest'
import { installDorado, isRunning, namesAt, sequencingRun } from '../fixtures/dorado/install.ts'
import { namesOf } from '../fixtures/dorado/truth.ts'
import { expectSamplesRun } from '../fixtures/methylome.ts'
import { eventually, folder, start, statusOf } from '../fixtures/run.ts'
import { startSlurm } from '../fixtures/services.ts'
import { expectSameBytes } from '../fixtures/sharded.ts'

const { all, files } = sequencingRun(4, 20)
const slurm = {}
beforeAll(async () => void Object.assign(slurm, await startSlurm()))
const queue = (format = '%i') => slurm.ask('squeue', '-h', '-r', '-o', format).split('\n').filter(Boolean)

function setUp(config, out = 'out', pathBefore = '') {
  const [double, cwd] = [installDorado(config), folder(files)]
  const env = { ...double.env, PATH: `${pathBefore}${slurm.home}:${double.env.PATH}` }
  const begin = (...options) =>
    start(
      cwd,
      ['basecall', 'hac', 'pod5', '--out-dir', out, '--batch-files', '1', '--executor', 'slurm', ...options],
      env,
    )
  return { double, cwd, begin, names: () => namesAt(cwd, join(out, 'calls.bam')) }
}

test('batches run as an array, and one that fails or is killed is submitted again', async () => {
  const { double, begin, names } = setUp(
    {
      faults: [
        { kind: 'crash', after: 5 },
        { kind: 'hang', after: 5 },
      ],
    },
    `it's 100% $HOME "out"`,
  )
  const manager = begin('--sbatch-arg', '--comment=two words', '--sbatch-arg=--time=5')
  await eventually(() => expect(double.starts().length).toBeGreaterThan(3))
  const hung = double
    .starts()
    .slice(0, 2)
    .find(({ pid }) => isRunning(pid))
  expect(queue('%k %l')[0]).toBe('two words 5:00')
  for (const pid of [hung.parent, hung.pid]) process.kill(pid, 'SIGKILL')
  const { status, stderr } = await manager.ended
  expect(status, stderr).toBe(0)
  for (const said of [
    /Submitted 4 to Slurm/,
    /SIGSEGV/,
    /Slurm's job \d+_\d ended without a result/,
    /ask Slurm for no GPU/,
  ])
    expect(stderr).toMatch(said)
  expect(names()).toEqual(namesOf(all))
})

test('Ctrl-C cancels the jobs', async () => {
  const { double, cwd, begin } = setUp({ faults: Array(4).fill({ kind: 'hang', after: 2 }) })
  const manager = begin('--jobs', '1')
  await eventually(() => expect([double.starts().length, queue('%t').sort()]).toEqual([1, ['PD', 'PD', 'PD', 'R']]))
  manager.child.kill('SIGINT')
  expect(await manager.ended).toMatchObject({
    signal: 'SIGINT',
    stderr: expect.stringContaining("Cancelled 4 of Slurm's jobs"),
  })
  await eventually(() => expect([queue(), double.starts().filter(({ pid }) => isRunning(pid))]).toEqual([[], []]))
  expect(statusOf(cwd).batches.map(({ state }) => state)).toEqual(Array(4).fill('waiting'))
})

test('a restarted manager waits for the jobs of the one that was killed', async () => {
  const { double, begin, names } = setUp({ delay: 150 })
  const first = begin()
  await eventually(() => expect(double.starts().length).toBeGreaterThan(0))
  first.child.kill('SIGKILL')
  await first.ended
  const { status, stderr } = await begin().ended
  expect([status, stderr.includes('Submitted'), names(), double.called().sort()]).toEqual([
    0,
    false,
    namesOf(all),
    all.toSorted(),
  ])
})

test('a later refusal by sbatch is waited out', async () => {
  const flaky = folder({
    sbatch: `#!/bin/sh\ncd "$(dirname "$0")"\nmkdir 1 2>/dev/null || ! mkdir 2 2>/dev/null || { echo 'Socket timed out' >&2; exit 1; }\nexec ${slurm.home}/sbatch "$@"\n`,
  })
  chmodSync(join(flaky, 'sbatch'), 0o755)
  const { begin, names } = setUp({ faults: [{ kind: 'crash', after: 5 }] }, 'out', `${flaky}:`)
  expect(await begin().ended).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('Socket timed out. It is tried again'),
  })
  expect(names()).toEqual(namesOf(all))
})

test("sbatch's refusal is told", async () => {
  const { begin } = setUp()
  expect(await begin('--sbatch-arg=--partition=none').ended).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/sbatch exited with status 1: .*nvalid partition/),
  })
  expect(await begin('--sbatch-arg=--array=1-2').ended).toMatchObject({ status: 2 })
})

test('a pileup gives the same bytes', () =>
  expectSameBytes('ref.fa x.bam --cpg --header -o out.bed.gz', '--executor slurm --shards 3', {
    PATH: `${slurm.home}:${process.env.PATH}`,
  }))

test("a methylome's samples run as jobs", () =>
  expectSamplesRun('slurm', { PATH: `${slurm.home}:${process.env.PATH}` }))
