import { badOption } from '../../core/errors.ts'
import { countWithNoun, withCommas } from '../../core/numbers.ts'
import { cramOptionsOf } from '../../jobs/cram-options.ts'
import { amplicon } from '../../workflows/amplicon/job.ts'
import { type AmpliconRunOptions, type AmpliconSample, DEFAULTS, PLATFORMS } from '../../workflows/amplicon/options.ts'
import { describeBatch } from '../basecall-report.ts'
import { defineCommand } from '../command.ts'
import { throwIfSamplesFailed } from '../failed-samples.ts'
import { BASECALL_FLAGS, WATCH_FLAGS } from '../flags/basecall.ts'
import { BARCODE_FLAGS, DORADO, DORADO_ARG, MINIMAP2 } from '../flags/dorado.ts'
import { EXECUTOR_FLAGS, executorOptionsOf } from '../flags/executor.ts'
import {
  choiceFlag,
  decimal,
  fraction,
  nextflowToggle,
  positiveInteger,
  required,
  text,
  toggle,
  type Values,
  valueFlag,
  wholeNumber,
} from '../flags/flag.ts'
import { CRAM_FLAGS } from '../flags/input.ts'
import { runInterruptibly } from '../stopping.ts'
import type { Terminal } from '../terminal.ts'

const DEFAULT_MODEL = 'sup'
const DEFAULT_OUT_DIR = 'results'
const MAX_PRIMER_EDITS = 10

// The aliases with underscores are the spellings of oneroof, a Nextflow pipeline whose command lines also work here.

const REFERENCE_FLAGS = {
  ref: required(valueFlag('FASTA', 'The reference. It may have several segments.', text, ['--refseq', '--reference'])),
  primerBed: valueFlag('BED', 'The primers. Without them, whole reads are used.', text, ['--primer_bed']),
  fwdSuffix: valueFlag('TEXT', "What a forward primer's name contains. Default: _LEFT.", text, ['--fwd_suffix']),
  revSuffix: valueFlag('TEXT', "What a reverse primer's name contains. Default: _RIGHT.", text, ['--rev_suffix']),
  refGbk: valueFlag('GBK', "The reference's GenBank file, for each variant's gene and amino acids.", text, [
    '--ref_gbk',
  ]),
  outDir: valueFlag('DIR', 'The output folder, with a folder for each sample. Default: results.', text, [
    '-o',
    '--results',
  ]),
}

const READ_FLAGS = {
  reads: valueFlag('DIR', 'BAM or FASTQ files, or folders of them: a sample each.', text, ['--prepped_data']),
  illuminaFastqDir: valueFlag('DIR', 'The same as --reads DIR --platform illumina.', text, ['--illumina_fastq_dir']),
  precalledStaging: valueFlag('DIR', 'The same as --reads DIR --watch.', text, ['--precalled_staging']),
  platform: choiceFlag(PLATFORMS, 'Default: illumina for pairs, pacbio if a BAM says so, otherwise nanopore.'),
  minLen: valueFlag('N', 'The minimum length of a read, and of its insert. Default: 1.', wholeNumber, ['--min_len']),
  maxLen: valueFlag('N', 'The maximum length of a read, and of its insert.', positiveInteger, ['--max_len']),
  minQual: valueFlag('Q', 'The minimum mean quality. Default: 10 for nanopore, otherwise 20.', decimal, ['--min_qual']),
  maxMismatch: valueFlag(
    'N',
    'Edits in each primer. Default: 2, and 0 for Illumina.',
    word => wholeNumber(word, 0, MAX_PRIMER_EDITS),
    ['--max_mismatch'],
  ),
  keepFragments: toggle('For rapid kits and tagmented libraries: also keep reads with one primer or none.'),
  downsampleTo: valueFlag('N', 'The maximum number of reads of each amplicon. Default: 0, for all.', wholeNumber, [
    '--downsample_to',
  ]),
  seed: valueFlag('N', 'The random seed for downsampling. Default: 1.', wholeNumber),
  secondary: nextflowToggle('Keep secondary alignments in the BAM. They are not counted.'),
}

