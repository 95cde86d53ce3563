import { ModstreamError } from '../core/errors.ts'
import { SIGNALS } from '../io/node/output-files.ts'
import type { Terminal } from './terminal.ts'

/** Lets `work` end its programs and jobs on Ctrl-C, and then ends by that signal. A second one ends the process at once. */
export async function untilStopped<Result>(
  terminal: Terminal,
  work: (signal: AbortSignal) => Promise<Result>,
): Promise<Result> {
  const stopping = new AbortController()
  let caught: NodeJS.Signals | undefined
  function unwatch(): void {
    for (const signal of SIGNALS) process.off(signal, onSignal)
  }
  function onSignal(signal: NodeJS.Signals): void {
    caught = signal
    unwatch()
    terminal.say('Stopping. What is done is kept.')
    stopping.abort(new ModstreamError('interrupted', `stopped by ${signal}`))
  }
  for (const signal of SIGNALS) process.on(signal, onSignal)
  try {
    return await work(stopping.signal)
  } finally {
    unwatch()
    if (caught) process.kill(process.pid, caught)
  }
}
