import { ModstreamError } from '../core/errors.ts'
import { STOP_SIGNALS } from '../io/node/output-files.ts'
import type { Terminal } from './terminal.ts'

/** Runs `work` with a signal that is aborted on Ctrl-C, so that it can stop its child processes and cluster jobs.
 * The process then ends by the signal that it received. A second Ctrl-C ends it at once. */
export async function runInterruptibly<Result>(
  terminal: Terminal,
  work: (signal: AbortSignal) => Promise<Result>,
): Promise<Result> {
  const controller = new AbortController()
  let receivedSignal: NodeJS.Signals | undefined
  function removeSignalHandlers(): void {
    for (const signal of STOP_SIGNALS) process.off(signal, onSignal)
  }
  function onSignal(signal: NodeJS.Signals): void {
    receivedSignal = signal
    removeSignalHandlers()
    terminal.say('Stopping. What is done is kept.')
    controller.abort(new ModstreamError('interrupted', `stopped by ${signal}`))
  }
  for (const signal of STOP_SIGNALS) process.on(signal, onSignal)
  try {
    return await work(controller.signal)
  } finally {
    removeSignalHandlers()
    if (receivedSignal) process.kill(process.pid, receivedSignal)
  }
}
