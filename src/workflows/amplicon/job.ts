// The amplicon workflow: from reads or pod5 files to a consensus and variants for each sample. Start with `amplicon`,
// at the end of this file. arrivals.ts finds the samples, sample.ts is the task that runs for each, and results.ts
// writes its files. The science is in src/ops/amplicons and src/ops/variants.

import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { badOption, ModstreamError, quote } from '../../core/errors.ts'
import { type OnNotice, withoutRepeats } from '../../core/notices.ts'
import { countWithNoun } from '../../core/numbers.ts'
import { optionName } from '../../core/option-spelling.ts'
import { checkOptionNames, checkWholeNumbers, type KnownOptions } from '../../core/schema.ts'
import { absolutePath } from '../../dorado/process/arguments.ts'
import { checkExecutor } from '../../executors/open-executor.ts'
import { EXECUTOR_OPTIONS, isLocal } from '../../executors/options.ts'
import type { WorkFolder } from '../../executors/work-folder.ts'
import { ampliconPage } from '../../figures/amplicon-page.ts'
import { OutputFiles, safeName, statOf } from '../../io/node/output-files.ts'
import { requireProgram } from '../../io/node/program.ts'
import { writeOutput } from '../../io/node/sink.ts'
import { namesIn } from '../../io/node/stored.ts'
import { withFileErrors } from '../../io/node/system-error.ts'
import { isRemoteUrl } from '../../io/source/http/address.ts'
import { requireMinimap2 } from '../../jobs/align/minimap2.ts'
import { CRAM_OPTIONS, storedCramOptions } from '../../jobs/cram-options.ts'
import { shortName } from '../../jobs/report/warnings.ts'
import { completeAmplicons } from '../../ops/amplicons/amplicons.ts'
import { statusOf } from '../../ops/amplicons/sample-summary.ts'
import { screenReads } from '../../ops/reads/screen.ts'
import { isSameJson } from '../per-sample/plan.ts'
import { manageOutputFolder, type Outcome, runSamples, stampOf } from '../per-sample/run.ts'
import { type Arrival, BASECALLS, fromFolder, fromPod5 } from './arrivals.ts'
import { NEXTCLADE, runNextclade } from './nextclade.ts'
import { type AmpliconRunOptions, type AmpliconSample, DEFAULTS } from './options.ts'
import { CONSENSUS, FINDINGS, SAMPLE, type Sample, SETTINGS, settingsFor, TARGET, type Target } from './records.ts'
import { sequenceName } from './results.ts'
import { withoutUnclassified } from './sample-files.ts'
import { multiqcTable, samplesTable } from './statistics.ts'
import { type LoadedTarget, loadTarget } from './target.ts'

const KNOWN_OPTIONS: KnownOptions<AmpliconRunOptions> = {
  ...EXECUTOR_OPTIONS,
  ...CRAM_OPTIONS,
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

const REPORT = 'report.html'
const TABLE = 'samples.tsv'
const MULTIQC = 'amplicon_mqc.json'
/** No sample may have one of these names, because its folder would clash with the run's results. */
const RESERVED_NAMES = [BASECALLS, NEXTCLADE, CONSENSUS, REPORT, TABLE, MULTIQC]

/** Checks the options, and fills in the defaults that do not depend on the platform. */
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
  checkWholeNumbers({ minDepth, threads: options.threads }, 1)
  // This throws on a bad limit, before any file is opened.
  screenReads({ minLength, maxLength, minQuality })
  const reading = { platform, minLength, maxLength, minQuality, maxMismatch, downsampleTo, seed, secondary }
  // Absent unless it is set, so that results stored without it stay current.
  const keepFragments = options.keepFragments || undefined
  const cram = storedCramOptions(options)
  if (isRemoteUrl(cram.cramReference ?? '')) throw badOption('the reference of a CRAM must be a file here')
  return SETTINGS({ ...reading, ...cram, keepFragments, minDepth, minConsensusFrequency, minVariantFrequency }, '')
}

function targetOf({ reference, primerBed, leftSuffix, rightSuffix, genbank }: AmpliconRunOptions): Target {
  if ([reference, primerBed, genbank].some(path => path === '-' || isRemoteUrl(path ?? ''))) {
    throw badOption('the reference, its primers and its genes must be files')
  }
  return TARGET(
    {
      reference: absolutePath(reference),
      primerBed: absolutePath(primerBed),
      leftSuffix,
      rightSuffix,
      genbank: absolutePath(genbank),
    },
    '',
  )
}

