import { countWithNoun } from '../../core/numbers.ts'
import { sizeThreadPool } from '../../io/node/zlib.ts'
import { runIndex } from '../../jobs/bam/index-bam.ts'
import { defineCommand } from '../command.ts'
import { text, toggle, valueFlag } from '../flags/flag.ts'
import { INPUT_FLAGS, inputsOf } from '../flags/input.ts'

// The command writes an index of a whole file, so the flags for reading an index or a truncated file are left out.
const { index, allowTruncated, cramReference, cramDecoder, ...READING } = INPUT_FLAGS

/** `modstream index` */
export const command = defineCommand({
  usage: '[options] (reads.bam | sites.bed.gz)',
  operands: [1, 1],
  description:
    'Writes reads.bam.bai beside a sorted BAM, or reads.bam.csi if a contig or a read reaches past 2^29 bases. For a sorted and bgzipped BED file, such as bedMethyl, it writes the index of tabix: .tbi, or .csi for such positions.',
  sections: {
    Options: {
      csi: toggle('Write a CSI in any case.', ['-c']),
      output: valueFlag('FILE', 'Write the index here instead. A name that ends in .csi gives a CSI.', text, ['-o']),
      ...READING,
    },
  },
  examples: ['modstream index sorted.bam', 'modstream index pileup.bed.gz'],
  async run(values, operands, terminal) {
    const inputs = inputsOf(operands, values)
    sizeThreadPool(inputs.threads - 1)
    const { path, records } = await runIndex({ inputs, csi: values.csi, output: values.output }, terminal)
    terminal.report([`Indexed ${countWithNoun(records, 'record')} into ${path} in ${terminal.seconds.toFixed(1)} s.`])
  },
})