const VARIANT_FLAGS = {
  minDepth: valueFlag(
    'N',
    `The depth that a base or a variant needs. Default: ${DEFAULTS.minDepth}.`,
    positiveInteger,
    ['--min_depth_coverage', '--min-depth-coverage'],
  ),
  minConsensusFreq: valueFlag(
    'F',
    `The frequency that a base of the consensus needs. Default: ${DEFAULTS.minConsensusFrequency}.`,
    fraction,
    ['--min_consensus_freq'],
  ),
  minVariantFrequency: valueFlag(
    'F',
    'The frequency that a variant needs for the VCF. Default: 0.2, and 0.05 for Illumina.',
    fraction,
    ['--min_variant_frequency'],
  ),
  nextcladeDataset: valueFlag('NAME|DIR', 'Run nextclade with this dataset, for clades and a tree.', text, [
    '--nextclade_dataset',
  ]),
}

const POD5_FLAGS = {
  pod5Dir: valueFlag('DIR', 'Basecall these first, instead of --reads. It may be user@host:path.', text, [
    '--pod5_dir',
  ]),
  remotePod5Location: valueFlag('USER@HOST:DIR', 'The same as --pod5-dir with --watch.', text, [
    '--remote_pod5_location',
  ]),
  model: valueFlag('MODEL', `Default: ${DEFAULT_MODEL}.`, text),
  ...BARCODE_FLAGS,
  ...BASECALL_FLAGS,
  batchFiles: { ...BASECALL_FLAGS.batchFiles, aliases: ['--pod5_batch_size'] },
  basecallMax: valueFlag('N', 'The maximum number of batches that are basecalled at once.', positiveInteger, [
    '--basecall_max',
  ]),
  dorado: DORADO,
  doradoArg: DORADO_ARG,
}

const PROGRAM_FLAGS = {
  minimap2: MINIMAP2,
  nextclade: valueFlag('PATH', 'The nextclade program. Default: the one on PATH.', text),
  threads: valueFlag('N', 'Threads for all the samples that run here. Default: the available cores.', positiveInteger, [
    '-t',
  ]),
  fileWatcherConfig: valueFlag(
    'FILE',
    "Accepted for oneroof's command lines, but not read: ssh has its own settings.",
    text,
    ['--file_watcher_config'],
  ),
  cleanup: nextflowToggle("Accepted for oneroof's command lines. No large files are left either way."),
}

type AmpliconValues = Values<
  typeof REFERENCE_FLAGS &
    typeof READ_FLAGS &
    typeof VARIANT_FLAGS &
    typeof POD5_FLAGS &
    typeof WATCH_FLAGS &
    typeof CRAM_FLAGS &
    typeof PROGRAM_FLAGS &
    typeof EXECUTOR_FLAGS
>

/** The basecalled reads, from whichever flag names them. */
const readsOf = (values: AmpliconValues): string | undefined =>
  values.reads ?? values.illuminaFastqDir ?? values.precalledStaging

function checkOneSource({
  reads,
  illuminaFastqDir,
  precalledStaging,
  pod5Dir,
  remotePod5Location,
}: AmpliconValues): void {
  const sources = [reads, illuminaFastqDir, precalledStaging, pod5Dir, remotePod5Location].filter(Boolean)
  if (sources.length !== 1) throw badOption('one of --reads and --pod5-dir must be given')
}

/** The flags that matter only if pod5 files are basecalled first. The library has the same names for them. */
function basecallSettingsOf(values: AmpliconValues): Values<typeof POD5_FLAGS> {
  const { model, kitName, sampleSheet, barcodeBothEnds, modifiedBases, device, modelsDirectory, batchFiles } = values
  return { model, kitName, sampleSheet, barcodeBothEnds, modifiedBases, device, modelsDirectory, batchFiles }
}

function warnOfUnusedFlags(values: AmpliconValues, terminal: Terminal): void {
  const hasBasecallFlags = Object.values(basecallSettingsOf(values)).some(Boolean)
  if (readsOf(values) && hasBasecallFlags) {
    const message = 'The reads are basecalled already, so the options for that are not used.'
    terminal.onNotice({ level: 'warning', message })
  }
  if (values.fileWatcherConfig) {
    const message = `${values.fileWatcherConfig} is not read. Give user@host:path, and any key with --ssh-arg.`
    terminal.onNotice({ level: 'warning', message })
  }
}

/** The library's options for basecalling, or undefined if no pod5 files were given. */
function basecallOptionsOf(values: AmpliconValues, terminal: Terminal): AmpliconRunOptions['basecall'] {
  const pod5 = values.pod5Dir ?? values.remotePod5Location
  if (!pod5) return undefined
  return {
    ...basecallSettingsOf(values),
    pod5,
    model: values.model ?? DEFAULT_MODEL,
    args: values.doradoArg,
    sshArgs: values.sshArg,
    jobs: values.basecallMax,
    onBatch: batch => terminal.report([describeBatch(batch)]),
  }
}

