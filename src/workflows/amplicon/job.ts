import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { optionName } from '../../core/audience.ts'
import { badOption, ModstreamError, quote } from '../../core/errors.ts'
import { type KnownOptions, refuseUnknown, wholeNumbers } from '../../core/known-options.ts'
import { counted } from '../../core/numbers.ts'
import { absolute } from '../../dorado/arguments.ts'
import { checkExecutor } from '../../executors/choice.ts'
import { EXECUTOR_OPTIONS, isLocal } from '../../executors/options.ts'
import type { WorkFolder } from '../../executors/work-folder.ts'
import { ampliconPage } from '../../figures/amplicon-page.ts'
import { OutputFiles, safeName, statOf } from '../../io/node/output-files.ts'
import { requireProgram } from '../../io/node/program.ts'
import { writeOutput } from '../../io/node/sink.ts'
import { namesIn } from '../../io/node/stored.ts'
import { explaining } from '../../io/node/system-error.ts'
import { isWeb } from '../../io/source/http/address.ts'
import { requireMinimap2 } from '../../jobs/align/minimap2.ts'
import { shortName } from '../../jobs/report/warnings.ts'
import { completeAmplicons } from '../../ops/amplicons/amplicons.ts'
import { statusOf } from '../../ops/amplicons/sample-summary.ts'
import { screenReads } from '../../ops/reads/screen.ts'
import { manageOutputFolder, type Outcome, runSamples, stampOf } from '../per-sample/run.ts'
import { type Arrival, BASECALLS, fromFolder, fromPod5 } from './arrivals.ts'
import { NEXTCLADE, runNextclade } from './nextclade.ts'
import { type AmpliconRunOptions, type AmpliconSample, DEFAULTS } from './options.ts'
import { CONSENSUS, FINDINGS, SAMPLE, type Sample, SETTINGS, settingsFor, TARGET, type Target } from './records.ts'
import { sequenceName } from './results.ts'
import { withoutUnclassified } from './sample-files.ts'
import { multiqcTable, samplesTable } from './statistics.ts'
import { type LoadedTarget, loadTarget } from './target.ts'

const KNOWN: KnownOptions<AmpliconRunOptions> = {
  ...EXECUTOR_OPTIONS,
  reference: true,
  primerBed: true,
  leftSuffix: true,
  rightSuffix: true,
  genbank: true,
  outDir: true,
  reads: true,
  basecall: true,
  watch: true,
  idleTimeout: true,
  pollInterval: true,
  platform: true,
  minLength: true,
  maxLength: true,
  minQuality: true,
  maxMismatch: true,
  keepFragments: true,
  downsampleTo: true,
  seed: true,
  secondary: true,
  minDepth: true,
  minConsensusFrequency: true,
  minVariantFrequency: true,
  nextcladeDataset: true,
  nextclade: true,
  dorado: true,
  minimap2: true,
  threads: true,
  signal: true,
  onNotice: true,
  onSample: true,
  onProgress: true,
}

const [REPORT, TABLE, MULTIQC] = ['report.html', 'samples.tsv', 'amplicon_mqc.json']
const RESERVED = [BASECALLS, NEXTCLADE, CONSENSUS, REPORT, TABLE, MULTIQC]

function settingsOf(options: AmpliconRunOptions): Sample['settings'] {
  const {
    platform,
    minLength = 1,
    maxLength,
    minQuality,
    maxMismatch,
    downsampleTo = 0,
    seed = 1,
    secondary = false,
  } = options
  const {
    minDepth = DEFAULTS.minDepth,
    minConsensusFrequency = DEFAULTS.minConsensusFrequency,
    minVariantFrequency,
  } = options
  wholeNumbers({ minDepth, threads: options.threads }, 1)
  screenReads({ minLength, maxLength, minQuality })
  const reading = { platform, minLength, maxLength, minQuality, maxMismatch, downsampleTo, seed, secondary }
  // Absent unless it is set, so that results stored without it stay current.
  const keepFragments = options.keepFragments || undefined
  return SETTINGS({ ...reading, keepFragments, minDepth, minConsensusFrequency, minVariantFrequency }, '')
}

function targetOf({ reference, primerBed, leftSuffix, rightSuffix, genbank }: AmpliconRunOptions): Target {
  if ([reference, primerBed, genbank].some(path => path === '-' || isWeb(path ?? ''))) {
    throw badOption('the reference, its primers and its genes must be files')
  }
  return TARGET(
    {
      reference: absolute(reference),
      primerBed: absolute(primerBed),
      leftSuffix,
      rightSuffix,
      genbank: absolute(genbank),
    },
    '',
  )
}

