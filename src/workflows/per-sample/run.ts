import { resolve } from 'node:path'
import { ModstreamError } from '../../core/errors.ts'
import type { Notice } from '../../core/notices.ts'
import { correctionOf } from '../../executors/corrections.ts'
import { asManager, Manager } from '../../executors/manager.ts'
import { type ExecutorOptions, isLocal } from '../../executors/options.ts'
import type { Kind } from '../../executors/records.ts'
import { openWorkFolderOf, WORK_FOLDER, WorkFolder } from '../../executors/work-folder.ts'
import { nodeRuntime } from '../../io/node/runtime.ts'
import { fileStamp } from '../../io/node/stamp.ts'
import { uniqueName } from '../../io/node/stored.ts'
import { isWeb } from '../../io/source/http/address.ts'
import { type Plan, planSamples, type SampleTasks } from './plan.ts'
import { SAMPLE_RESULT } from './records.ts'

/** What the workflows that give each sample a folder have in common. */
export interface SampleRunOptions extends ExecutorOptions {
  outDir: string
  /** Their paths. Workers have their own. */
  dorado?: string
  minimap2?: string
  /** On this machine, for all samples together. */
  threads?: number
  signal?: AbortSignal
  onNotice?: (notice: Notice) => void
  onProgress?: (progress: { done: number; samples: number }) => void
}

export interface SampleOutcome {
  name: string
  folder: string
  /** `unchanged` was done by an earlier run. A `failed` one's folder, if it has one, is as that left it. */
  state: 'done' | 'unchanged' | 'failed'
  problem: string | undefined
}

export type Outcome = SampleOutcome & { findings: unknown }

export interface Workflow<Sample> extends SampleTasks<Sample> {
  /** No result may replace one. */
  inputs: readonly string[]
  onOutcome(outcome: Outcome): void
}

/** Differs once a file has changed. Nothing here tells whether a URL's content has. */
export const stampOf = (path: string): string => (isWeb(path) ? uniqueName() : fileStamp(path))

/** Makes this process the manager of an output folder. */
export function managing<Result>(
  outDir: string,
  kind: Kind,
  isSecret: boolean,
  run: (work: WorkFolder) => Promise<Result>,
): Promise<Result> {
  const path = resolve(outDir, WORK_FOLDER)
  return asManager(path, async () => {
    const remedy = 'Use another --out-dir, such as one inside it.'
    const earlier = openWorkFolderOf(kind, path, { file: outDir, remedy })
    return run(WorkFolder.begin(path, kind, {}, earlier, isSecret))
  })
}

/** Brings each sample's folder up to date. One that fails does not stop the others. */
export async function runSamples<Sample extends { name: string }>(
  work: WorkFolder,
  samples: readonly Sample[],
  workflow: Workflow<Sample>,
  options: SampleRunOptions & { watch?: boolean },
): Promise<Outcome[]> {
  const { outDir, signal, onNotice = () => {}, threads = nodeRuntime.cores() } = options
  const plans = new Map(planSamples(work, samples, outDir, workflow, onNotice).map(each => [each.task, each]))
  const outcomes = new Map<string, Outcome>()
  function end(task: string, state: Outcome['state'], problem?: string): void {
    const { name, folder } = plans.get(task) as Plan
    const findings = state === 'failed' ? undefined : SAMPLE_RESULT(work.result(task).value, 'value').findings
    const correction = state === 'failed' ? undefined : correctionOf(work, task)
    if (correction) onNotice({ level: 'warning', message: `${name}: ${correction.explanation}` })
    outcomes.set(task, { name, folder: folder.path, state, problem, findings })
    workflow.onOutcome(outcomes.get(task) as Outcome)
  }
  function onDone(task: string): void {
    const { folder, replaces } = plans.get(task) as Plan
    try {
      folder.publish(task, workflow.inputs)
      if (replaces !== undefined) work.retire(replaces)
    } catch (error) {
      if (!(error instanceof ModstreamError)) throw error
      end(task, 'failed', error.message)
      return
    }
    end(task, 'done')
  }
  for (const { task, isCurrent } of plans.values()) if (isCurrent) end(task, 'unchanged')
  const open = [...plans.keys()].filter(task => !outcomes.has(task))
  // Two threads each keep a sample busy; fewer samples than that share the rest.
  const jobs = Math.min(open.length, options.jobs ?? Math.max(1, threads >> 1))
  const programs = { dorado: options.dorado, minimap2: options.minimap2 }
  const machines = isLocal(options)
    ? Array(jobs).fill({ ...programs, threads: Math.max(1, Math.floor(threads / jobs)) })
    : [programs]
  const listener = {
    signal,
    onNotice,
    onDone,
    isOneOfMany: true,
    // A watch may go on for days, so its failures cannot wait for its end.
    reportsGivenUp: !options.watch,
    nameOf: (task: string) => plans.get(task)?.name,
    onPoll: () => options.onProgress?.({ done: outcomes.size, samples: plans.size }),
  }
  const givenUp =
    open.length === 0
      ? []
      : await Manager.run(work, options, machines, listener, manager => {
          for (const task of open) manager.submit(task)
        })
  for (const task of givenUp) end(task, 'failed', work.lastFailure(task)?.message ?? 'it gave no result.')
  return [...plans.keys()].map(task => outcomes.get(task) as Outcome)
}
