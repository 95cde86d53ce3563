import { programFailed, runProgram } from '../../io/node/program.ts'
import { type Executor, type ExecutorContext, taskCommand, withRetries } from './executor.ts'
import type { Machine } from './records.ts'
import { Slots } from './slots.ts'

/** A task must have the time to end its own dorado. */
const GRACE_MS = 10_000

/** A process for each attempt, and as many at once as there are `machines`. */
export function localExecutor(context: ExecutorContext, machines: readonly Machine[]): Executor {
  const { work, signal } = context
  const slots = new Slots(machines)
  const running = new Set<Promise<unknown>>()

  async function attempt(task: string, isLastTry: boolean, machine: Machine): Promise<string> {
    const [node, ...args] = taskCommand(work, machine, [{ task, isLastTry }], true)
    // Its stdin stays open for as long as this process lives.
    const ending = runProgram(node, args, { signal, grace: GRACE_MS, input: () => new Promise(() => {}) })
    running.add(ending)
    return programFailed('its process', await ending.finally(() => running.delete(ending))).message
  }

  return {
    run: task =>
      withRetries(context, task, (isLastTry, isRetry) =>
        slots.use(machine => attempt(task, isLastTry, machine), isRetry),
      ),
    close: async () => void (await Promise.allSettled(running)),
  }
}
