import { runExtractReadStats } from '../../../jobs/calls/read-stats.ts'
import { cramOptionsOf } from '../../../jobs/cram-options.ts'
import { reportCalls } from '../../calling-command.ts'
import { MOD_CODES, READ_STATS_THRESHOLD } from '../../flags/checks.ts'
import { CRAM_FLAGS } from '../../flags/input.ts'
import { readsJobOf } from '../../flags/reads.ts'
import { defineModkitCommand } from '../command.ts'
import { inputOf, MODKIT_THRESHOLD_FLAGS, outputOf, THREADS } from '../flags.ts'

/** `modstream modkit extract read-stats` */
export const command = defineModkitCommand({
  usage: 'IN OUT --mod-codes BASE:CODE... [options]',
  operands: [2, 2],
  description: 'Writes a comma-separated row for each read, with its number of calls of each state.',
  sections: {
    Options: {
      modCodes: MOD_CODES,
      filterThreshold: { ...MODKIT_THRESHOLD_FLAGS.filterThreshold, help: READ_STATS_THRESHOLD.help },
      modThreshold: MODKIT_THRESHOLD_FLAGS.modThreshold,
      threads: THREADS,
      ...CRAM_FLAGS,
    },
  },
  examples: ['modstream modkit extract read-stats reads.bam counts.csv --mod-codes C:m A:a'],
  async run(values, [input, outputWord], terminal) {
    const { modCodes = [], filterThreshold: threshold, modThreshold: modThresholds, threads } = values
    const output = outputOf(outputWord)
    const job = {
      ...readsJobOf([inputOf(input)], { threads, output, ...cramOptionsOf(values) }),
      options: { modCodes, threshold, modThresholds },
    }
    const report = await runExtractReadStats({ ...job, format: 'csv' }, terminal.listener(output))
    reportCalls(terminal, report, { usesThresholds: threshold !== undefined || modThresholds !== undefined })
  },
})
