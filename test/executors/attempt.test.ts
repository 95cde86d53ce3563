import { join } from 'node:path'
import { expect, test } from 'vitest'
import { badOption } from '../../src/core/errors.ts'
import { attemptTask } from '../../src/executors/attempt.ts'
import { WorkFolder } from '../../src/executors/work-folder.ts'
import { folder } from '../fixtures/run.ts'

async function attemptWith(runTask) {
  const work = WorkFolder.begin(join(folder(), 'work'), 'pileup', {}, undefined)
  const [task] = work.addTasks([{ label: 'a number', data: 21 }])
  const kinds = { pileup: async () => runTask }
  const options = { kinds, machine: {}, isLastTry: true, signal: new AbortController().signal }
  return { work, task, failure: await attemptTask(work.reference(task), options) }
}

test('an attempt runs the code that it is handed for its kind, and commits the value', async () => {
  const { work, task, failure } = await attemptWith(async ({ data }) => 2 * data)
  expect(failure).toBeUndefined()
  expect(work.result(task).value).toBe(42)
})

test("an error in that code is recorded as the task's failure", async () => {
  const { work, task } = await attemptWith(() => Promise.reject(badOption('no good')))
  expect(work.isDone(task)).toBe(false)
  expect(work.lastFailure(task).code).toBe('bad-option')
})
