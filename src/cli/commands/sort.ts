import { badOption } from '../../core/errors.ts'
import { countWithNoun } from '../../core/numbers.ts'
import { DEFAULT_LEVEL } from '../../io/node/bgzip.ts'
import { isStdout } from '../../io/node/output-files.ts'
import { sizeThreadPool } from '../../io/node/zlib.ts'
import { runIndex } from '../../jobs/bam/index-bam.ts'
import { runSort } from '../../jobs/bam/sort.ts'
import { DEFAULT_MEMORY } from '../../jobs/bam/sort-reads.ts'
import { defineCommand } from '../command.ts'
import { text, toggle, valueFlag } from '../flags/flag.ts'
import { INPUT_FLAGS, inputsOf } from '../flags/input.ts'
import { refuseBamOnTerminal } from '../flags/reads.ts'
import { SORT_FLAGS } from '../flags/sorting.ts'

const OPTIONS = {
  output: valueFlag('FILE', 'Write here instead of to stdout.', text, ['-o']),
  writeIndex: toggle('Index the output too: a BAI, or a CSI if a BAI cannot hold its positions.'),
  csi: toggle('Index the output with a CSI in any case.'),
  ...SORT_FLAGS,
}

/** `modstream sort` */
export const command = defineCommand({
  usage: '[options] reads.bam...',
  operands: [1, Infinity],
  description:
    'Sorts the records of BAM, CRAM or SAM files by position into one BAM. A folder stands for the BAMs in it, at any depth.',
  sections: { Options: OPTIONS, Input: INPUT_FLAGS },
  examples: ['modstream sort --write-index -o sorted.bam bam_pass/'],
  async run(values, operands, terminal) {
    const { output, csi, tmpDir, memory = DEFAULT_MEMORY, level = DEFAULT_LEVEL } = values
    const writeIndex = values.writeIndex ?? csi
    if (writeIndex && isStdout(output)) {
      const flag = csi ? '--csi' : '--write-index'
      throw badOption(`${flag} needs -o`)
    }
    refuseBamOnTerminal(output)
    const inputs = inputsOf(operands, values)
    sizeThreadPool(inputs.threads)
    const { files, records, spills } = await runSort({ inputs, output, tmpDir, memory, level }, terminal)
    let summary = `Sorted ${countWithNoun(records, 'record')} from ${countWithNoun(files, 'file')}`
    if (spills > 0) summary += `, with ${countWithNoun(spills, 'spill')} to disk`
    if (writeIndex && output) {
      const index = await runIndex({ inputs: { bams: [output], threads: inputs.threads }, csi }, terminal)
      summary += `, and wrote ${index.path}`
    }
    terminal.report([`${summary} in ${terminal.seconds.toFixed(1)} s.`])
  },
})
