import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { Queue } from 'bullmq'
import { expect, test } from 'vitest'
import { installDorado, isRunning, namesAt, sequencingRun } from '../fixtures/dorado/install.ts'
import { namesOf } from '../fixtures/dorado/truth.ts'
import { expectSamplesRun } from '../fixtures/methylome.ts'
import { eventually, folder, start, statusOf } from '../fixtures/run.ts'
import { freePort } from '../fixtures/server.ts'
import { startLine, startRedis } from '../fixtures/services.ts'
import { expectSameBytes } from '../fixtures/sharded.ts'

const { ids, all, files } = sequencingRun(2, 20)
const HANGS = { faults: [{ kind: 'hang', after: 5 }] }

async function setUp(own = files) {
  const [redis, cwd] = [await startRedis(), folder(own)]
  return {
    redis,
    cwd,
    // The manager has no dorado.
    manage: (options = '') =>
      start(cwd, `basecall hac pod5 --out-dir out --batch-files 1 --executor ${redis.url} ${options}`, { PATH: '' }),
    work(config, options = '', url = redis.url) {
      const double = installDorado(config)
      return { double, ...start(folder(), `worker ${url} --lock-timeout 2 ${options}`, double.env) }
    },
    names: () => namesAt(cwd, 'out/calls.bam'),
    states: () => statusOf(cwd).batches.map(({ state }) => state),
  }
}
const untilCalling = ({ double }) => eventually(() => expect(double.called().length).toBeGreaterThan(2))
const untilQueued = async redis => {
  const queue = new Queue('modstream', { connection: { host: '127.0.0.1', port: redis.port } })
  await eventually(async () => expect(await queue.getWaitingCount()).toBeGreaterThan(1))
  await queue.close()
}

test('a worker does a batch on each GPU, and --until-empty ends it', async () => {
  const { redis, manage, work, names } = await setUp()
  const manager = manage()
  await untilQueued(redis)
  const worker = work({ gpus: 2, delay: 50 }, '--until-empty')
  expect([(await manager.ended).status, names()]).toEqual([0, namesOf(all)])
  expect(await worker.ended).toMatchObject({ status: 0, stderr: expect.stringContaining('did 2 batches') })
  expect(
    worker.double
      .starts()
      .map(({ args }) => args[args.indexOf('--device') + 1])
      .sort(),
  ).toEqual(['cuda:0', 'cuda:1'])
})

test.each(['SIGKILL', 'SIGTERM'])('the batch of a worker that gets %s goes to another', async signal => {
  const { manage, work, names } = await setUp()
  const [manager, first] = [manage('--attempts 1'), work(HANGS)]
  await untilCalling(first)
  const second = work({}, '--until-empty')
  first.child.kill(signal)
  expect((await first.ended).signal).toBe(signal)
  const [{ pid }] = first.double.starts()
  // A dorado whose worker is killed ends at its next write, which one that hangs never makes.
  if (signal === 'SIGKILL') process.kill(pid, 'SIGKILL')
  else expect(isRunning(pid)).toBe(false)
  expect([(await manager.ended).status, (await second.ended).status, names()]).toEqual([0, 0, namesOf(all)])
})

test('a worker that is paused past its lock kills its dorado, and does not commit', async () => {
  const { cwd, manage, work, names, states } = await setUp({ 'pod5/a.pod5': files['pod5/f0.pod5'] })
  const [manager, late] = [manage(), work({ delay: 100 })]
  await untilCalling(late)
  late.child.kill('SIGSTOP')
  // Its dorado has finished meanwhile, so only the commit is left to it.
  await eventually(() => expect(late.double.called()).toHaveLength(20))
  const other = work(HANGS, '--device cpu')
  await untilCalling(other)
  late.child.kill('SIGCONT')
  await eventually(() => expect(late.output.stderr).toMatch(/lost its lock|taken it over/))
  expect([states(), statusOf(cwd).batches[0].worker.includes('cuda')]).toEqual([['running'], false])
  other.child.kill()
  expect([(await manager.ended).status, names()]).toEqual([0, namesOf(ids[0])])
})

test('a worker that is cut off kills its dorado by its own clock, and works on once it is back', async () => {
  const { redis, manage, work, names, states } = await setUp()
  const line = await startLine(redis.port)
  const [manager, worker] = [manage('--attempts 1'), work(HANGS, '', `redis://127.0.0.1:${line.port}`)]
  await untilCalling(worker)
  line.cut()
  await eventually(() =>
    expect([isRunning(worker.double.starts()[0].pid), states()]).toEqual([false, ['waiting', 'waiting']]),
  )
  line.mend()
  expect([(await manager.ended).status, names()]).toEqual([0, namesOf(all)])
})

