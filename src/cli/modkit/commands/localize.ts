import { runLocalize } from '../../../jobs/localize.ts'
import { text, valueFlag } from '../../flags/flag.ts'
import { describeLocalize, LOCALIZE_FLAGS, localizeJobOf } from '../../flags/localize.ts'
import { readsJobOf } from '../../flags/reads.ts'
import { defineModkitCommand } from '../command.ts'
import { inputOf, outputOf, THREADS, tuningFlag, withAliases } from '../flags.ts'

const OPTIONS = {
  ...LOCALIZE_FLAGS,
  window: withAliases(LOCALIZE_FLAGS.window, ['-w']),
  stranded: withAliases(LOCALIZE_FLAGS.stranded, ['-s']),
  name: valueFlag('TEXT', "The chart's title.", text),
  outFile: valueFlag('FILE', 'Write the table here instead of to stdout.', text, ['-o']),
}

const TUNING = {
  genomeSizes: tuningFlag(['FILE'], ['-r']),
  force: tuningFlag([], ['-f']),
  threads: THREADS,
}

/** `modstream modkit localize` */
export const command = defineModkitCommand({
  usage: '--regions BED [options] IN_BEDMETHYL',
  operands: [1, 1],
  needs: 'a bedMethyl file',
  description: "Sums the calls around features by their distance from each feature's midpoint. No index is needed.",
  sections: { Options: OPTIONS, Tuning: TUNING },
  examples: ['modstream modkit localize pileup.bed.gz --regions ctcf.bed --genome-sizes ref.fa.fai --chart ctcf.html'],
  async run(values, [input], terminal) {
    const output = outputOf(values.outFile)
    const { inputs } = readsJobOf([inputOf(input)], { threads: values.threads, output })
    const job = { ...localizeJobOf(values), inputs, output, format: 'tsv' as const, title: values.name }
    terminal.report(describeLocalize(await runLocalize(job, terminal.listener(output))))
  },
})
