import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterEach, expect, test, vi } from 'vitest'
import { Lease } from '../../src/executors/lease.ts'
import { WorkFolder } from '../../src/executors/work-folder.ts'
import { seeded } from '../fixtures/random.ts'
import { folder } from '../fixtures/run.ts'

afterEach(() => vi.useRealTimers())

test('in any order of attempts, a task is committed once, and never by one that has been superseded', () => {
  const random = seeded(4)
  for (let round = 0; round < 30; round++) {
    const work = WorkFolder.begin(join(folder(), 'work'), 'basecall', {}, undefined)
    const [task] = work.addTasks([{ label: '', data: {} }])
    const [attempts, winners] = [[], []]
    for (let step = 0; step < 12; step++) {
      if (attempts.length === 0 || random.chance(0.5)) {
        attempts.push(work.beginAttempt(task))
        work.prepareCommit(attempts.at(-1), { worker: attempts.at(-1), seconds: 0, notices: [], value: 0 })
        continue
      }
      const attempt = random.pick(attempts)
      const mayCommit = attempt === attempts.at(-1) && winners.length === 0
      if (mayCommit) winners.push(work.commit(attempt) ?? attempt)
      else expect(() => work.commit(attempt)).toThrow()
    }
    expect(work.done().map(id => work.result(id).worker)).toEqual(winners)
  }
})

test('the id of a withdrawn task is not used again, and a damaged record is named', () => {
  const work = WorkFolder.begin(join(folder(), 'work'), 'basecall', {}, undefined)
  const task = { label: '', data: 1 }
  work.retire(work.addTasks([task, task])[1])
  expect([work.addTasks([task]), work.tasks()]).toEqual([['000003'], ['000001', '000003']])
  writeFileSync(work.pathOf('tasks', '000001.json'), '{"label":1}')
  expect(() => work.task('000001')).toThrow(/000001.json: this record is damaged/)
})

test.each([
  ['is renewed', async () => 1, false],
  ['is refused', async () => 0, true],
  ['gets no answer', () => new Promise(() => {}), true],
  ['gets only errors', () => Promise.reject(new Error('closed')), true],
])('a lease that %s', async (_, extend, isLost) => {
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval', 'performance'] })
  const lease = new Lease(extend, 1000)
  const confirmed = lease.confirm().then(
    () => true,
    () => false,
  )
  await vi.advanceTimersByTimeAsync(isLost ? 1000 : 10_000)
  expect([lease.signal.aborted, await confirmed]).toEqual([isLost, !isLost])
  lease.end()
})
