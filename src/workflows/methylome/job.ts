// The methylome workflow: from the reads and references of microbial samples to a folder of results for each.
// Start with `methylome`, below. pairing.ts matches reads with references, sample.ts is the task that runs for one
// sample, and result-folder.ts writes its files. Scheduling and resuming are in ../per-sample.

import { resolve } from 'node:path'
import { badOption, withoutSecrets } from '../../core/errors.ts'
import { checkOptionNames, checkWholeNumbers, type KnownOptions } from '../../core/schema.ts'
import { checkExecutor } from '../../executors/open-executor.ts'
import { EXECUTOR_OPTIONS, isLocal } from '../../executors/options.ts'
import { filesUnder, hasExtension, isFolder } from '../../io/node/folders.ts'
import { withFileErrors } from '../../io/node/system-error.ts'
import { isRemoteUrl, nameWithoutSecrets } from '../../io/source/http/address.ts'
import { CRAM_OPTIONS, storedCramOptions } from '../../jobs/cram-options.ts'
import { DEFAULT_THRESHOLD } from '../../jobs/report/threshold.ts'
import { checkProbability } from '../../modbam/thresholds.ts'
import { classLimits } from '../../ops/motifs/classes.ts'
import { searchLimits } from '../../ops/motifs/motifs.ts'
import { pileupSettings as callSettings } from '../../ops/pileup/options.ts'
import { isWorkflowOutput } from '../per-sample/output-bams.ts'
import { isSameJson } from '../per-sample/plan.ts'
import { ALIGNED } from '../per-sample/records.ts'
import { manageOutputFolder, type Outcome, runSamples, stampOf, type Workflow } from '../per-sample/run.ts'
import { DEFAULT_MIN_COVERAGE, DEFAULT_PERCENT_CUTOFF, type MethylomeOptions, type SampleReport } from './options.ts'
import { binsIn, pairSampleFiles } from './pairing.ts'
import { FINDINGS, SAMPLE, SAMPLE_TASK, type Sample, SETTINGS, type Settings } from './records.ts'

