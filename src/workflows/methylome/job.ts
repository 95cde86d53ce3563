import { resolve } from 'node:path'
import { badOption, withoutSecrets } from '../../core/errors.ts'
import { type KnownOptions, refuseUnknown, wholeNumbers } from '../../core/known-options.ts'
import { checkExecutor } from '../../executors/choice.ts'
import { EXECUTOR_OPTIONS } from '../../executors/options.ts'
import { endingIn, filesUnder, isFolder } from '../../io/node/folders.ts'
import { explaining } from '../../io/node/system-error.ts'
import { isWeb } from '../../io/source/http/address.ts'
import { DEFAULT_THRESHOLD } from '../../jobs/report/threshold.ts'
import { probability } from '../../modbam/thresholds.ts'
import { classLimits } from '../../ops/motifs/classes.ts'
import { searchLimits } from '../../ops/motifs/motifs.ts'
import { settingsOf as callSettings } from '../../ops/pileup/options.ts'
import { isOwnBam } from '../per-sample/own-files.ts'
import { same } from '../per-sample/plan.ts'
import { ALIGNED } from '../per-sample/records.ts'
import { managing, type Outcome, runSamples, stampOf, type Workflow } from '../per-sample/run.ts'
import { DEFAULT_MIN_COVERAGE, DEFAULT_PERCENT_CUTOFF, type MethylomeOptions, type SampleReport } from './options.ts'
import { binsIn, pairsOf } from './pairing.ts'
import { FINDINGS, SAMPLE, SAMPLE_TASK, type Sample, SETTINGS, type Settings } from './records.ts'

const KNOWN: KnownOptions<MethylomeOptions> = {
  ...EXECUTOR_OPTIONS,
  fasta: true,
  bam: true,
  outDir: true,
  list: true,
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
      dropDuplexParents: options.dropDuplexParents || undefined,
      minCoverage,
      percentCutoff,
      motifs: { ...motifs, ...classLimits(motifs), ...searchLimits(motifs) },
    },
    '',
  )
}

const inFull = (path: string): string => (isWeb(path) ? path : resolve(path))

async function samplesOf(options: MethylomeOptions): Promise<Sample[]> {
  const { fasta, bam, list = false, binsFolder, aligner, outDir } = options
  const settings = settingsOf(options)
  if (
    ![[fasta].flat(), [bam].flat(), [outDir]].every(
      paths => paths.length > 0 && paths.every(path => typeof path === 'string' && path !== ''),
    )
  )
    throw badOption('fasta, bam and outDir must be given')
  const pairs = await pairsOf([fasta].flat(), [bam].flat(), list, options.onNotice)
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

function reportOf({ findings, ...outcome }: Outcome): SampleReport {
  return { ...outcome, ...(outcome.state === 'failed' ? { reads: 0, motifs: [] } : FINDINGS(findings, 'findings')) }
}

/**
 * For each sample: a pileup, bedGraphs, tables, statistics, motifs and a report, in a folder of its name. A sample that
 * fails does not make it throw, and does not stop the others: look at each `state`.
 */
export async function methylome(options: MethylomeOptions): Promise<SampleReport[]> {
  refuseUnknown(options, KNOWN, 'methylome')
  const samples = await samplesOf(options)
  await checkExecutor(options)
  const workflow: Workflow<Sample> = {
    inputs: samples.flatMap(({ reads, bins }) => [reads.fasta, ...reads.bams, ...bins.map(bin => bin.path)]),
    sampleOf: data => SAMPLE_TASK(data, 'data').sample,
    dataOf(sample, before, folder) {
      const bams = before?.reads.bams.map(withoutSecrets)
      if (bams && !sample.reads.bams.some(bam => bams.includes(withoutSecrets(bam))))
        options.onNotice?.({
          level: 'warning',
          message: `${folder.path} has the results of ${bams[0]}, which will be replaced.`,
        })
      const isAligned = same(before?.reads, sample.reads) && folder.hasIntact(name => name.startsWith(ALIGNED))
      return { sample, aligned: isAligned ? resolve(folder.path, ALIGNED) : undefined }
    },
    onOutcome: outcome => options.onSample?.(reportOf(outcome)),
  }
  return managing(options.outDir, 'methylome', workflow.inputs.some(isWeb), async work =>
    (await runSamples(work, samples, workflow, options)).map(reportOf),
  )
}
