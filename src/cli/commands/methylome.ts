import { badOption } from '../../core/errors.ts'
import { countWithNoun } from '../../core/numbers.ts'
import { cramOptionsOf } from '../../jobs/cram-options.ts'
import { DEFAULT_THRESHOLD } from '../../jobs/report/threshold.ts'
import { modName } from '../../modbam/codes.ts'
import { methylome } from '../../workflows/methylome/job.ts'
import { DEFAULT_MIN_COVERAGE, DEFAULT_PERCENT_CUTOFF, type SampleReport } from '../../workflows/methylome/options.ts'
import { defineCommand } from '../command.ts'
import { throwIfSamplesFailed } from '../failed-samples.ts'
import { CALL_FLAGS } from '../flags/calling.ts'
import { ALIGNER, DORADO, MINIMAP2 } from '../flags/dorado.ts'
import { EXECUTOR_FLAGS, executorOptionsOf } from '../flags/executor.ts'
import { type Flag, fraction, nextflowToggle, positiveInteger, required, text, valueFlag } from '../flags/flag.ts'
import { CRAM_FLAGS, INPUT_FLAGS } from '../flags/input.ts'
import { MOTIF_FLAGS, motifSettingsOf } from '../flags/motifs.ts'
import { runInterruptibly } from '../stopping.ts'

const MAX_MOTIFS_LISTED = 12

/** A required flag that takes a list of paths, because the shell expands an unquoted pattern into many words. */
function pathsFlag(placeholder: string, help: string, aliases: string[]): Flag<string[]> {
  return required({
    help,
    takes: [placeholder],
    aliases,
    repeatable: true,
    alsoTakes: () => true,
    parse: (words, previous = []) => [...previous, ...words.map(text)],
  })
}

// The aliases with underscores are the spellings of ont-methylation, a Nextflow pipeline whose command lines also work here.

const SAMPLE_FLAGS = {
  fasta: pathsFlag(
    'FASTA',
    "The reference, or a pattern such as '*.fasta'. Several are paired with the BAMs by base name.",
    ['--ref'],
  ),
  bam: pathsFlag('BAM', 'The reads, aligned or not, or a pattern. A folder is one sample.', []),
  list: nextflowToggle('--fasta and --bam are CSV files, with a sample and a path on each line.'),
  meta: nextflowToggle('It is a metagenome, whose bins get results of their own.'),
  binsFolder: valueFlag('DIR', 'With --meta: a FASTA for each bin.', text, [
    '--bins_folder',
    '--bin_folder',
    '--bin-folder',
  ]),
  outDir: required(valueFlag('DIR', 'The output folder, with a folder for each sample.', text, ['-o', '--outdir'])),
  noSignRequest: INPUT_FLAGS.noSignRequest,
}

const TABLE_FLAGS = {
  threshold: valueFlag('P', `The minimum probability that a call needs. Default: ${DEFAULT_THRESHOLD}.`, fraction, [
    '--filter_threshold_modkit',
    '--filter-threshold',
  ]),
  automaticThreshold: nextflowToggle('Estimate it for each sample and base instead, as pileup does.', [
    '--automatic_threshold_modkit',
  ]),
  skippedBases: CALL_FLAGS.skippedBases,
  dropDuplexParents: CALL_FLAGS.dropDuplexParents,
  minCoverage: valueFlag(
    'N',
    `Valid, failed and differing calls that a site needs for the customized bedGraphs and the tables. Default: ${DEFAULT_MIN_COVERAGE}.`,
    positiveInteger,
  ),
  percentCutoff: valueFlag(
    'F',
    `The fraction of those that must be modified, for the tables and the statistics. Default: ${DEFAULT_PERCENT_CUTOFF}.`,
    fraction,
    ['--percent_cutoff_modification_table'],
  ),
}

