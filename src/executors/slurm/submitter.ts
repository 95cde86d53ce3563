import { setTimeout as sleep } from 'node:timers/promises'
import { encodeText } from '../../core/bytes.ts'
import { ModstreamError } from '../../core/errors.ts'
import { shellQuote } from '../../io/node/program.ts'
import { storeJson } from '../../io/node/stored.ts'
import { type ExecutorContext, taskCommand } from '../executor.ts'
import type { Machine } from '../records.ts'
import { ignoringErrors } from '../work-folder.ts'
import { liveJobs, runSlurm, slurmFailed } from './commands.ts'
import { isUsersOwnLimit, refusalOf, SBATCH_RETRIES } from './reasons.ts'

export interface SlurmOptions {
  sbatchArgs: readonly string[]
  /** The most jobs that run at once. */
  jobs: number | undefined
  machine: Machine
}

export interface SubmittedJob {
  id: string
  /** The CPUs that it asks for, if modstream chose them. */
  cpus?: number
}

interface Request {
  task: string
  isLastTry: boolean
  resolve(job: SubmittedJob): void
  reject(error: unknown): void
}

/** Why sbatch took no job. `stderr` is all that it wrote to stderr. */
interface Refused {
  stderr: string
  error: ModstreamError
}

/** Below Slurm's default MaxArraySize. */
const MAX_ARRAY = 1000
/** Tasks that come within this time share an array. */
const GATHER_MS = 200
const FIRST_PAUSE_MS = 1000
/** A controller is shared, so a refused job is offered less and less often. */
const MAX_PAUSE_MS = 60_000

const half = (count: number): number => Math.ceil(count / 2)

/** Turns tasks into Slurm's jobs, in arrays as large as the site allows and has room for. */
export class Submitter {
  private readonly context: ExecutorContext
  private readonly options: SlurmOptions
  private readonly unfinishedJobs: () => number
  private readonly waiting: Request[] = []
  private cpus: number | undefined
  /** The largest job array that the site allows, learnt from refusals. It is 0 where arrays are turned off. */
  private maxArray = MAX_ARRAY
  /** A guess at how many more jobs Slurm will take now. */
  private room = MAX_ARRAY
  private pause = FIRST_PAUSE_MS
  private hasSubmitted = false
  private wasRefusedWithNoJobs = false
  private submitting: Promise<void> | undefined

  /** `unfinishedJobs` counts the run's jobs that Slurm has. */
  constructor(context: ExecutorContext, options: SlurmOptions, cpus: number | undefined, unfinishedJobs: () => number) {
    this.context = context
    this.options = options
    this.cpus = cpus
    this.unfinishedJobs = unfinishedJobs
  }

  submit(task: string, isLastTry: boolean): Promise<SubmittedJob> {
    this.submitting ??= this.submitWaiting()
    return new Promise((resolve, reject) => this.waiting.push({ task, isLastTry, resolve, reject }))
  }

  /** Resolves once no sbatch is running. The context's signal must have been aborted. */
  async close(): Promise<void> {
    await this.submitting
  }

  /** Makes later jobs ask for fewer CPUs than `tooMany`. Returns false if they cannot. */
  lowerCpus(tooMany: number | undefined): boolean {
    if (tooMany === undefined || tooMany === 1) return false
    if (this.cpus !== tooMany) return true
    this.cpus = half(tooMany)
    this.context.onNotice({
      level: 'info',
      message: `Slurm will not run jobs of ${tooMany} CPUs here, so they ask for ${this.cpus}.`,
    })
    return true
  }

  private async submitWaiting(): Promise<void> {
    const { signal } = this.context
    try {
      await sleep(GATHER_MS, undefined, { signal })
      while (this.waiting.length > 0) {
        signal.throwIfAborted()
        const size = Math.min(this.waiting.length, Math.max(1, this.maxArray), this.room, this.allowedByJobs())
        if (size > 0) await this.submitArray(size)
        // Even with no pause, this lets the new jobs be followed, and so counted.
        await sleep(size > 0 ? 0 : FIRST_PAUSE_MS, undefined, { signal })
      }
    } catch (error) {
      for (const { reject } of this.waiting.splice(0)) reject(error)
    }
    this.submitting = undefined
  }

  /** How many more jobs --jobs allows now. Slurm applies that limit to each array, but not across arrays. */
  private allowedByJobs(): number {
    const { jobs } = this.options
    if (jobs === undefined) return Infinity
    const unfinished = this.unfinishedJobs()
    return unfinished === 0 ? Infinity : jobs - unfinished
  }