const reportOf = (outcome: Outcome): AmpliconSample => ({
  ...outcome,
  findings: outcome.state === 'failed' ? undefined : FINDINGS(outcome.findings, 'findings'),
})

/** One run over an output folder, which a watch refreshes many times. */
class AmpliconRun {
  /** What the report says at its top. */
  readonly remarks = new Set<string>()
  private readonly options: AmpliconRunOptions
  private readonly settings: Sample['settings']
  private readonly target: Target
  private readonly loaded: LoadedTarget
  private readonly told = new Set<string>()

  constructor(options: AmpliconRunOptions, settings: Sample['settings'], target: Target, loaded: LoadedTarget) {
    this.options = options
    this.settings = settings
    this.target = target
    this.loaded = loaded
  }

  readonly remark = (message: string): void => {
    if (!this.remarks.has(message)) this.options.onNotice?.({ level: 'warning', message })
    this.remarks.add(message)
  }

  private get inputs(): string[] {
    const { reference, primerBed, genbank } = this.target
    return [reference, primerBed, genbank].filter(path => path !== undefined)
  }

  samplesOf({ samples }: Arrival): Sample[] {
    const { target, settings } = this
    return withoutUnclassified(samples, this.remark).map(({ name, files }) => {
      if (RESERVED.includes(safeName(name).toLowerCase())) {
        throw badOption(`a sample cannot be named ${quote(name)}, as one of the run's results is`)
      }
      const paths = [...this.inputs, ...files.flatMap(({ path, mates }) => (mates ? [path, mates] : [path]))]
      return SAMPLE({ name, files, target, settings, stamps: paths.map(stampOf) }, '')
    })
  }

  async analyse(work: WorkFolder, samples: readonly Sample[]): Promise<AmpliconSample[]> {
    const { options, told } = this
    const workflow = {
      inputs: [...this.inputs, ...samples.flatMap(({ files }) => files.map(({ path }) => path))],
      sampleOf: (data: unknown) => SAMPLE(data, 'data'),
      dataOf: (sample: Sample) => sample,
      onOutcome(outcome: Outcome): void {
        if (outcome.state !== 'unchanged' || !told.has(outcome.name)) options.onSample?.(reportOf(outcome))
        told.add(outcome.name)
      },
    }
    return (await runSamples(work, samples, workflow, options)).map(reportOf)
  }

  /** The files about all the samples. */
  publish(samples: readonly AmpliconSample[], isLast: boolean): Promise<void> {
    const { reference, primerBed = '', genbank = '' } = this.target
    const { minDepth } = this.settings
    const sources = Object.entries({ Reference: reference, Primers: primerBed, Genes: genbank }).map(
      ([label, path]) => [label, shortName(path)] as const,
    )
    const remarks = [...(isLast ? [] : ['Reads are still arriving, so these results will change.']), ...this.remarks]
    const platforms = [...new Set(samples.flatMap(({ findings }) => findings?.platform ?? []))]
    for (const platform of platforms) {
      const { minQuality, maxMismatch, minVariantFrequency, minConsensusFrequency } = settingsFor(
        platform,
        this.settings,
      )
      const matching = this.settings.keepFragments ? 'fragments kept' : `${counted(maxMismatch, 'edit')} in a primer`
      const edits = this.loaded.amplicons ? `${matching}, ` : ''
      sources.push([
        `For ${platform} reads`,
        `Q${minQuality} or more, ${edits}variants from a frequency of ${minVariantFrequency}, consensus from ${minConsensusFrequency}`,
      ])
    }
    const sequences = samples.filter(sample => statusOf(sample) === 'ok').map(({ folder }) => join(folder, CONSENSUS))
    const files = new OutputFiles(this.inputs, 1)
    const create = (name: string) => files.create(join(this.options.outDir, name))
    return files.transact(async () => {
      const fasta = create(CONSENSUS)
      for (const path of sequences) await fasta.write(explaining(path, () => readFileSync(path)))
      await writeOutput(create(TABLE), [samplesTable(samples, minDepth)])
      await writeOutput(create(MULTIQC), [multiqcTable(samples, minDepth)])
      await writeOutput(create(REPORT), [ampliconPage({ ...this.loaded, samples, minDepth, sources, remarks })])
    })
  }

