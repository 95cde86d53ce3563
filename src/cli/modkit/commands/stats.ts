import { countWithNoun } from '../../../core/numbers.ts'
import { runStats } from '../../../jobs/stats.ts'
import { repeatableFlag, required, splitAtCommas, text, valueFlag, wholeNumber } from '../../flags/flag.ts'
import { readsJobOf } from '../../flags/reads.ts'
import { NO_HEADER } from '../../flags/tables.ts'
import { defineModkitCommand } from '../command.ts'
import { inputOf, outputOf, THREADS } from '../flags.ts'

const OPTIONS = {
  regions: required(
    valueFlag('BED', 'A row for each of these regions. One with a strand counts only that strand.', text),
  ),
  outTable: required(valueFlag('FILE', 'Write the table here.', text, ['-o', '--out'])),
  modCodes: repeatableFlag(['CODES'], 'Only these codes, comma-separated.', splitAtCommas, ['-c', '--codes']),
  minCoverage: valueFlag('N', 'Leave out the sites with fewer valid calls.', wholeNumber, ['-m', '--min-cov']),
  noHeader: NO_HEADER,
  threads: THREADS,
}

/** `modstream modkit stats` */
export const command = defineModkitCommand({
  usage: '--regions BED --out-table FILE [options] IN_BEDMETHYL',
  operands: [1, 1],
  needs: 'a bedMethyl file',
  description: 'Sums the modified and the valid calls of each code over regions. The bedMethyl file needs no index.',
  sections: { Options: OPTIONS },
  examples: ['modstream modkit stats pileup.bed.gz --regions islands.bed -o stats.tsv'],
  async run({ regions, outTable, modCodes, minCoverage, noHeader, threads }, [input], terminal) {
    const output = outputOf(outTable)
    const job = {
      ...readsJobOf([inputOf(input)], { threads, output }),
      regions,
      stats: { codes: modCodes?.flat(), minCoverage },
      options: {},
      noHeader,
      modkitLayout: true,
    }
    const report = await runStats(job, terminal.listener(output))
    terminal.report([`Summed ${countWithNoun(report.sites, 'site')} into ${countWithNoun(report.regions, 'row')}.`])
  },
})
