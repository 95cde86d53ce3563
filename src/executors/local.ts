import { programFailed, runProgram } from '../io/node/program.ts'
import { type Executor, type ExecutorContext, type Tried, taskCommand, withRetries } from './executor.ts'
import { Health } from './health.ts'
import type { Machine } from './records.ts'

/** A task must have the time to end its own dorado. */
const GRACE_MS = 10_000

interface Slot {
  machine: Machine
  health: Health
}

/** A process for each attempt, and as many at once as there are `machines`. */
export function localExecutor(context: ExecutorContext, machines: readonly Machine[]): Executor {
  const { work, signal } = context
  const free = machines.map((machine): Slot => ({ machine, health: new Health() }))
  const waiting: ((slot: Slot) => void)[] = []
  const running = new Map<Slot, Promise<unknown>>()
  const soundOnesWork = (): boolean => [...running.keys()].some(({ health }) => !health.isSuspect)

  function release(slot: Slot): void {
    const next = waiting.shift()
    if (next) next(slot)
    else free.push(slot)
  }

  async function attempt(task: string, isLastTry: boolean, isRetry: boolean): Promise<Tried> {
    // A retry goes first, so that a fault in all of them shows early.
    const slot = free.shift() ?? (await new Promise<Slot>(give => waiting[isRetry ? 'unshift' : 'push'](give)))
    const isExcused = slot.health.isSuspect && soundOnesWork()
    const [node, ...args] = taskCommand(work, slot.machine, [{ task, isLastTry: isLastTry && !isExcused }], true)
    // Its stdin stays open for as long as this process lives.
    const ending = runProgram(node, args, { signal, grace: GRACE_MS, input: () => new Promise(() => {}) })
    running.set(slot, ending)
    try {
      return { how: programFailed('its process', await ending).message, isExcused }
    } finally {
      running.delete(slot)
      slot.health.note(work.isDone(task) ? undefined : (work.lastFailure(task)?.code ?? 'executor'))
      void slot.health.rest(soundOnesWork, signal).then(() => release(slot))
    }
  }

  return {
    run: task => withRetries(context, task, (isLastTry, isRetry) => attempt(task, isLastTry, isRetry)),
    close: async () => void (await Promise.allSettled(running.values())),
  }
}
