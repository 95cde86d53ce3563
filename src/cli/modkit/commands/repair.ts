import { DEFAULT_EDITING_LEVEL } from '../../../io/node/bgzip.ts'
import { sizeThreadPool } from '../../../io/node/zlib.ts'
import { runRepair } from '../../../jobs/repair.ts'
import { type Flag, text, valueFlag } from '../../flags/flag.ts'
import { CRAM_FLAGS, inputsOf } from '../../flags/input.ts'
import { refuseBamOnTerminal } from '../../flags/reads.ts'
import { describeRepair } from '../../repair-report.ts'
import { defineModkitCommand } from '../command.ts'
import { inputOf, outputOf, THREADS } from '../flags.ts'

function requiredBam(help: string, aliases: string[]): Flag<string> {
  return { ...valueFlag('BAM', help, text, aliases), required: true }
}

/** `modstream modkit repair` */
export const command = defineModkitCommand({
  usage: '[options] -d DONOR_BAM -a ACCEPTOR_BAM -o OUTPUT_BAM',
  operands: [0, 0],
  description:
    'Gives trimmed or hard-clipped reads the calls of the untrimmed reads. Both files must be sorted by name.',
  sections: {
    Options: {
      donorBam: requiredBam('The untrimmed reads, with valid modification tags.', ['--donor', '-d']),
      acceptorBam: requiredBam('The reads to repair.', ['--acceptor', '-a']),
      outputBam: requiredBam('Where to write them.', ['--output', '-o']),
      threads: THREADS,
      ...CRAM_FLAGS,
    },
  },
  examples: ['modstream modkit repair -d untrimmed.bam -a trimmed.bam -o repaired.bam'],
  async run(values, _operands, terminal) {
    const output = outputOf(values.outputBam)
    refuseBamOnTerminal(output)
    const inputs = inputsOf([inputOf(values.acceptorBam as string)], values)
    const donor = inputOf(values.donorBam as string)
    sizeThreadPool(inputs.threads)
    const report = await runRepair({ inputs, donor, output, level: DEFAULT_EDITING_LEVEL }, terminal)
    terminal.report(describeRepair(report, terminal.seconds))
  },
})
