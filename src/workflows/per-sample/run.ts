// What the methylome and amplicon workflows share: each sample is one task, and gets one folder of results.
// Start with `runSamples`. plan.ts decides which samples need to run, task.ts wraps the work on one sample,
// and folder.ts moves its finished files into place.

import { resolve } from 'node:path'
import { ModstreamError } from '../../core/errors.ts'
import type { Notice } from '../../core/notices.ts'
import { correctionOf } from '../../executors/corrections.ts'
import { Manager, withManagerLock } from '../../executors/manager.ts'
import { type ExecutorOptions, isLocal } from '../../executors/options.ts'
import type { Kind } from '../../executors/records.ts'
import { openWorkFolderOf, WORK_FOLDER, WorkFolder } from '../../executors/work-folder.ts'
import { nodeRuntime } from '../../io/node/runtime.ts'
import { fileStamp } from '../../io/node/stamp.ts'
import { uniqueName } from '../../io/node/stored.ts'
import { isRemoteUrl } from '../../io/source/http/address.ts'
import type { CramOptions } from '../../jobs/cram-options.ts'
import { type Plan, planSamples, type SampleTasks } from './plan.ts'
import { SAMPLE_RESULT } from './records.ts'

/** The options of every workflow that gives each sample a folder. */
export interface SampleRunOptions extends ExecutorOptions, CramOptions {
  /** The folder for the results. A second run into it redoes only the samples that have changed. */
  outDir: string
  /** The path of dorado. Workers on other machines have their own setting. */
  dorado?: string
  /** The path of minimap2. Workers on other machines have their own setting. */
  minimap2?: string
  /** The threads to use on this machine, for all samples together. */
  threads?: number
  /** Stops the run. */
  signal?: AbortSignal
  /** Called with each warning or piece of advice. */
  onNotice?: (notice: Notice) => void
  /** Called regularly with the number of samples that have ended, and their total. */
  onProgress?: (progress: { done: number; samples: number }) => void
}

/** How one sample of a workflow ended. */
export interface SampleOutcome {
  name: string
  folder: string
  /** `unchanged` means that an earlier run did the work. A `failed` sample keeps any results of an earlier run. */
  state: 'done' | 'unchanged' | 'failed'
  /** Why the sample failed, if it did. */
  problem: string | undefined
}

export type Outcome = SampleOutcome & { findings: unknown }

export interface Workflow<Sample> extends SampleTasks<Sample> {
  /** The paths of all input files, which no result may overwrite. */
  inputs: readonly string[]
  /** As in `ManagerListener`. */
  secrets?: unknown
  onOutcome(outcome: Outcome): void
}

/** A text that changes when a file changes. A URL gets a new stamp every time, since a change cannot be detected. */
export const stampOf = (path: string): string => (isRemoteUrl(path) ? uniqueName() : fileStamp(path))

/** Makes this process the only manager of an output folder, and calls `run` with its work folder. */
export function manageOutputFolder<Result>(
  outDir: string,
  kind: Kind,
  hasSecrets: boolean,
  run: (work: WorkFolder) => Promise<Result>,
): Promise<Result> {
  const path = resolve(outDir, WORK_FOLDER)
  return withManagerLock(path, async () => {
    const remedy = 'Use another --out-dir, such as one inside it.'
    const earlier = openWorkFolderOf(kind, path, { file: outDir, remedy })
    return run(WorkFolder.begin(path, kind, {}, earlier, hasSecrets))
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
  const planList = planSamples(work, samples, outDir, workflow, onNotice)
  const plans = new Map(planList.map(plan => [plan.task, plan]))
  const outcomes = new Map<string, Outcome>()
  function recordOutcome(task: string, state: Outcome['state'], problem?: string): void {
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
      recordOutcome(task, 'failed', error.message)
      return
    }
    recordOutcome(task, 'done')
  }
  for (const { task, isCurrent } of plans.values()) {
    if (isCurrent) recordOutcome(task, 'unchanged')
  }
  const pending = [...plans.keys()].filter(task => !outcomes.has(task))
  // One sample keeps about two threads busy. If there are fewer samples than that allows, they share the spare threads.
  const jobs = Math.min(pending.length, options.jobs ?? Math.max(1, Math.floor(threads / 2)))
  const programs = { dorado: options.dorado, minimap2: options.minimap2 }
  const machines = isLocal(options)
    ? Array(jobs).fill({ ...programs, threads: Math.max(1, Math.floor(threads / jobs)) })
    : [programs]
  const listener = {
    signal,
    onNotice,
    onDone,
    secrets: workflow.secrets,
    hasIndependentTasks: true,
    // A watch may go on for days, so its failures cannot wait for its end.
    reportsGivenUp: !options.watch,
    nameOf: (task: string) => plans.get(task)?.name,
    onPoll: () => options.onProgress?.({ done: outcomes.size, samples: plans.size }),
  }
  if (pending.length > 0) {
    const givenUp = await Manager.run(work, options, machines, listener, manager => {
      for (const task of pending) manager.submit(task)
    })
    for (const task of givenUp) recordOutcome(task, 'failed', work.lastFailure(task)?.message ?? 'it gave no result.')
  }
  return [...plans.keys()].map(task => outcomes.get(task) as Outcome)
}
