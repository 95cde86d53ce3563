import { badOption, quote } from '../../core/errors.ts'
import { runToBigWig } from '../../jobs/bigwig/from-bedmethyl.ts'
import { defineCommand } from '../command.ts'
import { describeBigWig, refuseBigWigOnTerminal, TRACK_FLAGS, trackOptionsOf } from '../flags/bigwig.ts'
import { required, text, valueFlag } from '../flags/flag.ts'
import { INPUT_FLAGS } from '../flags/input.ts'
import { readsJobOf } from '../flags/reads.ts'

// The input is text that is read whole, so the flags for an index, a truncated BAM and CRAM are left out.
const { index, allowTruncated, cramReference, cramDecoder, ...READING } = INPUT_FLAGS

const OPTIONS = {
  genomeSizes: required(
    valueFlag('FILE', 'The length of each contig: a sizes file, a .fai, or a BAM.', text, ['-g', '--sizes', '-b']),
  ),
  ...TRACK_FLAGS,
  modCodes: { ...TRACK_FLAGS.modCodes, aliases: ['-m'] },
  output: valueFlag('FILE', 'Write here instead of to stdout.', text, ['-o']),
}

/** The output may also be the last operand, as in modkit. Its ending shows that it is not a second input. */
function outputOf(flagValue: string | undefined, lastOperand: string | undefined): string | undefined {
  if (lastOperand === undefined) return flagValue
  if (flagValue === undefined && /\.(bw|bigwig)$/i.test(lastOperand)) return lastOperand
  throw badOption(
    `only one bedMethyl file can be given, and ${quote(lastOperand)} is a second`,
    'Name the output with -o.',
  )
}

/** `modstream bedmethyl tobigwig` */
export const command = defineCommand({
  usage: '--genome-sizes FILE [options] pileup.bed [track.bw]',
  operands: [1, 2],
  needs: 'a bedMethyl file',
  description:
    'Writes the percent modified of each position as a bigWig track, with zoom levels. The rows must be sorted by position within each contig.',
  sections: { Options: OPTIONS, Input: READING },
  examples: ['modstream bedmethyl tobigwig -g ref.fa.fai --mod-codes m -o 5mC.bw pileup.bed.gz'],
  async run(values, [input, lastOperand], terminal) {
    const output = outputOf(values.output, lastOperand)
    refuseBigWigOnTerminal(output)
    const { inputs } = readsJobOf([input], values)
    const job = { inputs, sizes: values.genomeSizes as string, track: trackOptionsOf(values), output }
    terminal.report([describeBigWig(await runToBigWig(job, terminal.listener(output)), terminal.seconds)])
  },
})
