import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { expect, test } from 'vitest'
import { readStatus } from '../../src/workflows.ts'
import { bamAt, installDorado, isRunning } from '../fixtures/dorado/install.ts'
import { idsOf, pod5Of } from '../fixtures/dorado/pod5.ts'
import { callsOf, GENOME, namesOf } from '../fixtures/dorado/truth.ts'
import { seeded } from '../fixtures/random.ts'
import { eventually, folder, rowsOf, start } from '../fixtures/run.ts'
import { fastaOf } from '../fixtures/sam.ts'
import { startRedis } from '../fixtures/services.ts'

const FAULTS = 50
const LOCK_SECONDS = 2
const SEED = Number(process.env.FAULT_SEED ?? 1)

test(`after ${FAULTS} faults, each read is in the output exactly once`, { timeout: 600_000 }, async () => {
  const [random, plan] = [seeded(SEED), seeded(-SEED - 2)]
  const [redis, double, cwd] = [
    await startRedis(),
    installDorado({ delay: 1 }),
    folder({ 'ref.fa': fastaOf([GENOME]) }),
  ]
  const all = []
  mkdirSync(join(cwd, 'pod5'))
  /** Some are done between two faults. Others are large enough that a cut leaves reads to carry on from. */
  function sequence() {
    const ids = idsOf(`file ${all.length}`, random.pick([50, 150, 400, 900]))
    writeFileSync(join(cwd, 'next'), pod5Of(ids))
    renameSync(join(cwd, 'next'), join(cwd, `pod5/${all.length}.pod5`))
    all.push(...ids)
  }
  const options = `--reference ref.fa --kit-name SQK-RBK114-24 --batch-files 2 --attempts ${FAULTS} --watch --poll-interval 0.2`
  const manage = () =>
    start(cwd, `basecall hac,5mCG_5hmCG pod5 --out-dir out --executor ${redis.url} ${options}`, { PATH: '' })
  const work = () => start(cwd, `worker ${redis.url} --lock-timeout ${LOCK_SECONDS}`, double.env)
  const workers = [work(), work(), work()]
  const paused = new Map()
  let manager = manage()
  const batches = () => readStatus(join(cwd, 'out')).batches

  /** A dorado that is at work for a worker that is awake. There is always more to do. */
  async function victim() {
    while (batches().filter(({ state }) => state === 'waiting' || state === 'running').length < 2) {
      sequence()
      sequence()
      await sleep(600)
    }
    const busy = double
      .starts()
      .filter(
        ({ pid, parent }) => isRunning(pid) && !paused.has(parent) && workers.some(({ child }) => child.pid === parent),
      )
    if (busy.length > 0) return random.pick(busy)
    await sleep(100)
    return victim()
  }
  const workerOf = ({ parent }) => workers.findIndex(({ child }) => child.pid === parent)
  const KINDS = {
    async worker(dorado) {
      const [old] = workers.splice(workerOf(dorado), 1, work())
      old.child.kill('SIGKILL')
      await old.ended
    },
    async manager() {
      manager.child.kill('SIGKILL')
      await manager.ended
      manager = manage()
    },
    dorado: ({ pid }) => void process.kill(pid, 'SIGKILL'),
    pause({ parent }) {
      process.kill(parent, 'SIGSTOP')
      paused.set(
        parent,
        sleep(2000 * LOCK_SECONDS).then(() => process.kill(parent, 'SIGCONT') && paused.delete(parent)),
      )
    },
    // Empty, or with an old state that knows nothing of what has been done since.
    async redis() {
      if (plan.chance(0.3)) redis.save()
      await redis.down()
      await redis.up()
    },
  }

  await eventually(batches)
  const kinds = Array.from({ length: FAULTS }, (_, i) => [plan.below(1e9), Object.keys(KINDS)[i % 5]]).sort(
    ([a], [b]) => a - b,
  )
  const committed = new Map()
  const resultOf = batch =>
    readFileSync(join(cwd, 'out/.modstream/done', `${batch}`.padStart(6, '0'), 'result.json'), 'utf8')
  // One that starts while Redis is away gives up, and is started again as a supervisor would.
  const supervisor = setInterval(() => {
    for (const [i, { child }] of workers.entries()) if (child.exitCode === 1) workers[i] = work()
    if (manager.output.stderr.includes('Redis cannot be used') && manager.child.exitCode === 1) manager = manage()
  }, 100)
  try {
    for (const [i, [, kind]] of kinds.entries()) {
      // A lull, or a slow machine would commit nothing that later faults could spoil.
      if (i % 10 === 9 && committed.size < i / 10) {
        await victim()
        await eventually(() =>
          expect(batches().filter(({ state }) => state === 'done').length).toBeGreaterThan(committed.size),
        )
      }
      await sleep(plan.below(1200))
      await KINDS[kind](await victim())
      for (const { batch, state } of batches())
        if (state === 'done' && !committed.has(batch)) committed.set(batch, resultOf(batch))
    }
    await Promise.all(paused.values())
    sequence()
    // The last manager also tries again any batch that has lost too many workers.
    await KINDS.manager()
    writeFileSync(join(cwd, 'final_summary_x.txt'), '')
    const { status, stderr } = await manager.ended
    expect(status, stderr).toBe(0)
    expect(stderr).not.toMatch(/in two batches|came twice/)
  } finally {
    clearInterval(supervisor)
    for (const pid of paused.keys()) process.kill(pid, 'SIGCONT')
  }

  const calls = all.flatMap(callsOf)
  for (const sample of ['barcode01', 'barcode02', 'barcode03', 'unclassified']) {
    const found = bamAt(cwd, `out/${sample}.bam`).records.map(
      ({ name, flag, seq }) => `${name} ${flag === 0 ? seq : flag}`,
    )
    const wanted = calls.flatMap(({ name, seq, barcode = 'unclassified', chimeric }) =>
      barcode === sample ? [`${name} ${seq}`, ...(chimeric ? [`${name} 2048`] : [])] : [],
    )
    expect([found.length, found.sort().join() === wanted.sort().join()]).toEqual([wanted.length, true])
  }
  expect(
    rowsOf(readFileSync(join(cwd, 'out/sequencing_summary.txt'), 'utf8'))
      .map(row => row.read_id)
      .sort()
      .join(),
  ).toBe(namesOf(all).join())
  // What was committed stayed as it was, and the faults did strike.
  for (const [batch, result] of committed) expect(resultOf(batch)).toBe(result)
  expect(committed.size).toBeGreaterThan(3)
  expect(batches().reduce((sum, { failures }) => sum + failures, 0)).toBeGreaterThan(10)
  await eventually(() => expect(double.starts().filter(({ pid }) => isRunning(pid))).toEqual([]))
  console.log(
    `seed ${SEED}: ${calls.length} reads in ${batches().length} batches, ${double.starts().length} starts of dorado`,
  )
})
