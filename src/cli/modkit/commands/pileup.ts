import { runPileup } from '../../../jobs/pileup/job.ts'
import { READ_FLAGS } from '../../flags/reads.ts'
import { pileupJobOf } from '../../flags/sites.ts'
import { describePileup } from '../../report.ts'
import { defineModkitCommand } from '../command.ts'
import { EDGE_FLAGS, inputOf, MODKIT_THRESHOLD_FLAGS, modkitThresholdOptionsOf, outputOf, THREADS } from '../flags.ts'

/** `modstream modkit pileup` */
export const command = defineModkitCommand({
  usage: '[options] IN_BAM OUT',
  operands: [2, 2],
  description: 'Counts modification calls at each reference position, and writes bedMethyl.',
  sections: {
    Thresholds: MODKIT_THRESHOLD_FLAGS,
    Calls: EDGE_FLAGS,
    Input: { region: READ_FLAGS.region, threads: THREADS },
  },
  examples: ['modstream modkit pileup reads.bam pileup.bed'],
  async run(values, [input, outputWord], terminal) {
    const output = outputOf(outputWord)
    const job = pileupJobOf([inputOf(input)], { ...values, output })
    const options = { ...job.options, ...modkitThresholdOptionsOf(values) }
    const report = await runPileup({ ...job, options, destination: { output } }, terminal.listener(output))
    terminal.report(describePileup(report, terminal.seconds))
  },
})
