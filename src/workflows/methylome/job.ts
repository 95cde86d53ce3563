import { resolve } from 'node:path'
import { badOption, ModstreamError, withoutSecrets } from '../../io/errors.ts'
import { type KnownOptions, refuseUnknown, wholeNumbers } from '../../io/known-options.ts'
import { endingIn, filesUnder, isFolder, removeTree } from '../../io/node/folders.ts'
import { statOf } from '../../io/node/output-files.ts'
import { nodeRuntime } from '../../io/node/runtime.ts'
import { uniqueName } from '../../io/node/stored.ts'
import { explaining } from '../../io/node/system-error.ts'
import { isWeb } from '../../io/source/http/address.ts'
import type { Notice } from '../../io/source/options.ts'
import { probability } from '../../modbam/thresholds.ts'
import { classLimits } from '../../ops/motifs/classes.ts'
import { searchLimits } from '../../ops/motifs/motifs.ts'
import { settingsOf as callSettings } from '../../ops/pileup/options.ts'
import { checkExecutor } from '../executors/choice.ts'
import { asManager, Manager } from '../executors/manager.ts'
import { EXECUTOR_OPTIONS, isLocal } from '../executors/options.ts'
import { tolerating, WORK_FOLDER, WorkFolder } from '../executors/work-folder.ts'
import { DEFAULT_THRESHOLD } from '../report/threshold.ts'
import { DEFAULT_MIN_COVERAGE, DEFAULT_PERCENT_CUTOFF, type MethylomeOptions, type SampleReport } from './options.ts'
import { isOwnBam } from './own-files.ts'
import { binsIn, pairsOf } from './pairing.ts'
import { SampleFolder } from './publish.ts'
import {
  ALIGNED,
  RESULTS,
  SAMPLE,
  SAMPLE_RESULT,
  SAMPLE_TASK,
  type Sample,
  SETTINGS,
  type Settings,
} from './records.ts'

const KNOWN: KnownOptions<MethylomeOptions> = {
  ...EXECUTOR_OPTIONS,
  fasta: true,
  bam: true,
  outDir: true,
  list: true,
  binsFolder: true,
  threshold: true,
  skippedBases: true,
  minCoverage: true,
  percentCutoff: true,
  motifs: true,
  aligner: true,
  dorado: true,
  minimap2: true,
  threads: true,
  signal: true,
  onNotice: true,
  onSample: true,
  onProgress: true,
}

/** With the defaults filled in, so that spelling one out is no change. */
function settingsOf(options: MethylomeOptions): Settings {
  const {
    threshold = DEFAULT_THRESHOLD,
    minCoverage = DEFAULT_MIN_COVERAGE,
    percentCutoff = DEFAULT_PERCENT_CUTOFF,
    motifs = {},
  } = options
  if (threshold !== 'auto') probability(threshold, 'the threshold')
  probability(percentCutoff, 'the cutoff for the tables')
  callSettings({ skippedBases: options.skippedBases })
  wholeNumbers({ minCoverage, threads: options.threads }, 1)
  return SETTINGS(
    {
      threshold: threshold === 'auto' ? undefined : threshold,
      skippedBases: options.skippedBases,
      minCoverage,
      percentCutoff,
      motifs: { ...motifs, ...classLimits(motifs), ...searchLimits(motifs) },
    },
    '',
  )
}

const inFull = (path: string): string => (isWeb(path) ? path : resolve(path))
/** Nothing here tells whether a URL's content has changed. */
const stampOf = (path: string): string =>
  isWeb(path) ? uniqueName() : `${statOf(path)?.size} ${statOf(path)?.mtimeMs}`

async function samplesOf(options: MethylomeOptions): Promise<Sample[]> {
  const { fasta, bam, list = false, binsFolder, aligner, outDir } = options
  const settings = settingsOf(options)
  if (
    ![[fasta].flat(), [bam].flat(), [outDir]].every(
      paths => paths.length > 0 && paths.every(path => typeof path === 'string' && path !== ''),
    )
  )
    throw badOption('fasta, bam and outDir must be given')
  const pairs = await pairsOf([fasta].flat(), [bam].flat(), list)
  if (binsFolder !== undefined && pairs.length > 1)
    throw badOption(`bins are for one metagenome, and there are ${pairs.length} samples`)
  const bins = (binsFolder === undefined ? [] : binsIn(binsFolder)).map(({ name, path }) => ({
    name,
    path: resolve(path),
    stamp: stampOf(path),
  }))
  return pairs.map(pair => {
    const found = isFolder(pair.bam)
      ? explaining(pair.bam, () => filesUnder(resolve(pair.bam), endingIn('bam'))).filter(path => !isOwnBam(path))
      : []
    const bams = found.length > 0 ? found : [inFull(pair.bam)]
    const reads = { fasta: inFull(pair.fasta), bams, aligner, stamps: [pair.fasta, ...bams].map(stampOf) }
    return SAMPLE({ name: pair.name, reads, bins, settings }, '')
  })
}