  private async submitArray(size: number): Promise<void> {
    const { work, onNotice } = this.context
    const { cpus } = this
    const answer = await this.sbatch(this.waiting.slice(0, size))
    if (typeof answer !== 'string') return this.handleRefusal(answer, size, cpus)
    for (const [index, { task, resolve }] of this.waiting.splice(0, size).entries()) {
      const id = this.maxArray > 0 ? `${answer}_${index}` : answer
      // Only a restarted manager reads this, and the job must be followed in any case.
      ignoringErrors(() => storeJson(work.pathOf('slurm', task), id, { skipFlush: true }))
      resolve({ id, cpus })
    }
    this.hasSubmitted = true
    this.wasRefusedWithNoJobs = false
    this.pause = FIRST_PAUSE_MS
    this.room = Math.min(MAX_ARRAY, 2 * this.room)
    onNotice({ level: 'info', message: `Submitted ${size} to Slurm, as job ${answer}.` })
  }

  private sbatchArgs(size: number): string[] {
    const { work } = this.context
    const { sbatchArgs, jobs } = this.options
    const isArray = this.maxArray > 0
    return [
      '--parsable',
      ...(isArray ? [`--array=0-${size - 1}${jobs ? `%${jobs}` : ''}`] : []),
      `--job-name=modstream-${work.run.kind}`,
      `--output=${work.pathOf('logs').replaceAll('%', '%%')}/slurm-${isArray ? '%A_%a' : '%j'}.log`,
      ...(this.cpus === undefined ? [] : [`--cpus-per-task=${this.cpus}`]),
      ...sbatchArgs,
    ]
  }

  /** Returns the id that Slurm gave the jobs, or why it refused them. */
  private async sbatch(requests: readonly Request[]): Promise<string | Refused> {
    const tasks = requests.map(({ task, isLastTry }) => ({ task, isLastTry }))
    const command = taskCommand(this.context.work, this.options.machine, tasks, false)
    const script = `#!/bin/sh\nexec ${command.map(shellQuote).join(' ')}\n`
    const retrying = new AbortController()
    const lines: string[] = []
    try {
      const ending = await runSlurm('sbatch', this.sbatchArgs(tasks.length), {
        input: stdin => stdin.write(encodeText(script)),
        signal: retrying.signal,
        onLine(line) {
          lines.push(line)
          if (SBATCH_RETRIES.test(line)) retrying.abort()
        },
      })
      if (ending.status !== 0) return { stderr: lines.join('\n'), error: slurmFailed('sbatch', ending) }
      const id = /^\d+(?=;|$)/m.exec(ending.stdout)?.[0]
      if (id === undefined) throw new ModstreamError('executor', 'sbatch gave no job id')
      return id
    } catch (error) {
      if (!retrying.signal.aborted) throw error
      return { stderr: lines.join('\n'), error: new ModstreamError('executor', 'its queue is full (MaxJobCount)') }
    }
  }

  /** Asks for less the next time, or waits. Throws if neither can help. */
  private async handleRefusal({ stderr, error }: Refused, size: number, cpus: number | undefined): Promise<void> {
    const { signal, onNotice } = this.context
    const refusal = refusalOf(stderr)
    if (refusal === 'array-too-large' && this.maxArray > 0) {
      this.maxArray = size > 1 ? half(size) : 0
      return
    }
    if (refusal === 'too-many-cpus' && this.lowerCpus(cpus)) return
    if (refusal === 'no-room') {
      this.room = half(size)
      if (size > 1) return
      if (await this.canNeverHaveRoom(stderr)) throw error
      const message = `Slurm takes no more jobs for now: ${error.message} The rest are submitted as room frees.`
      onNotice({ level: this.hasSubmitted ? 'info' : 'warning', message })
    } else {
      // Once a submission has worked, a refusal is a busy controller, and must not end the jobs that run.
      // Should one that timed out have been taken after all, the later attempt supersedes the earlier.
      if (!this.hasSubmitted && this.unfinishedJobs() === 0) throw error
      onNotice({ level: 'warning', message: `${error.message} It is tried again.` })
    }
    await sleep(this.pause, undefined, { signal })
    this.pause = Math.min(2 * this.pause, MAX_PAUSE_MS)
  }

  /**
   * Whether waiting is pointless. A user who has no jobs and is still over their limit has a limit of zero, as with a
   * closed account.
   */
  private async canNeverHaveRoom(stderr: string): Promise<boolean> {
    if (this.hasSubmitted || !isUsersOwnLimit(stderr)) return false
    // The first time, their last job may have ended just after the refusal.
    const wasBefore = this.wasRefusedWithNoJobs
    this.wasRefusedWithNoJobs = (await liveJobs()).size === 0
    return wasBefore && this.wasRefusedWithNoJobs
  }
}
