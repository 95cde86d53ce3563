import { userInfo } from 'node:os'
import { setTimeout as sleep } from 'node:timers/promises'
import { encodeText } from '../../io/bytes.ts'
import { badOption, ModstreamError, messageOf } from '../../io/errors.ts'
import { type ProgramOptions, programFailed, requireProgram, runProgram, shellWord } from '../../io/node/program.ts'
import { load, store } from '../../io/node/stored.ts'
import { matching } from '../../io/schema.ts'
import { type Executor, type ExecutorContext, taskCommand, withRetries } from './executor.ts'
import type { Machine } from './records.ts'

export interface SlurmOptions {
  sbatchArgs: readonly string[]
  /** The most tasks of one array that run at once. */
  jobs: number | undefined
  machine: Machine
}

/** Below Slurm's default MaxArraySize. */
const MAX_ARRAY = 1000
/** Tasks that come within this time share an array. */
const GATHER_MS = 200
/** A controller is shared, so it is asked less often the longer a run takes. */
const [FIRST_POLL_MS, LAST_POLL_MS] = [1000, 30_000]
const PATIENCE_MS = 120_000
const JOB_ID = matching('the id of a job in an array', /^\d+_\d+$/)
const RESERVED = /^(--(array|wrap|wait|test-only|clusters?|quiet)(=|$)|-[aWMQ])/

export function checkSlurm(sbatchArgs: readonly string[]): void {
  const reserved = sbatchArgs.find(word => RESERVED.test(word))
  if (reserved) throw badOption(`${reserved} cannot be passed on to sbatch, since modstream could not follow the jobs`)
  if (sbatchArgs.length > 0 && !sbatchArgs[0].startsWith('-'))
    throw badOption('the arguments for sbatch must start with an option')
  for (const name of ['sbatch', 'squeue', 'scancel'])
    requireProgram(name, 'Run this on a node that can submit to Slurm.')
}

async function slurm(name: string, args: readonly string[], input?: ProgramOptions['input']): Promise<string> {
  const ending = await runProgram(name, args, { input, patience: PATIENCE_MS })
  if (ending.status === 0) return ending.stdout
  throw new ModstreamError('executor', programFailed(name, ending).problem)
}

/** This user's, pending or running. */
async function liveJobs(): Promise<Set<string>> {
  const user = process.getuid?.() ?? userInfo().username
  return new Set(
    (await slurm('squeue', ['--noheader', '--array', '--all', `--user=${user}`, '--format=%i'])).match(/\S+/g),
  )
}

interface Request {
  task: string
  isLastTry: boolean
  settle(job: string | Promise<string>): void
}

class SlurmExecutor implements Executor {
  private readonly context: ExecutorContext
  private readonly options: SlurmOptions
  /** Those that were there at the start: a manager that was killed has left them. */
  private readonly inherited: Set<string>
  private readonly followed = new Map<string, { task: string; misses: number; end(): void }>()
  private readonly requests: Request[] = []
  private hasWorked = false
  private submitting: Promise<unknown> = Promise.resolve()

  constructor(context: ExecutorContext, options: SlurmOptions, inherited: Set<string>) {
    this.context = context
    this.options = options
    this.inherited = inherited
    void this.follow()
  }

  run(task: string): Promise<void> {
    const { work } = this.context
    return withRetries(this.context, task, async isLastTry => {
      const earlier = load(work.at('slurm', task), JOB_ID) ?? ''
      const job = this.inherited.delete(earlier) ? earlier : await this.request(task, isLastTry)
      await new Promise<void>(end => this.followed.set(job, { task, misses: 0, end }))
      return {
        how: `Slurm's job ${job} ended without a result; see ${work.at('logs', `slurm-${job}.log`)} and sacct -j ${job}.`,
      }
    })
  }

  async close(): Promise<void> {
    await this.submitting
    // Lets the jobs of the last array be followed first.
    await sleep(0)
    const jobs = [...this.followed].flatMap(([job, { task }]) => (this.context.work.isDone(task) ? [] : [job]))
    if (jobs.length === 0) return
    const outcome = await slurm('scancel', jobs).then(
      () => ({ level: 'info', message: `Cancelled ${jobs.length} of Slurm's jobs.` }) as const,
      error => ({ level: 'warning', message: `${messageOf(error)} Some jobs may still run.` }) as const,
    )
    this.context.onNotice(outcome)
  }