const same = (a: unknown, b: unknown): boolean => JSON.stringify(a) === JSON.stringify(b)

interface Plan {
  sample: Sample
  folder: SampleFolder
  task: string
  /** Its results are in place already. */
  isCurrent: boolean
}

/** Gives each sample the task that an earlier run had for the very same inputs and settings, or else a new one. */
function plan(
  work: WorkFolder,
  samples: readonly Sample[],
  outDir: string,
  onNotice: (notice: Notice) => void,
): Plan[] {
  const earlier = new Map(
    work.tasks().map(task => [task, tolerating(() => SAMPLE_TASK(work.task(task)?.data, 'data').sample)]),
  )
  return samples.map(sample => {
    const folder = new SampleFolder(work, outDir, sample.name)
    const shown = folder.published?.task ?? ''
    const isCurrent = same(earlier.get(shown), sample) && folder.hasIntact()
    const open = [...earlier].filter(
      ([task, old]) =>
        old?.name === sample.name && task !== shown && (!work.isDone(task) || statOf(work.at('done', task, RESULTS))),
    )
    const [usable] = (isCurrent ? undefined : open.find(([, old]) => same(old, sample))) ?? []
    for (const [task] of open.filter(([each]) => each !== usable)) {
      if (work.isDone(task)) removeTree(work.at('done', task, RESULTS))
      else work.retire(task)
    }
    if (isCurrent || usable) return { sample, folder, task: usable ?? shown, isCurrent }
    const before = earlier.get(shown)?.reads.bams.map(withoutSecrets)
    if (before && !sample.reads.bams.some(bam => before.includes(withoutSecrets(bam))))
      onNotice({ level: 'warning', message: `${folder.path} has the results of ${before[0]}, which will be replaced.` })
    const isAligned =
      same(earlier.get(shown)?.reads, sample.reads) && folder.hasIntact(name => name.startsWith(ALIGNED))
    const [task] = work.addTasks([
      { label: sample.name, data: { sample, aligned: isAligned ? resolve(folder.path, ALIGNED) : undefined } },
    ])
    return { sample, folder, task, isCurrent }
  })
}

/**
 * For each sample: a pileup, bedGraphs, tables, statistics, motifs and a report, in a folder of its name. A sample that
 * fails does not make it throw, and does not stop the others: look at each `state`.
 */
export async function methylome(options: MethylomeOptions): Promise<SampleReport[]> {
  refuseUnknown(options, KNOWN, 'methylome')
  const { outDir, signal, onNotice = () => {}, threads = nodeRuntime.cores() } = options
  const samples = await samplesOf(options)
  await checkExecutor(options)
  const path = resolve(outDir, WORK_FOLDER)
  const inputsOf = ({ reads, bins }: Sample): string[] => [reads.fasta, ...reads.bams, ...bins.map(bin => bin.path)]
  return asManager(path, async () => {
    const earlier = WorkFolder.open(path)
    if (earlier && earlier.run.kind !== 'methylome')
      throw new ModstreamError('conflict', `this folder holds the record of a ${earlier.run.kind}`, {
        file: outDir,
        remedy: 'Use another --out-dir, such as one inside it.',
      })
    const inputs = samples.flatMap(inputsOf)
    const work = WorkFolder.begin(path, 'methylome', {}, earlier, inputs.some(isWeb))
    const plans = new Map(plan(work, samples, outDir, onNotice).map(each => [each.task, each]))
    const reports = new Map<string, SampleReport>()
    function end(task: string, state: SampleReport['state'], problem?: string): void {
      const { sample, folder } = plans.get(task) as Plan
      const { reads = 0, motifs = [] } = state === 'failed' ? {} : SAMPLE_RESULT(work.result(task).value, 'value')
      reports.set(task, { name: sample.name, folder: folder.path, state, problem, reads, motifs })
      options.onSample?.(reports.get(task) as SampleReport)
    }
    function onDone(task: string): void {
      try {
        plans.get(task)?.folder.publish(task, inputs)
      } catch (error) {
        if (!(error instanceof ModstreamError)) throw error
        end(task, 'failed', error.message)
        return
      }
      end(task, 'done')
    }
    for (const { task, isCurrent } of plans.values()) if (isCurrent) end(task, 'unchanged')
    const open = [...plans.keys()].filter(task => !reports.has(task))
    // Two threads each keep a pileup busy; fewer samples than that share the rest.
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
      nameOf: (task: string) => plans.get(task)?.sample.name,
      onPoll: () => options.onProgress?.({ done: reports.size, samples: plans.size }),
    }
    const givenUp =
      open.length === 0
        ? []
        : await Manager.run(work, options, machines, listener, manager => {
            for (const task of open) manager.submit(task)
          })
    for (const task of givenUp) end(task, 'failed', work.lastFailure(task)?.message ?? 'it gave no result.')
    return [...plans.keys()].map(task => reports.get(task) as SampleReport)
  })
}
