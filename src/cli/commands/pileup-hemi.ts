import { tableFormatOfFileName } from '../../jobs/format-by-name.ts'
import { runHemi } from '../../jobs/patterns/hemi.ts'
import { TABLE_FORMATS } from '../../ops/format-table.ts'
import { defineCommand } from '../command.ts'
import { CALL_FLAGS, POSITION_FLAGS, THRESHOLD_FLAGS } from '../flags/calling.ts'
import { choiceFlag, toggle } from '../flags/flag.ts'
import { INPUT_FLAGS } from '../flags/input.ts'
import { COMBINE_STATES, patternJobOf } from '../flags/patterns.ts'
import { OUTPUT_FLAGS, READ_FLAGS, WRITE_INDEX } from '../flags/reads.ts'
import { SITE_FLAGS } from '../flags/sites.ts'
import { describePileup } from '../report.ts'

const HEMI_OUTPUT_FLAGS = {
  ...OUTPUT_FLAGS,
  format: choiceFlag(['bedmethyl', ...TABLE_FORMATS], 'Default: the format that -o ends in, or else bedmethyl.'),
  writeIndex: WRITE_INDEX,
  header: toggle('Start bedMethyl with the column names. tsv always does.', ['--with-header']),
}

/** `modstream pileup-hemi` */
export const command = defineCommand({
  usage: '(--cpg | --motif SEQ OFFSET) [options] ref.fa reads.bam...',
  operands: [1, Infinity],
  description:
    'Counts the states that duplex reads have on the two strands of a palindromic motif, with a bedMethyl row for each site and pattern. The pattern m,-,C is 5mC on the plus strand and an unmodified C on the minus strand.',
  sections: {
    Sites: {
      ref: SITE_FLAGS.ref,
      ...POSITION_FLAGS,
      combineMods: COMBINE_STATES,
      includeUnmapped: SITE_FLAGS.includeUnmapped,
    },
    Output: HEMI_OUTPUT_FLAGS,
    Thresholds: THRESHOLD_FLAGS,
    Calls: CALL_FLAGS,
    Reads: READ_FLAGS,
    Input: INPUT_FLAGS,
  },
  examples: [
    'modstream pileup-hemi --cpg -o hemi.bed ref.fa duplex.bam',
    'modstream pileup-hemi --motif GATC 1 --threshold 0.75 ref.fa duplex.bam',
  ],
  async run(values, operands, terminal) {
    const { output, header, writeIndex, format = tableFormatOfFileName(output) } = values
    const job = { ...patternJobOf(operands, values), text: { format, header }, writeIndex }
    terminal.report(describePileup(await runHemi(job, terminal.listener(output)), terminal.seconds))
  },
})