/** The library's options for the flags. */
function optionsOf(values: AmpliconValues, terminal: Terminal): AmpliconRunOptions {
  const impliedPlatform = values.illuminaFastqDir ? 'illumina' : undefined
  const isWatchImplied = values.precalledStaging !== undefined || values.remotePod5Location !== undefined
  return {
    reference: values.ref as string,
    primerBed: values.primerBed,
    leftSuffix: values.fwdSuffix,
    rightSuffix: values.revSuffix,
    genbank: values.refGbk,
    reads: readsOf(values),
    outDir: values.outDir ?? DEFAULT_OUT_DIR,
    minLength: values.minLen,
    maxLength: values.maxLen,
    minQuality: values.minQual,
    maxMismatch: values.maxMismatch,
    keepFragments: values.keepFragments,
    downsampleTo: values.downsampleTo,
    seed: values.seed,
    secondary: values.secondary,
    minDepth: values.minDepth,
    minConsensusFrequency: values.minConsensusFreq,
    minVariantFrequency: values.minVariantFrequency,
    nextcladeDataset: values.nextcladeDataset,
    idleTimeout: values.idleTimeout,
    pollInterval: values.pollInterval,
    dorado: values.dorado,
    minimap2: values.minimap2,
    ...cramOptionsOf(values),
    nextclade: values.nextclade,
    threads: values.threads,
    ...executorOptionsOf(values),
    platform: values.platform ?? impliedPlatform,
    watch: values.watch ?? isWatchImplied,
    basecall: basecallOptionsOf(values, terminal),
  }
}

/** The line to print when a sample is finished. A sample without findings has none. */
function describeSample({ name, findings, state }: AmpliconSample): string[] {
  if (!findings) return []
  const { reads, completeness, consensusVariants, reason, platform } = findings
  const unchangedNote = state === 'unchanged' ? ' (unchanged)' : ''
  if (reason) return [`${name}: no consensus; ${reason}${unchangedNote}.`]
  const givenReads = countWithNoun(reads.given, `${platform} read`)
  const used = `${withCommas(reads.aligned)} of ${givenReads} used`
  const called = `${(100 * completeness).toFixed(1)}% called`
  const variants = `${countWithNoun(consensusVariants, 'variant')} in the consensus`
  return [`${name}: ${used}, ${called}, ${variants}${unchangedNote}.`]
}

/** `modstream amplicon` */
export const command = defineCommand({
  usage: '[options] --ref ref.fa --primer-bed primers.bed --reads DIR --out-dir OUT',
  operands: [0, 0],
  description:
    "Keeps the reads that are complete amplicons, trims their primers, aligns them with minimap2, and gives each sample a consensus, variants and coverage, and the run a report. A rerun does only the samples that have changed. oneroof's spellings work too.",
  sections: {
    Reference: REFERENCE_FLAGS,
    Reads: READ_FLAGS,
    'Consensus and variants': VARIANT_FLAGS,
    Basecalling: POD5_FLAGS,
    Live: WATCH_FLAGS,
    CRAM: CRAM_FLAGS,
    Programs: PROGRAM_FLAGS,
    Executor: EXECUTOR_FLAGS,
  },
  examples: [
    'modstream amplicon --ref ref.fa --primer-bed primers.bed --ref-gbk ref.gbk --reads fastq_pass/ --out-dir out',
    'modstream amplicon --ref ref.fa --primer-bed primers.bed --pod5-dir pod5/ --kit SQK-NBD114-24 --watch --out-dir out',
  ],
  async run(values, _, terminal) {
    checkOneSource(values)
    warnOfUnusedFlags(values, terminal)
    const options = optionsOf(values, terminal)
    const samples = await runInterruptibly(terminal, signal =>
      amplicon({
        ...options,
        signal,
        onNotice: terminal.onNotice,
        onSample: sample => terminal.report(describeSample(sample)),
        onProgress: ({ done, samples: all }) => terminal.show(`${done} of ${countWithNoun(all, 'sample')} done`),
      }),
    )
    const sampleCount = countWithNoun(samples.length, 'sample')
    terminal.report([`Finished ${sampleCount} in ${terminal.seconds.toFixed(1)} s. See ${options.outDir}/report.html`])
    throwIfSamplesFailed(samples)
  },
})
