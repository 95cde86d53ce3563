import { badOption } from '../../core/errors.ts'
import { isStdout } from '../../io/node/output-files.ts'
import { tableFormatOfFileName } from '../../jobs/format-by-name.ts'
import { runLocalize } from '../../jobs/localize.ts'
import { defineCommand } from '../command.ts'
import { text, valueFlag } from '../flags/flag.ts'
import { INPUT_FLAGS } from '../flags/input.ts'
import { describeLocalize, LOCALIZE_FLAGS, localizeJobOf } from '../flags/localize.ts'
import { OUTPUT_FLAGS, readsJobOf, TABLE_FORMAT } from '../flags/reads.ts'
import { checkOutputName } from '../output-name.ts'

const { allowTruncated, cramReference, cramDecoder, ...TEXT_INPUT_FLAGS } = INPUT_FLAGS

/** `modstream localize` */
export const command = defineCommand({
  usage: '--regions BED [options] pileup.bed',
  operands: [1, 1],
  needs: 'a bedMethyl file',
  description:
    "Sums the calls around many features, such as promoters or binding sites, by their distance from each feature's midpoint. The bedMethyl is a file, a URL or - (stdin), plain or gzipped.",
  sections: {
    Options: { ...LOCALIZE_FLAGS, title: valueFlag('TEXT', "The chart's title.", text) },
    Output: { ...OUTPUT_FLAGS, format: TABLE_FORMAT },
    Input: TEXT_INPUT_FLAGS,
  },
  examples: [
    'modstream localize --regions ctcf.bed --chart ctcf.html -o ctcf.tsv pileup.bed.gz',
    'modstream pileup --cpg ref.fa reads.bam | modstream localize --regions tss.bed --orient --stranded-features both -',
  ],
  async run(values, operands, terminal) {
    const { output, title, chart, format = tableFormatOfFileName(output) ?? 'tsv' } = values
    if (title !== undefined && chart === undefined) throw badOption('--title is for --chart')
    if (chart !== undefined) checkOutputName(chart, 'HTML')
    if (chart !== undefined && isStdout(chart) && isStdout(output)) {
      throw badOption('the table and the chart cannot both go to stdout', 'Name a file for one of them.')
    }
    const { inputs } = readsJobOf(operands, values)
    const job = { ...localizeJobOf(values), inputs, output, format, title }
    terminal.report(describeLocalize(await runLocalize(job, terminal.listener(output))))
  },
})