test('workers go on without the manager, and a restarted one carries on', async () => {
  const { redis, manage, work, names, states } = await setUp()
  const first = manage()
  await untilQueued(redis)
  first.child.kill('SIGKILL')
  await first.ended
  const worker = work({ delay: 100 })
  await eventually(() => expect(states()[0]).toBe('done'))
  expect([(await manage().ended).status, names(), worker.double.called().sort()]).toEqual([
    0,
    namesOf(all),
    all.toSorted(),
  ])
})

test('a batch that keeps failing stops being retried, until the next run', async () => {
  const { manage, work, names, states } = await setUp()
  const worker = work({ files: { 'f0.pod5': 'crash' } })
  expect(await manage('--attempts 2').ended).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/f0.pod5: its batch \(1\) was given up: .*SIGSEGV/),
  })
  expect([states(), worker.double.starts().length, names()]).toEqual([['failed', 'done'], 3, namesOf(ids[1])])
  worker.double.configure({})
  expect([(await manage().ended).status, names()]).toEqual([0, namesOf(all)])
})

test('a worker whose GPU is broken does not use up the attempts', async () => {
  const { all: more, files: own } = sequencingRun(4, 10)
  const { manage, work, names } = await setUp(own)
  const [manager, sound] = [manage(), work({ delay: 150 })]
  await untilCalling(sound)
  const broken = work({ brokenGpu: 0 })
  expect([(await manager.ended).status, names(), broken.double.starts().length > 1]).toEqual([0, namesOf(more), true])
})

test('workers that are all broken give up', async () => {
  const { manage, work } = await setUp()
  for (const _ of [1, 2]) work({ brokenGpu: 0 })
  expect(await manage().ended).toMatchObject({ status: 1, stderr: expect.stringContaining('2 files set aside') })
})

test('a worker without a GPU leaves, and its batch is not lost', async () => {
  const { manage, work, names } = await setUp()
  const manager = manage('--attempts 1')
  expect(await work({ gpus: 0 }, '--device cuda:all').ended).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('no CUDA devices'),
  })
  work({})
  expect([(await manager.ended).status, names()]).toEqual([0, namesOf(all)])
})

test('Ctrl-C takes the waiting jobs back', async () => {
  const { redis, manage, work } = await setUp()
  const manager = manage()
  await untilQueued(redis)
  manager.child.kill('SIGINT')
  await manager.ended
  expect((await work({}, '--until-empty').ended).stderr).toContain('did 0 batches')
})

test('a job is data: one that is not a ticket is refused, and nothing is run', async () => {
  const { redis, cwd, work } = await setUp()
  const queue = new Queue('modstream', { connection: { host: '127.0.0.1', port: redis.port } })
  const ticket = { format: 1, folder: cwd, run: 'x', task: '000001' }
  const jobs = [
    { ...ticket, command: `touch ${cwd}/ran` },
    { ...ticket, task: '../../ran' },
    { ...ticket, format: 2 },
    'text',
    ticket,
  ]
  await queue.addBulk(jobs.map(data => ({ name: 'basecall', data })))
  const worker = work({}, '--until-empty')
  expect((await worker.ended).status).toBe(0)
  const reasons = (await queue.getFailed()).map(job => job.failedReason).sort()
  await queue.close()
  expect(reasons).toEqual([
    expect.stringContaining('finds no run here'),
    ...Array(4).fill(expect.stringContaining('a worker refused the job')),
  ])
  expect([worker.double.starts(), existsSync(join(cwd, 'ran'))]).toEqual([[], false])
})

test('a Redis that cannot be used is told, without its password', async () => {
  const { port } = await startRedis('--requirepass', 'sesame')
  for (const [url, why] of [
    [`redis://:hunter2@127.0.0.1:${port}`, /WRONGPASS/],
    [`redis://127.0.0.1:${port}`, /NOAUTH/],
    [`redis://:hunter2@127.0.0.1:${await freePort()}`, /ECONNREFUSED/],
  ]) {
    const { status, stderr } = await start(folder(), `worker ${url}`).ended
    expect([status, stderr, stderr.includes('hunter2')]).toEqual([1, expect.stringMatching(why), false])
  }
  expect(
    (
      await start(folder(), `worker redis://127.0.0.1:${port} --until-empty`, { MODSTREAM_REDIS_PASSWORD: 'sesame' })
        .ended
    ).status,
  ).toBe(0)
})

test('a pileup gives the same bytes', async () => {
  const { url } = await startRedis()
  start(folder(), `worker ${url} --queue pileups`)
  await expectSameBytes('ref.fa x.bam --cpg --phased --out-dir out', `--executor ${url} --queue pileups`)
})

test("a methylome's samples run on a worker", async () => {
  const { redis, work } = await setUp()
  await expectSamplesRun(redis.url, {}, () => work())
})
