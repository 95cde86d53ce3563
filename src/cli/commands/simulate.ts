import { sizeThreadPool } from '../../io/node/zlib.ts'
import { runSimulate } from '../../jobs/simulate.ts'
import { defineCommand } from '../command.ts'
import { INPUT_FLAGS, inputsOf } from '../flags/input.ts'
import { checkOutputName } from '../output-name.ts'

/** `modstream simulate` */
export const command = defineCommand({
  usage: '[options] config.json out.bam out.fa',
  operands: [3, 3],
  description:
    "Makes a reference, and a sorted and indexed BAM of reads with known modifications. The config is nanalogue's, and can also ask for sequencing errors and methylated motifs.",
  sections: { Options: { threads: INPUT_FLAGS.threads } },
  examples: ['modstream simulate examples/cpg.json reads.bam ref.fa'],
  async run(values, [config, bam, fasta], terminal) {
    checkOutputName(bam, 'BAM')
    // A name that is taken is refused by the job, for that more serious reason.
    if (![config, bam, `${bam}.bai`, `${bam}.csi`].includes(fasta)) checkOutputName(fasta, 'FASTA')
    const { threads } = inputsOf([], values)
    sizeThreadPool(threads)
    const { seed, index } = await runSimulate({ config, bam, fasta, threads }, terminal)
    terminal.report([
      `Wrote ${[bam, index, fasta].filter(Boolean).join(', ')} from seed ${seed} in ${terminal.seconds.toFixed(1)} s.`,
    ])
  },
})