const toAmpliconSample = (outcome: Outcome): AmpliconSample => ({
  ...outcome,
  findings: outcome.state === 'failed' ? undefined : FINDINGS(outcome.findings, 'findings'),
})

/** One run into an output folder. With `watch`, it updates the results each time that more reads arrive. */
class AmpliconRun {
  /** The warnings that the report shows at its top. */
  readonly remarks = new Set<string>()
  private readonly options: AmpliconRunOptions
  private readonly settings: Sample['settings']
  private readonly target: Target
  private readonly loaded: LoadedTarget
  private readonly notifyOnce: OnNotice
  /** The names that `onSample` has been called with. An unchanged sample is not reported twice. */
  private readonly reportedSamples = new Set<string>()

  constructor(options: AmpliconRunOptions, settings: Sample['settings'], target: Target, loaded: LoadedTarget) {
    this.options = options
    this.settings = settings
    this.target = target
    this.loaded = loaded
    this.notifyOnce = withoutRepeats(options.onNotice)
  }

  /** Warns the user once, and adds the warning to the report. */
  readonly remark = (message: string): void => {
    this.notifyOnce({ level: 'warning', message })
    this.remarks.add(message)
  }

  private get inputs(): string[] {
    const { reference, primerBed, genbank } = this.target
    return [reference, primerBed, genbank].filter(path => path !== undefined)
  }

  /** Describes each sample by everything that its results depend on. */
  samplesOf({ samples }: Arrival): Sample[] {
    const { target, settings } = this
    return withoutUnclassified(samples, this.remark).map(({ name, files }) => {
      if (RESERVED_NAMES.includes(safeName(name).toLowerCase())) {
        throw badOption(`a sample cannot be named ${quote(name)}, as one of the run's results is`)
      }
      const paths = [...this.inputs, ...files.flatMap(({ path, mates }) => (mates ? [path, mates] : [path]))]
      return SAMPLE({ name, files, target, settings, stamps: paths.map(stampOf) }, '')
    })
  }

  async analyse(work: WorkFolder, samples: readonly Sample[]): Promise<AmpliconSample[]> {
    const { options, reportedSamples } = this
    const workflow = {
      inputs: [...this.inputs, ...samples.flatMap(({ files }) => files.map(({ path }) => path))],
      sampleOf: (data: unknown) => SAMPLE(data, 'data'),
      dataOf: (sample: Sample) => sample,
      onOutcome(outcome: Outcome): void {
        if (outcome.state !== 'unchanged' || !reportedSamples.has(outcome.name)) {
          options.onSample?.(toAmpliconSample(outcome))
        }
        reportedSamples.add(outcome.name)
      },
    }
    return (await runSamples(work, samples, workflow, options)).map(toAmpliconSample)
  }