const PROGRAM_FLAGS = {
  aligner: ALIGNER,
  dorado: DORADO,
  minimap2: MINIMAP2,
  threads: valueFlag('N', 'Threads for all the samples that run here. Default: the available cores.', positiveInteger, [
    '-t',
  ]),
}

function describeMotif({ mod_code, motif, offset, frac_mod, high_count }: SampleReport['motifs'][number]): string {
  const percentModified = (100 * (frac_mod ?? 0)).toFixed(1)
  const highSites = countWithNoun(high_count, 'high site')
  return `  ${modName(mod_code)} in ${motif} ${offset}: ${percentModified}%, ${highSites}`
}

/** The lines to print when a sample is finished. */
function describeSample({ name, folder, state, reads, motifs }: SampleReport): string[] {
  const counts = `${countWithNoun(reads, 'read')}, ${countWithNoun(motifs.length, 'motif')}`
  if (state !== 'done') return [`${name}: unchanged since an earlier run (${counts}).`]
  const motifLines = motifs.slice(0, MAX_MOTIFS_LISTED).map(describeMotif)
  return [`${name}: ${counts}. See ${folder}/report.html`, ...motifLines]
}

/** `modstream methylome` */
export const command = defineCommand({
  usage: '[options] --fasta ref.fa --bam reads.bam --out-dir OUT',
  operands: [0, 0],
  description:
    'Gives each sample a pileup, bedGraphs, tables of modified sites, statistics, motifs and a report, from one pass over its reads. Reads that are not aligned to the reference are aligned first. A rerun does only the samples whose files or settings have changed. The spellings of the ont-methylation pipeline work too.',
  sections: {
    Samples: SAMPLE_FLAGS,
    Tables: TABLE_FLAGS,
    'Motif search': MOTIF_FLAGS,
    CRAM: CRAM_FLAGS,
    Programs: PROGRAM_FLAGS,
    Executor: EXECUTOR_FLAGS,
  },
  examples: [
    'modstream methylome --fasta ref.fa --bam reads.bam --out-dir out',
    "modstream methylome --fasta '*.fasta' --bam '*.bam' --executor slurm --out-dir out",
    'modstream methylome --meta --bins-folder bins/ --fasta assembly.fa --bam reads.bam --out-dir out',
  ],
  async run(values, _, terminal) {
    const { fasta = [], bam = [], outDir = '', meta, binsFolder, automaticThreshold } = values
    const hasBinsFolder = binsFolder !== undefined
    if (Boolean(meta) !== hasBinsFolder) throw badOption('--meta and --bins-folder go together')
    if (automaticThreshold && values.threshold !== undefined) {
      terminal.onNotice({
        level: 'warning',
        message:
          'The threshold is estimated, so the one that was given is not used. To use it, leave out --automatic-threshold.',
      })
    }
    const samples = await runInterruptibly(terminal, signal =>
      methylome({
        fasta,
        bam,
        outDir,
        list: values.list,
        noSignRequest: values.noSignRequest,
        binsFolder,
        skippedBases: values.skippedBases,
        dropDuplexParents: values.dropDuplexParents,
        minCoverage: values.minCoverage,
        percentCutoff: values.percentCutoff,
        aligner: values.aligner,
        dorado: values.dorado,
        minimap2: values.minimap2,
        ...cramOptionsOf(values),
        threads: values.threads,
        ...executorOptionsOf(values),
        threshold: automaticThreshold ? 'auto' : values.threshold,
        motifs: motifSettingsOf(values),
        signal,
        onNotice: terminal.onNotice,
        onSample: sample => {
          if (sample.state !== 'failed') terminal.report(describeSample(sample))
        },
        onProgress: ({ done, samples: all }) =>
          terminal.show(`${done} of ${countWithNoun(all, 'sample')} done, ${Math.round(terminal.seconds)} s`),
      }),
    )
    throwIfSamplesFailed(samples)
    terminal.report([`Finished ${countWithNoun(samples.length, 'sample')} in ${terminal.seconds.toFixed(1)} s.`])
  },
})
