import type { Notice } from '../../core/notices.ts'
import { correctionOf, mustRedo } from '../../executors/corrections.ts'
import { ignoringErrors, type WorkFolder } from '../../executors/work-folder.ts'
import { removeTree } from '../../io/node/folders.ts'
import { statOf } from '../../io/node/output-files.ts'
import { SampleFolder } from './folder.ts'
import { RESULTS } from './records.ts'

/** How a workflow stores its samples in tasks. A sample holds all that its results depend on, as plain data. */
export interface SampleTasks<Sample> {
  /** Reads the sample back from a stored task's data. */
  sampleOf(data: unknown): Sample
  /** The data to store in a new task. `previous` is the sample whose results are in the folder now. */
  dataOf(sample: Sample, previous: Sample | undefined, folder: SampleFolder): unknown
}

/** What a run does about one sample. */
export interface Plan {
  name: string
  folder: SampleFolder
  task: string
  /** Whether its results are in its folder already. */
  isCurrent: boolean
  /** The task whose results are in the folder until this one's take their place. */
  replaces?: string
}

/** Whether two values would be stored as the same JSON. */
export const isSameJson = (a: unknown, b: unknown): boolean => JSON.stringify(a) === JSON.stringify(b)

/**
 * Gives each sample the task that an earlier run had for the very same inputs and settings, or else a new one.
 * Results that a later version of modstream corrects are not reused. A sample's other tasks are retired.
 */
export function planSamples<Sample extends { name: string }>(
  work: WorkFolder,
  samples: readonly Sample[],
  outDir: string,
  tasks: SampleTasks<Sample>,
  onNotice: (notice: Notice) => void,
): Plan[] {
  const earlier = work.tasks().map(task => {
    const record = ignoringErrors(() => work.task(task))
    return { task, name: record?.label, sample: ignoringErrors(() => tasks.sampleOf(record?.data)) }
  })
  /** Whether a task has yet to run, or its results have yet to be moved to the sample's folder. */
  const isUnpublished = (task: string): boolean =>
    !work.isDone(task) || statOf(work.pathOf('done', task, RESULTS)) !== undefined

  return samples.map((sample): Plan => {
    const { name } = sample
    const folder = new SampleFolder(work, outDir, name)
    const publishedTask = folder.published?.task
    const published = earlier.find(({ task }) => task === publishedTask)
    const others = earlier.filter(other => other.name === name && other !== published)
    const isReusable = (old: (typeof earlier)[number]): boolean =>
      isSameJson(old.sample, sample) && !mustRedo(work, old.task)
    const isCurrent = published !== undefined && isReusable(published) && folder.hasIntact()
    const kept = isCurrent ? published : others.find(other => isUnpublished(other.task) && isReusable(other))

    for (const { task } of others.filter(other => other !== kept)) {
      removeTree(work.pathOf('done', task, RESULTS))
      work.retire(task)
    }
    if (isCurrent) return { name, folder, task: published.task, isCurrent }

    const correction = published && correctionOf(work, published.task)
    if (correction?.isRedone) {
      onNotice({ level: 'warning', message: `${name}: ${correction.explanation} The sample is done again.` })
    }
    if (kept) return { name, folder, task: kept.task, isCurrent, replaces: published?.task }
    const data = tasks.dataOf(sample, published?.sample, folder)
    const [task] = work.addTasks([{ label: name, data }])
    return { name, folder, task, isCurrent, replaces: published?.task }
  })
}