  private request(task: string, isLastTry: boolean): Promise<string> {
    if (this.requests.length === 0) this.submitting = this.submitting.then(() => this.submitAll())
    return new Promise(settle => this.requests.push({ task, isLastTry, settle }))
  }

  private async submitAll(): Promise<void> {
    await sleep(GATHER_MS)
    const requests = this.requests.splice(0)
    while (requests.length > 0 && !this.context.signal.aborted) {
      const part = requests.splice(0, MAX_ARRAY)
      const array = this.submit(part)
      for (const [i, { settle }] of part.entries()) settle(array.then(id => `${id}_${i}`))
      await array.catch(() => {})
    }
  }

  private async submit(requests: readonly Request[]): Promise<string> {
    const { work, onNotice } = this.context
    const { sbatchArgs, jobs, machine } = this.options
    const tasks = requests.map(({ task, isLastTry }) => ({ task, isLastTry }))
    const script = `#!/bin/sh\nexec ${taskCommand(work, machine, tasks, false).map(shellWord).join(' ')}\n`
    const args = [
      '--parsable',
      `--array=0-${tasks.length - 1}${jobs ? `%${jobs}` : ''}`,
      `--job-name=modstream-${work.run.kind}`,
      `--output=${work.at('logs').replaceAll('%', '%%')}/slurm-%A_%a.log`,
      ...sbatchArgs,
    ]
    const answer = await this.persistently(() => slurm('sbatch', args, stdin => stdin.write(encodeText(script))))
    const id = /^\d+(?=;|$)/m.exec(answer)?.[0]
    if (id === undefined) throw new ModstreamError('executor', 'sbatch gave no job id')
    for (const [i, { task }] of tasks.entries()) store(work.at('slurm', task), `${id}_${i}`, { fleeting: true })
    onNotice({ level: 'info', message: `Submitted ${tasks.length} to Slurm, as job ${id}.` })
    return id
  }

  /**
   * Once a submission has worked, a refusal is a busy controller or a full quota, and must not end the jobs that run.
   * Should one that timed out have been taken after all, the later attempt supersedes the earlier.
   */
  private async persistently(submit: () => Promise<string>): Promise<string> {
    const { signal, onNotice } = this.context
    for (let pause = FIRST_POLL_MS; ; pause = Math.min(2 * pause, 10 * LAST_POLL_MS)) {
      try {
        const answer = await submit()
        this.hasWorked = true
        return answer
      } catch (error) {
        if (!this.hasWorked && this.followed.size === 0) throw error
        onNotice({ level: 'warning', message: `${messageOf(error)} It is tried again.` })
        await sleep(pause, undefined, { signal })
      }
    }
  }

  private async follow(): Promise<void> {
    const { signal, onNotice } = this.context
    const began = performance.now()
    while (!signal.aborted) {
      const pause = Math.min(LAST_POLL_MS, Math.max(FIRST_POLL_MS, (performance.now() - began) / 20))
      await sleep(pause, undefined, { signal }).catch(() => {})
      const asked = [...this.followed]
      if (asked.length === 0 || signal.aborted) continue
      const live = await liveJobs().catch(error =>
        onNotice({ level: 'warning', message: `${messageOf(error)} Still waiting.` }),
      )
      for (const [job, entry] of live ? asked : []) {
        entry.misses = live?.has(job) ? 0 : entry.misses + 1
        // A network file system may show the result a little after the job's end.
        if (entry.misses < 2) continue
        this.followed.delete(job)
        entry.end()
      }
    }
  }
}

/** Job arrays. A restarted manager waits for the jobs that it finds under way, instead of submitting them again. */
export async function slurmExecutor(context: ExecutorContext, options: SlurmOptions): Promise<Executor> {
  return new SlurmExecutor(context, options, await liveJobs())
}
