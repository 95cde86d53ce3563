import { type HemiJob, runHemi } from '../../../jobs/patterns/hemi.ts'
import { modkitLayout } from '../../../jobs/pileup/modkit-layout.ts'
import { CALL_FLAGS } from '../../flags/calling.ts'
import { required, text, toggle, valueFlag } from '../../flags/flag.ts'
import { CRAM_FLAGS } from '../../flags/input.ts'
import { COMBINE_STATES, patternJobOf } from '../../flags/patterns.ts'
import { READ_FLAGS } from '../../flags/reads.ts'
import { SITE_FLAGS } from '../../flags/sites.ts'
import { describePileup } from '../../report.ts'
import { defineModkitCommand } from '../command.ts'
import {
  EDGE_FLAGS,
  INCLUDE_BED,
  inputOf,
  MODKIT_REFERENCE,
  MODKIT_THRESHOLD_FLAGS,
  modkitThresholdOptionsOf,
  outputOf,
  SKIPPED_BASES,
  THREADS,
  tuningFlag,
  withAliases,
} from '../flags.ts'

/** `modstream modkit pileup-hemi` */
export const command = defineModkitCommand({
  usage: '--ref FASTA (--cpg | --motif SEQ OFFSET) [options] IN_BAM',
  operands: [1, 1],
  description: 'Counts the states that duplex reads have on the two strands of a palindromic motif (bedMethyl).',
  sections: {
    Sites: {
      ref: required(MODKIT_REFERENCE),
      motif: SITE_FLAGS.motif,
      cpg: SITE_FLAGS.cpg,
      mask: withAliases(SITE_FLAGS.mask, ['-k']),
      region: READ_FLAGS.region,
      includeBed: INCLUDE_BED,
      combineMods: COMBINE_STATES,
    },
    Output: {
      outBed: valueFlag('FILE', 'Write here instead of to stdout.', text, ['-o']),
      mixedDelim: toggle('Put spaces between the columns from the tenth on.', ['--mixed-delimiters']),
    },
    Thresholds: { ...MODKIT_THRESHOLD_FLAGS, includeUnmapped: SITE_FLAGS.includeUnmapped },
    Calls: { ...EDGE_FLAGS, ignore: CALL_FLAGS.ignore, skippedBases: SKIPPED_BASES },
    CRAM: CRAM_FLAGS,
    Tuning: { threads: THREADS, maxDepth: tuningFlag(['N']), onlyTabs: tuningFlag(), forceAllowImplicit: tuningFlag() },
  },
  examples: ['modstream modkit pileup-hemi duplex.bam --cpg --ref ref.fa -o hemi.bed'],
  async run(values, [input], terminal) {
    const output = outputOf(values.outBed)
    const job = patternJobOf([inputOf(input)], { ...values, output })
    const hemiJob: HemiJob = {
      ...job,
      options: { ...job.options, ...modkitThresholdOptionsOf(values) },
      text: {},
      newLayout: () => modkitLayout({ mixedDelimiters: values.mixedDelim }),
    }
    terminal.report(describePileup(await runHemi(hemiJob, terminal.listener(output)), terminal.seconds))
  },
})
