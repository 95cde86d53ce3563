import { writeReadStats } from '../../jobs/molecules/read-stats.ts'
import { defineCommand } from '../command.ts'
import { OUTPUT_FLAGS } from '../flags/reads.ts'
import { ONE_BAM, printMolecules, RECORD_SECTIONS } from '../molecule-command.ts'

/** `modstream read-stats` */
export const command = defineCommand({
  ...ONE_BAM,
  description:
    'Counts the records of each kind, and gives the mean, extremes, median and N50 of their alignment and sequence lengths.',
  sections: { Options: { ...OUTPUT_FLAGS }, ...RECORD_SECTIONS },
  examples: ['modstream read-stats reads.bam'],
  run: (values, operands, terminal) => printMolecules(values, operands, terminal, writeReadStats),
})
