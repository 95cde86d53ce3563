import { badOption } from '../../core/errors.ts'
import { countWithNoun } from '../../core/numbers.ts'
import { isStdout } from '../../io/node/output-files.ts'
import { runPlot } from '../../jobs/plot/job.ts'
import type { PlotJob } from '../../jobs/plot/layout.ts'
import { defineCommand } from '../command.ts'
import { CALL_FLAGS, THRESHOLD_FLAGS } from '../flags/calling.ts'
import { FIXED_THRESHOLD_FLAGS, fixedThresholdOf } from '../flags/fixed-threshold.ts'
import { text, toggle, valueFlag, wholeNumber } from '../flags/flag.ts'
import { INPUT_FLAGS } from '../flags/input.ts'
import { READ_FLAGS } from '../flags/reads.ts'
import { pileupJobOf, SITE_FLAGS } from '../flags/sites.ts'
import { describePileup } from '../report.ts'

const DEFAULT_READS = 150
const MAX_READS = 1000
const DEFAULT_WIDTH = 1100
const MIN_WIDTH = 600
const MAX_WIDTH = 4000

const OPTIONS = {
  output: valueFlag('FILE', 'Write the SVG here instead of to stdout.', text, ['-o']),
  groupBy: valueFlag('TAG|none', 'Group the reads by this tag. Default: HP, the haplotype, if a read has it.', text, [
    '--partition-tag',
  ]),
  byFile: toggle(
    'Draw each BAM by itself, on one axis and with one threshold, instead of merging them. Reads are then grouped only with --group-by.',
  ),
  maxReads: valueFlag(
    'N',
    `The maximum number of reads to draw, up to ${MAX_READS}. The pileup counts all. Default: ${DEFAULT_READS}.`,
    word => wholeNumber(word, 1, MAX_READS),
  ),
  width: valueFlag('PIXELS', `Default: ${DEFAULT_WIDTH}.`, word => wholeNumber(word, MIN_WIDTH, MAX_WIDTH)),
  title: valueFlag('TEXT', 'Default: the region.', text),
  ref: SITE_FLAGS.ref,
  motif: SITE_FLAGS.motif,
  cpg: SITE_FLAGS.cpg,
  mask: SITE_FLAGS.mask,
  modifiedBases: SITE_FLAGS.modifiedBases,
}

/** `modstream plot` */
export const command = defineCommand({
  usage: '[options] --region REGION ([ref.fa] reads.bam... | pileup.bed...)',
  operands: [1, Infinity],
  description:
    'Draws the reads of a region with their passing calls, by haplotype or any tag, under their pileup. Several BAMs are merged, or compared with --by-file. The reference is needed only for motifs and --modified-bases. Of bedMethyl files it draws the levels, with a panel for each.',
  sections: {
    Options: OPTIONS,
    Thresholds: { ...FIXED_THRESHOLD_FLAGS, modThreshold: THRESHOLD_FLAGS.modThreshold },
    Calls: CALL_FLAGS,
    Reads: READ_FLAGS,
    Input: INPUT_FLAGS,
  },
  examples: [
    'modstream plot --region chr20:58838000-58843000 -o gnas.svg reads.bam',
    'modstream plot --by-file --cpg --region chr3:36992000-36995000 -o mlh1.svg ref.fa tumour.bam normal.bam',
    'modstream plot --region chr3:36992000-36995000 -o mlh1.svg tumour.bed.gz normal.bed.gz',
  ],
  async run(values, operands, terminal) {
    const { region, output, title, groupBy, maxReads = DEFAULT_READS, width = DEFAULT_WIDTH } = values
    if (region === undefined) throw badOption('--region must be given', 'Write it as contig:start-end.')
    if (isStdout(output) && process.stdout.isTTY) throw badOption('SVG is not for a terminal', 'Name a file with -o.')
    const pileupJob = pileupJobOf(operands, values)
    // A plot keeps the strands and the modifications apart, so the options that combine them are left out.
    const { combineStrands, combineMods, preset, ...options } = pileupJob.options
    const job: PlotJob = {
      ...pileupJob,
      options: { ...options, threshold: fixedThresholdOf(values) },
      region,
      title,
      groupBy: groupBy === 'none' ? false : groupBy,
      byFile: values.byFile,
      hasThreshold: Object.keys(FIXED_THRESHOLD_FLAGS).some(flag => flag in values),
      maxReads,
      width,
    }
    const report = await runPlot(job, terminal)
    if ('sites' in report) return terminal.report([`Drew ${countWithNoun(report.sites, 'site')}.`])
    const { pileup, drawn } = report
    terminal.report(describePileup(pileup, terminal.seconds, `drew ${countWithNoun(drawn, 'read')}`))
  },
})