  async withClades(samples: readonly AmpliconSample[], program: string, dataset: string): Promise<AmpliconSample[]> {
    const { segments } = this.loaded
    const clades = await runNextclade(program, dataset, this.options.outDir, this.options.signal)
    return samples.map(sample => {
      const own = segments.flatMap(
        ({ name }) => clades.get(sequenceName(sample.name, segments.length > 1 ? name : undefined)) ?? [],
      )
      return { ...sample, clade: [...new Set(own)].join(' ') || undefined }
    })
  }
}

function arrivalsOf(options: AmpliconRunOptions, run: AmpliconRun, scratch: string): AsyncIterable<Arrival> {
  const { reads, basecall, watch, idleTimeout, pollInterval, dorado, threads, signal, onNotice } = options
  const { executor, attempts, sbatchArgs, queue } = options
  if (!basecall) return fromFolder(reads as string, options, run.remark)
  const shared = {
    watch,
    idleTimeout,
    pollInterval,
    dorado,
    threads,
    signal,
    onNotice,
    executor,
    attempts,
    sbatchArgs,
    queue,
  }
  return fromPod5({ ...shared, ...basecall, outDir: join(options.outDir, BASECALLS) }, scratch)
}

/**
 * From amplicon reads, or pod5 files, to an alignment, a consensus and variants for each sample, and a report on them all.
 * A sample that fails does not make it throw, and does not stop the others: look at each `state`.
 */
export async function amplicon(options: AmpliconRunOptions): Promise<AmpliconSample[]> {
  refuseUnknown(options, KNOWN, 'amplicon')
  const { reference, reads, basecall, outDir, nextcladeDataset, watch } = options
  if (!reference || !outDir) throw badOption('reference and outDir must be given')
  if (!reads === !basecall) throw badOption('either reads or pod5 files must be given, and not both')
  const [settings, target] = [settingsOf(options), targetOf(options)]
  const loaded = await loadTarget(target)
  const run = new AmpliconRun(options, settings, target, loaded)
  for (const warning of loaded.warnings) run.remark(warning)
  if (loaded.amplicons && !settings.keepFragments) {
    completeAmplicons({ amplicons: loaded.amplicons, maxMismatch: settings.maxMismatch })
  }
  if (!loaded.amplicons && settings.downsampleTo > 0) {
    run.remark('Without primers there are no amplicons, so the reads are not downsampled.')
  }
  if (settings.keepFragments && settings.maxMismatch !== undefined) {
    run.remark(
      `With ${optionName('keepFragments')}, primers are found by position, so ${optionName('maxMismatch')} is not used.`,
    )
  }
  const nextclade =
    nextcladeDataset &&
    requireProgram(
      options.nextclade ?? NEXTCLADE,
      'Install it, or name it with --nextclade, or leave out --nextclade-dataset.',
    )
  if (isLocal(options)) requireMinimap2(options.minimap2)
  await checkExecutor(options)
  // A wrong path or name is refused before anything is made.
  const present: Arrival[] = []
  if (reads && !watch) for await (const arrival of fromFolder(reads, options, run.remark)) present.push(arrival)
  for (const arrival of present) run.samplesOf(arrival)

  return manageOutputFolder(outDir, 'amplicon', false, async work => {
    let [samples, before]: [AmpliconSample[], string] = [[], '']
    for await (const arrival of present.length > 0 ? present : arrivalsOf(options, run, work.at('parts'))) {
      const now = run.samplesOf(arrival)
      if (!arrival.isLast && JSON.stringify(now) === before) continue
      before = JSON.stringify(now)
      samples = await run.analyse(work, now)
      if (arrival.shortfall) run.remarks.add(`${arrival.shortfall}.`)
      const gone = namesIn(work.at('published'))
        .map(name => name.replace(/\.json$/, ''))
        .filter(name => !now.some(sample => safeName(sample.name) === name) && statOf(join(outDir, name)))
      if (arrival.isLast && gone.length > 0) {
        run.remark(`These folders are from an earlier run, and not part of this one: ${gone.join(', ')}.`)
      }
      await run.publish(samples, arrival.isLast)
      if (arrival.isLast && nextclade && samples.some(sample => statusOf(sample) === 'ok')) {
        samples = await run.withClades(samples, nextclade, nextcladeDataset)
        await run.publish(samples, true)
      } else if (arrival.isLast && nextclade) run.remark('There is no consensus, so nextclade was not run.')
      if (arrival.shortfall) {
        throw new ModstreamError('incomplete', `the results are written, but ${arrival.shortfall}`, { file: outDir })
      }
    }
    return samples
  })
}
