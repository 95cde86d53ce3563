// The program that the local and Slurm executors start for each attempt.

import { once } from 'node:events'
import { createInterface } from 'node:readline'
import { messageOf } from '../core/errors.ts'
import { useFlagNamesInMessages } from '../core/option-spelling.ts'
import { attemptTask, interrupted } from '../executors/attempt.ts'
import { FORMAT, TASK_PROCESS_ARGUMENT } from '../executors/records.ts'
import { STOP_SIGNALS } from '../io/node/output-files.ts'
import { TASK_KINDS } from '../workflows/task-kinds.ts'

async function readSecrets(): Promise<unknown> {
  const [line] = await once(createInterface({ input: process.stdin }), 'line')
  return JSON.parse(line)
}

/** Attempts the task that the argument names. Returns the failure's message, or undefined on success. */
async function main(): Promise<string | undefined> {
  const {
    machine,
    tethered: exitsWithParent,
    awaitsSecrets,
    tasks,
    folder,
    run,
  } = TASK_PROCESS_ARGUMENT(JSON.parse(process.argv[2]), '')
  // A job outside an array may have inherited the index of the job that its manager runs in.
  const index = tasks.length === 1 ? 0 : Number(process.env.SLURM_ARRAY_TASK_ID)
  const { task, isLastTry } = tasks[index]
  const stopping = new AbortController()
  for (const signal of STOP_SIGNALS)
    process.on(signal, () => stopping.abort(interrupted(`it was stopped by ${signal}`)))
  if (exitsWithParent) process.stdin.on('close', () => stopping.abort(interrupted('its manager has gone'))).resume()
  const secrets = awaitsSecrets ? await readSecrets() : undefined
  const failure = await attemptTask(
    { format: FORMAT, folder, run, task },
    { kinds: TASK_KINDS, machine, isLastTry, signal: stopping.signal, secrets },
  )
  return failure?.message
}

useFlagNamesInMessages()
process.stderr.on('error', () => {})
main()
  .catch(messageOf)
  .then(problem => {
    if (problem === undefined) process.exit(0)
    process.stderr.write(`${problem}\n`, () => process.exit(1))
  })
