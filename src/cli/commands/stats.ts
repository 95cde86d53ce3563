import { badOption } from '../../core/errors.ts'
import { countWithNoun } from '../../core/numbers.ts'
import { runStats } from '../../jobs/stats.ts'
import { defineCommand } from '../command.ts'
import { CALL_FLAGS, THRESHOLD_FLAGS } from '../flags/calling.ts'
import { positiveInteger, repeatableFlag, splitAtCommas, text, valueFlag, wholeNumber } from '../flags/flag.ts'
import { INPUT_FLAGS } from '../flags/input.ts'
import { OUTPUT_FLAGS, READ_FLAGS } from '../flags/reads.ts'
import { pileupJobOf, SITE_FLAGS } from '../flags/sites.ts'
import { NO_HEADER } from '../flags/tables.ts'
import { describePileup } from '../report.ts'

const OPTIONS = {
  regions: valueFlag('BED', 'A row for each of these regions. One with a strand counts only that strand.', text),
  window: valueFlag('N', 'Instead, a row for each window of this many bases that has a site.', positiveInteger),
  modCodes: repeatableFlag(['CODES'], 'Only these codes, comma-separated.', splitAtCommas),
  minCoverage: valueFlag('N', 'Leave out the sites with fewer valid calls.', wholeNumber),
  noHeader: NO_HEADER,
  ...OUTPUT_FLAGS,
}

/** `modstream stats` */
export const command = defineCommand({
  usage: '(--regions BED | --window N) [options] ([ref.fa] reads.bam... | pileup.bed)',
  operands: [1, Infinity],
  description:
    'Sums the modified and the valid calls of each code over regions or windows. From reads it counts the sites as pileup does; a bedMethyl file has them already.',
  sections: {
    Options: OPTIONS,
    Thresholds: THRESHOLD_FLAGS,
    Sites: SITE_FLAGS,
    Calls: CALL_FLAGS,
    Reads: READ_FLAGS,
    Input: INPUT_FLAGS,
  },
  examples: [
    'modstream stats --regions islands.bed pileup.bed.gz',
    'modstream stats --window 10000 --threshold 0.75 --cpg ref.fa reads.bam',
  ],
  async run(values, operands, terminal) {
    const { regions, window, modCodes, minCoverage, noHeader, output } = values
    if ((regions === undefined) === (window === undefined)) throw badOption('give either --regions or --window')
    const stats = { window, codes: modCodes?.flat(), minCoverage }
    const report = await runStats(
      { ...pileupJobOf(operands, values), regions, stats, noHeader },
      terminal.listener(output),
    )
    const summed = `summed ${countWithNoun(report.sites, 'site')} into ${countWithNoun(report.regions, 'row')}`
    terminal.report(
      report.pileup ? describePileup(report.pileup, terminal.seconds, summed) : [`Read the file and ${summed}.`],
    )
  },
})
