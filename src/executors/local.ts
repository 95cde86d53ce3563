import { encodeText } from '../core/bytes.ts'
import { programFailed, runProgram } from '../io/node/program.ts'
import type { Sink } from '../io/node/sink.ts'
import { type AttemptEnd, type Executor, type ExecutorContext, taskCommand, withRetries } from './executor.ts'
import { MachineHealth } from './health.ts'
import type { Machine } from './records.ts'

/** How long a stopped task has to end its dorado before it is killed. */
const GRACE_MS = 10_000

/** Room for one running task, such as one GPU. */
interface Slot {
  machine: Machine
  health: MachineHealth
}

/** Runs each attempt in a child process, and as many at once as there are `machines`. */
export function localExecutor(context: ExecutorContext, machines: readonly Machine[]): Executor {
  const { work, signal, secrets } = context
  const freeSlots = machines.map((machine): Slot => ({ machine, health: new MachineHealth() }))
  const slotRequests: ((slot: Slot) => void)[] = []
  const running = new Map<Slot, Promise<unknown>>()
  const isHealthySlotWorking = (): boolean => [...running.keys()].some(({ health }) => !health.isSuspect)

  function release(slot: Slot): void {
    const next = slotRequests.shift()
    if (next) next(slot)
    else freeSlots.push(slot)
  }

  function waitForSlot(isRetry: boolean): Promise<Slot> {
    return new Promise(resolve => {
      // A retry goes first, so that a fault which affects every task shows early.
      if (isRetry) slotRequests.unshift(resolve)
      else slotRequests.push(resolve)
    })
  }

  /** Secrets go through the pipe, since other users can see a command line, and further programs inherit variables. */
  async function writeStdin(stdin: Sink): Promise<void> {
    if (secrets !== undefined) await stdin.write(encodeText(`${JSON.stringify(secrets)}\n`))
    // The child's stdin is never closed, so the child sees it end only when this process dies.
    await new Promise(() => {})
  }

  async function attempt(task: string, isLastTry: boolean, isRetry: boolean): Promise<AttemptEnd> {
    const slot = freeSlots.shift() ?? (await waitForSlot(isRetry))
    const isMachineSuspected = slot.health.isSuspect && isHealthySlotWorking()
    const [node, ...args] = taskCommand(
      work,
      slot.machine,
      [{ task, isLastTry: isLastTry && !isMachineSuspected }],
      true,
      secrets !== undefined,
    )
    const ending = runProgram(node, args, { signal, killDelayMs: GRACE_MS, input: writeStdin })
    running.set(slot, ending)
    try {
      return { message: programFailed('its process', await ending).message, isMachineSuspected }
    } finally {
      running.delete(slot)
      slot.health.note(work.isDone(task) ? undefined : (work.lastFailure(task)?.code ?? 'executor'))
      // This is not awaited, so that the task can be tried on another slot during the pause.
      slot.health.pauseIfSuspect(isHealthySlotWorking, signal).then(() => release(slot))
    }
  }

  return {
    run: task => withRetries(context, task, (isLastTry, isRetry) => attempt(task, isLastTry, isRetry)),
    async close() {
      await Promise.allSettled(running.values())
    },
  }
}
