import { setTimeout as sleep } from 'node:timers/promises'
import type { ErrorCode } from '../core/errors.ts'
import { PERMANENT_ERRORS } from './attempt.ts'

/** Failures in a row after which the fault may be the machine's. */
const FAILURES_UNTIL_SUSPECT = 2
const FIRST_PAUSE_MS = 60_000
const MAX_PAUSE_MS = 3_600_000
const POLL_MS = 500
/** One poll is too few, since it may fall between two tasks of another machine. */
const IDLE_POLLS_TO_RESUME = 2

/**
 * Tracks whether a machine or GPU keeps failing. A broken GPU fails in seconds where a healthy one works for an hour,
 * so it would use up the attempts of every batch. While others are working, it is paused, and its failures are not
 * counted against the batches.
 */
export class MachineHealth {
  private failuresInARow = 0

  get isSuspect(): boolean {
    return this.failuresInARow >= FAILURES_UNTIL_SUSPECT
  }

  /** Records an attempt's error code, or undefined for a success. Bad input says nothing about the machine. */
  note(failure: ErrorCode | undefined): void {
    if (failure === undefined) this.failuresInARow = 0
    else if (failure !== 'interrupted' && !PERMANENT_ERRORS.includes(failure)) this.failuresInARow++
  }

  /**
   * Waits if the machine is suspect. The wait ends early once no other machine is working, so it never delays a run.
   */
  async pauseIfSuspect(areOthersWorking: () => boolean | Promise<boolean>, signal: AbortSignal): Promise<void> {
    if (!this.isSuspect || !(await areOthersWorking())) return
    const doublings = this.failuresInARow - FAILURES_UNTIL_SUSPECT
    const end = performance.now() + Math.min(MAX_PAUSE_MS, FIRST_PAUSE_MS * 2 ** doublings)
    let idlePolls = 0
    while (idlePolls < IDLE_POLLS_TO_RESUME && performance.now() < end && !signal.aborted) {
      await sleep(POLL_MS, undefined, { signal }).catch(() => {})
      idlePolls = (await areOthersWorking()) ? 0 : idlePolls + 1
    }
  }
}
