import { sizeThreadPool } from '../../io/node/zlib.ts'
import { runSequencingSummary } from '../../jobs/sequencing/summary.ts'
import { defineCommand } from '../command.ts'
import { INPUT_FLAGS, inputsOf } from '../flags/input.ts'
import { OUTPUT_FLAGS } from '../flags/reads.ts'
import { describeRecords } from '../report.ts'

/** `modstream sequencing-summary` */
export const command = defineCommand({
  usage: '[options] reads.bam...',
  operands: [1, Infinity],
  description:
    'Writes the table of dorado summary (1.3.1 and later), with a row for each read. The columns for barcodes, alignments and poly(A) tails come if the header calls for them.',
  sections: { Options: { ...OUTPUT_FLAGS }, Input: INPUT_FLAGS },
  examples: ['modstream sequencing-summary calls.bam > sequencing_summary.txt'],
  async run(values, operands, terminal) {
    const inputs = inputsOf(operands, values)
    sizeThreadPool(inputs.threads)
    const counts = await runSequencingSummary(inputs, values.output, terminal.listener(values.output))
    terminal.report(describeRecords(counts, terminal.seconds))
  },
})