const KNOWN_OPTIONS: KnownOptions<MethylomeOptions> = {
  ...EXECUTOR_OPTIONS,
  ...CRAM_OPTIONS,
  fasta: true,
  bam: true,
  outDir: true,
  list: true,
  noSignRequest: true,
  binsFolder: true,
  threshold: true,
  skippedBases: true,
  dropDuplexParents: true,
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

/** Checks the options and fills in the defaults, so that passing a default value does not make a sample run again. */
function pileupSettings(options: MethylomeOptions): Settings {
  const {
    threshold = DEFAULT_THRESHOLD,
    minCoverage = DEFAULT_MIN_COVERAGE,
    percentCutoff = DEFAULT_PERCENT_CUTOFF,
    motifs = {},
  } = options
  if (threshold !== 'auto') checkProbability(threshold, 'the threshold')
  checkProbability(percentCutoff, 'the cutoff for the tables')
  callSettings({ skippedBases: options.skippedBases })
  checkWholeNumbers({ minCoverage, threads: options.threads }, 1)
  return SETTINGS(
    {
      threshold: threshold === 'auto' ? undefined : threshold,
      skippedBases: options.skippedBases,
      dropDuplexParents: options.dropDuplexParents || undefined,
      minCoverage,
      percentCutoff,
      motifs: { ...motifs, ...classLimits(motifs), ...searchLimits(motifs) },
    },
    '',
  )
}

const absolutePathOrUrl = (path: string): string => (isRemoteUrl(path) ? path : resolve(path))

const arePaths = (paths: readonly unknown[]): boolean =>
  paths.length > 0 && paths.every(path => typeof path === 'string' && path !== '')

/** The files that a path stands for: a folder's BAMs, or its CRAMs if it has no BAM, or else the path itself. */
function bamsAt(path: string): string[] {
  if (isFolder(path)) {
    for (const ending of ['bam', 'cram']) {
      const found = withFileErrors(path, () => filesUnder(resolve(path), hasExtension(ending)))
      const inputs = found.filter(bam => !isWorkflowOutput(bam))
      if (inputs.length > 0) return inputs
    }
  }
  return [absolutePathOrUrl(path)]
}

/** Describes each sample by everything that its results depend on. */
async function listSamples(options: MethylomeOptions): Promise<Sample[]> {
  const { list = false, binsFolder, aligner, outDir } = options
  const settings = pileupSettings(options)
  const fastaPatterns = [options.fasta].flat()
  const bamPatterns = [options.bam].flat()
  if (!arePaths(fastaPatterns) || !arePaths(bamPatterns) || !arePaths([outDir])) {
    throw badOption('fasta, bam and outDir must be given')
  }
  const pairs = await pairSampleFiles(fastaPatterns, bamPatterns, list, options.onNotice)
  if (binsFolder !== undefined && pairs.length > 1) {
    throw badOption(`bins are for one metagenome, and there are ${pairs.length} samples`)
  }
  const binFiles = binsFolder === undefined ? [] : binsIn(binsFolder)
  const bins = binFiles.map(({ name, path }) => ({ name, path: resolve(path), stamp: stampOf(path) }))
  return pairs.map(({ name, fasta, bam }) => {
    const bams = bamsAt(bam)
    const stamps = [fasta, ...bams].map(stampOf)
    const reads = { fasta: absolutePathOrUrl(fasta), bams, aligner, stamps, ...storedCramOptions(options) }
    return SAMPLE({ name, reads, bins, settings }, '')
  })
}

function sampleWithoutSecrets(sample: Sample): Sample {
  const { fasta, bams, cramReference } = sample.reads
  const reads = {
    ...sample.reads,
    fasta: nameWithoutSecrets(fasta),
    bams: bams.map(nameWithoutSecrets),
    cramReference: cramReference && nameWithoutSecrets(cramReference),
  }
  return { ...sample, reads }
}

function toSampleReport({ findings, ...outcome }: Outcome): SampleReport {
  if (outcome.state === 'failed') return { ...outcome, reads: 0, motifs: [] }
  return { ...outcome, ...FINDINGS(findings, 'findings') }
}

/** Warns if a folder has the results of entirely different reads, as when two samples have the same name. */
function warnOfReplacedResults(sample: Sample, previous: Sample, folder: string, { onNotice }: MethylomeOptions): void {
  const previousBams = previous.reads.bams.map(withoutSecrets)
  if (sample.reads.bams.some(bam => previousBams.includes(withoutSecrets(bam)))) return
  onNotice?.({ level: 'warning', message: `${folder} has the results of ${previousBams[0]}, which will be replaced.` })
}

/**
 * Writes a pileup, bedGraphs, tables, statistics, motifs and a report for each sample, in a folder named after it.
 * Returns a report for each sample. A sample that fails does not throw or stop the others, so check each `state`.
 *
 * @example
 * const samples = await methylome({ fasta: 'ecoli.fa', bam: 'ecoli.bam', outDir: 'results' })
 * for (const { name, state, motifs } of samples) console.log(name, state, motifs.map(row => row.motif))
 */
export async function methylome(options: MethylomeOptions): Promise<SampleReport[]> {
  checkOptionNames(options, KNOWN_OPTIONS, 'methylome')
  const samples = await listSamples(options)
  await checkExecutor(options)
  const workflow: Workflow<Sample> = {
    inputs: samples.flatMap(({ reads, bins }) => [reads.fasta, ...reads.bams, ...bins.map(bin => bin.path)]),
    sampleOf: data => SAMPLE_TASK(data, 'data').sample,
    dataOf(sample, previous, folder) {
      if (previous) warnOfReplacedResults(sample, previous, folder.path, options)
      const canReuseAlignment =
        isSameJson(previous?.reads, sample.reads) && folder.hasIntact(name => name.startsWith(ALIGNED))
      const aligned = canReuseAlignment ? resolve(folder.path, ALIGNED) : undefined
      return { sample, aligned, noSignRequest: options.noSignRequest || undefined }
    },
    onOutcome: outcome => options.onSample?.(toSampleReport(outcome)),
  }
  // A URL may contain a password or a signature.
  const hasSecrets = [...workflow.inputs, options.cramReference ?? ''].some(isRemoteUrl)
  const withholdsSecrets = hasSecrets && isLocal(options)
  const secrets = withholdsSecrets ? samples.map(({ name, reads }) => ({ name, reads })) : undefined
  const storedSamples = withholdsSecrets ? samples.map(sampleWithoutSecrets) : samples
  return manageOutputFolder(options.outDir, 'methylome', hasSecrets, async work => {
    const outcomes = await runSamples(work, storedSamples, { ...workflow, secrets }, options)
    return outcomes.map(toSampleReport)
  })
}
