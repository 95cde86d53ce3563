import { resolve } from 'node:path'
import { ModstreamError } from '../../io/errors.ts'
import { removeTree } from '../../io/node/folders.ts'
import { statOf } from '../../io/node/output-files.ts'
import { nodeRuntime } from '../../io/node/runtime.ts'
import { fileStamp } from '../../io/node/stamp.ts'
import { uniqueName } from '../../io/node/stored.ts'
import { isWeb } from '../../io/source/http/address.ts'
import type { Notice } from '../../io/source/options.ts'
import { asManager, Manager } from '../executors/manager.ts'
import { type ExecutorOptions, isLocal } from '../executors/options.ts'
import type { Kind } from '../executors/records.ts'
import { tolerating, WORK_FOLDER, WorkFolder } from '../executors/work-folder.ts'
import { SampleFolder } from './folder.ts'
import { RESULTS, SAMPLE_RESULT } from './records.ts'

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

/** A sample holds all that its results depend on, as plain data. */
export interface Workflow<Sample> {
  /** No result may replace one. */
  inputs: readonly string[]
  sampleOf(data: unknown): Sample
  /** For a new task. `before` is the sample whose results are in the folder. */
  dataOf(sample: Sample, before: Sample | undefined, folder: SampleFolder): unknown
  onOutcome(outcome: Outcome): void
}

export const same = (a: unknown, b: unknown): boolean => JSON.stringify(a) === JSON.stringify(b)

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
    const earlier = WorkFolder.open(path)
    if (earlier && earlier.run.kind !== kind)
      throw new ModstreamError('conflict', `this folder holds the record of a run of ${earlier.run.kind}`, {
        file: outDir,
        remedy: 'Use another --out-dir, such as one inside it.',
      })
    return run(WorkFolder.begin(path, kind, {}, earlier, isSecret))
  })
}

interface Plan {
  name: string
  folder: SampleFolder
  task: string
  /** Its results are in place already. */
  isCurrent: boolean
}

/** Gives each sample the task that an earlier run had for the very same inputs and settings, or else a new one. */
function plan<Sample extends { name: string }>(
  work: WorkFolder,
  samples: readonly Sample[],
  outDir: string,
  workflow: Workflow<Sample>,
): Plan[] {
  const earlier = new Map(work.tasks().map(task => [task, tolerating(() => workflow.sampleOf(work.task(task)?.data))]))
  return samples.map(sample => {
    const { name } = sample
    const folder = new SampleFolder(work, outDir, name)
    const shown = folder.published?.task ?? ''
    const isCurrent = same(earlier.get(shown), sample) && folder.hasIntact()
    const open = [...earlier].filter(
      ([task, old]) =>
        old?.name === name && task !== shown && (!work.isDone(task) || statOf(work.at('done', task, RESULTS))),
    )
    const [usable] = (isCurrent ? undefined : open.find(([, old]) => same(old, sample))) ?? []
    for (const [task] of open.filter(([each]) => each !== usable)) {
      if (work.isDone(task)) removeTree(work.at('done', task, RESULTS))
      else work.retire(task)
    }
    if (isCurrent || usable) return { name, folder, task: usable ?? shown, isCurrent }
    const [task] = work.addTasks([{ label: name, data: workflow.dataOf(sample, earlier.get(shown), folder) }])
    return { name, folder, task, isCurrent }
  })
}

/** Brings each sample's folder up to date. One that fails does not stop the others. */
export async function runSamples<Sample extends { name: string }>(
  work: WorkFolder,
  samples: readonly Sample[],
  workflow: Workflow<Sample>,
  options: SampleRunOptions,
): Promise<Outcome[]> {
  const { outDir, signal, onNotice = () => {}, threads = nodeRuntime.cores() } = options
  const plans = new Map(plan(work, samples, outDir, workflow).map(each => [each.task, each]))
  const outcomes = new Map<string, Outcome>()
  function end(task: string, state: Outcome['state'], problem?: string): void {
    const { name, folder } = plans.get(task) as Plan
    const findings = state === 'failed' ? undefined : SAMPLE_RESULT(work.result(task).value, 'value').findings
    outcomes.set(task, { name, folder: folder.path, state, problem, findings })
    workflow.onOutcome(outcomes.get(task) as Outcome)
  }
  function onDone(task: string): void {
    try {
      plans.get(task)?.folder.publish(task, workflow.inputs)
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