  /** Writes the files that cover all the samples: the consensus sequences, the tables and the report. */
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
      const matching = this.settings.keepFragments
        ? 'fragments kept'
        : `${countWithNoun(maxMismatch, 'edit')} in a primer`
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
      for (const path of sequences) await fasta.write(withFileErrors(path, () => readFileSync(path)))
      await writeOutput(create(TABLE), [samplesTable(samples, minDepth)])
      await writeOutput(create(MULTIQC), [multiqcTable(samples, minDepth)])
      await writeOutput(create(REPORT), [ampliconPage({ ...this.loaded, samples, minDepth, sources, remarks })])
    })
  }

  /** Runs nextclade, and returns the samples with their clades. */
  async withClades(samples: readonly AmpliconSample[], program: string, dataset: string): Promise<AmpliconSample[]> {
    const { segments } = this.loaded
    const clades = await runNextclade(program, dataset, this.options.outDir, this.options.signal)
    return samples.map(sample => {
      const segmentClades = segments.flatMap(
        ({ name }) => clades.get(sequenceName(sample.name, segments.length > 1 ? name : undefined)) ?? [],
      )
      return { ...sample, clade: [...new Set(segmentClades)].join(' ') || undefined }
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

/** Throws if the options do not suit the primer scheme, and warns of those that will have no effect. */
function checkPrimerOptions(
  settings: Sample['settings'],
  { amplicons }: LoadedTarget,
  warn: (message: string) => void,
): void {
  const { keepFragments, maxMismatch, downsampleTo } = settings
  // Building the op throws if a primer would match by chance with this many mismatches.
  if (amplicons && !keepFragments) completeAmplicons({ amplicons, maxMismatch })
  if (!amplicons && downsampleTo > 0) warn('Without primers there are no amplicons, so the reads are not downsampled.')
  if (keepFragments && maxMismatch !== undefined) {
    warn(
      `With ${optionName('keepFragments')}, primers are found by position, so ${optionName('maxMismatch')} is not used.`,
    )
  }
}

/** The folders of samples that an earlier run wrote, and that this run does not have. */
function leftoverFolders(work: WorkFolder, outDir: string, samples: readonly Sample[]): string[] {
  const current = new Set(samples.map(({ name }) => safeName(name)))
  return namesIn(work.pathOf('published'))
    .map(record => record.replace(/\.json$/, ''))
    .filter(name => !current.has(name) && statOf(join(outDir, name)))
}

/**
 * Turns amplicon reads, or pod5 files, into an alignment, a consensus and variants for each sample, and one report.
 * Returns the findings of each sample. A sample that fails does not throw or stop the others, so check each `state`.
 *
 * @example
 * const samples = await amplicon({ reference: 'ref.fa', primerBed: 'primers.bed', reads: 'fastq_pass', outDir: 'out' })
 * for (const { name, findings } of samples) console.log(name, findings?.completeness)
 */
export async function amplicon(options: AmpliconRunOptions): Promise<AmpliconSample[]> {
  checkOptionNames(options, KNOWN_OPTIONS, 'amplicon')
  const { reference, reads, basecall, outDir, nextcladeDataset, watch } = options
  if (!reference || !outDir) throw badOption('reference and outDir must be given')
  if (Boolean(reads) === Boolean(basecall)) throw badOption('either reads or pod5 files must be given, and not both')
  const settings = settingsOf(options)
  const target = targetOf(options)
  const loaded = await loadTarget(target)
  const run = new AmpliconRun(options, settings, target, loaded)
  for (const warning of loaded.warnings) run.remark(warning)
  checkPrimerOptions(settings, loaded, run.remark)
  const nextclade =
    nextcladeDataset &&
    requireProgram(
      options.nextclade ?? NEXTCLADE,
      'Install it, or name it with --nextclade, or leave out --nextclade-dataset.',
    )
  if (isLocal(options)) requireMinimap2(options.minimap2)
  await checkExecutor(options)
  // Unless the folder is watched, its samples are listed now, so that a wrong path or name is refused before any output.
  const listed: Arrival[] = []
  if (reads && !watch) {
    for await (const arrival of fromFolder(reads, options, run.remark)) listed.push(arrival)
  }
  for (const arrival of listed) run.samplesOf(arrival)

  return manageOutputFolder(outDir, 'amplicon', false, async work => {
    const arrivals = listed.length > 0 ? listed : arrivalsOf(options, run, work.pathOf('parts'))
    let samples: AmpliconSample[] = []
    let analysedInputs: Sample[] | undefined
    for await (const arrival of arrivals) {
      const inputs = run.samplesOf(arrival)
      if (!arrival.isLast && isSameJson(inputs, analysedInputs)) continue
      analysedInputs = inputs
      samples = await run.analyse(work, inputs)
      if (arrival.shortfall) run.remarks.add(`${arrival.shortfall}.`)
      const leftovers = leftoverFolders(work, outDir, inputs)
      if (arrival.isLast && leftovers.length > 0) {
        run.remark(`These folders are from an earlier run, and not part of this one: ${leftovers.join(', ')}.`)
      }
      await run.publish(samples, arrival.isLast)
      if (arrival.isLast && nextclade) {
        if (samples.some(sample => statusOf(sample) === 'ok')) {
          // nextclade reads the consensus file that was just written, so the tables are written again with its clades.
          samples = await run.withClades(samples, nextclade, nextcladeDataset)
          await run.publish(samples, true)
        } else {
          run.remark('There is no consensus, so nextclade was not run.')
        }
      }
      if (arrival.shortfall) {
        throw new ModstreamError('incomplete', `the results are written, but ${arrival.shortfall}`, { file: outDir })
      }
    }
    return samples
  })
}
