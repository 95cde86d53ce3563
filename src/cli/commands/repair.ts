import { DEFAULT_EDITING_LEVEL } from '../../io/node/bgzip.ts'
import { sizeThreadPool } from '../../io/node/zlib.ts'
import { runRepair } from '../../jobs/repair.ts'
import { defineCommand } from '../command.ts'
import { text, valueFlag } from '../flags/flag.ts'
import { INPUT_FLAGS, inputsOf } from '../flags/input.ts'
import { EDITING_LEVEL, refuseBamOnTerminal } from '../flags/reads.ts'
import { describeRepair } from '../repair-report.ts'

const OPTIONS = {
  donor: { ...valueFlag('BAM', 'The untrimmed reads, with valid modification tags.', text, ['-d']), required: true },
  output: valueFlag('FILE', 'Write here instead of to stdout.', text, ['-o']),
  level: EDITING_LEVEL,
}

// Files that are sorted by name have no index.
const { index: _, ...INPUT_WITHOUT_INDEX } = INPUT_FLAGS

/** `modstream repair` */
export const command = defineCommand({
  usage: '[options] --donor untrimmed.bam trimmed.bam',
  operands: [1, 1],
  description:
    'Gives trimmed or hard-clipped reads the calls of the untrimmed reads, and writes BAM. Both files must be sorted by name.',
  sections: { Options: OPTIONS, Input: INPUT_WITHOUT_INDEX },
  examples: ['modstream repair --donor untrimmed.bam -o repaired.bam trimmed.bam'],
  async run(values, operands, terminal) {
    const { output, level = DEFAULT_EDITING_LEVEL } = values
    refuseBamOnTerminal(output)
    const inputs = inputsOf(operands, values)
    sizeThreadPool(inputs.threads)
    const report = await runRepair({ inputs, donor: values.donor as string, output, level }, terminal)
    terminal.report(describeRepair(report, terminal.seconds))
  },
})
