import { setTimeout as sleep } from 'node:timers/promises'
import type { ErrorCode } from '../core/errors.ts'
import { HOPELESS } from './attempt.ts'

/** Failures in a row after which the fault may be the machine's. */
const SUSPECT_AFTER = 2
const [FIRST_REST_MS, LONGEST_REST_MS, POLL_MS] = [60_000, 3_600_000, 500]

/**
 * A broken GPU fails in seconds where a sound one works for an hour, and so would use up the attempts of every batch.
 * While others are at work, one that keeps failing rests, and its failures are not held against the batches.
 */
export class Health {
  private failures = 0

  get isSuspect(): boolean {
    return this.failures >= SUSPECT_AFTER
  }

  /** How an attempt ended. Bad input says nothing of the machine. */
  note(failure: ErrorCode | undefined): void {
    if (failure === undefined) this.failures = 0
    else if (failure !== 'interrupted' && !HOPELESS.includes(failure)) this.failures++
  }

  /** It ends early once no one else is at work, so a run never waits for it. */
  async rest(othersWork: () => boolean | Promise<boolean>, signal: AbortSignal): Promise<void> {
    if (!this.isSuspect || !(await othersWork())) return
    const end = performance.now() + Math.min(LONGEST_REST_MS, FIRST_REST_MS * 2 ** (this.failures - SUSPECT_AFTER))
    for (
      let idle = 0;
      idle < 2 && performance.now() < end && !signal.aborted;
      idle = (await othersWork()) ? 0 : idle + 1
    )
      await sleep(POLL_MS, undefined, { signal }).catch(() => {})
  }
}
