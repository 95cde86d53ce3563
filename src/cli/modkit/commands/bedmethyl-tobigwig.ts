import { badOption } from '../../../core/errors.ts'
import { runToBigWig } from '../../../jobs/bigwig/from-bedmethyl.ts'
import { describeBigWig, refuseBigWigOnTerminal, TRACK_FLAGS, trackOptionsOf } from '../../flags/bigwig.ts'
import { required, text, valueFlag } from '../../flags/flag.ts'
import { readsJobOf } from '../../flags/reads.ts'
import { defineModkitCommand } from '../command.ts'
import { inputOf, outputOf, THREADS, tuningFlag, withAliases } from '../flags.ts'

const OPTIONS = {
  sizes: valueFlag('FILE', 'The length of each contig: a sizes file or a .fai.', text, ['-g']),
  header: valueFlag('BAM', 'Instead, take the lengths from the header of this BAM.', text, ['-b']),
  modCodes: required({
    ...withAliases(TRACK_FLAGS.modCodes, ['-m', '--mod-code']),
    help: 'The code of the track, or several on one base to add up, such as h,m.',
  }),
  negativeStrandValues: TRACK_FLAGS.negativeStrandValues,
  strand: TRACK_FLAGS.strand,
  threads: withAliases(THREADS, ['-t', '--nthreads']),
}

/** These change how the file is laid out, and not the values that it holds. */
const LAYOUT_FLAGS = {
  nzooms: tuningFlag(['N'], ['-z']),
  zooms: { ...tuningFlag(['N,N...']), repeatable: true, alsoTakes: (word: string) => /^[\d,]+$/.test(word) },
  uncompressed: tuningFlag([], ['-u']),
  blockSize: tuningFlag(['N']),
  itemsPerSlot: tuningFlag(['N']),
  inmemory: tuningFlag(),
  forceChromosomeOrdering: tuningFlag(),
}

/** `modstream modkit bedmethyl tobigwig` */
export const command = defineModkitCommand({
  usage: '(--sizes FILE | --header BAM) --mod-codes CODES [options] IN_BEDMETHYL OUT_BIGWIG',
  operands: [2, 2],
  description: 'Writes the percent modified of each position as a bigWig track. The contigs may come in any order.',
  sections: { Options: OPTIONS, Layout: LAYOUT_FLAGS },
  examples: ['modstream modkit bedmethyl tobigwig -g ref.fa.fai -m m pileup.bed 5mC.bw'],
  async run(values, [input, outputName], terminal) {
    const { sizes, header, threads } = values
    if ((sizes === undefined) === (header === undefined)) throw badOption('give either --sizes or --header')
    const output = outputOf(outputName)
    refuseBigWigOnTerminal(output)
    const { inputs } = readsJobOf([inputOf(input)], { threads })
    const job = { inputs, sizes: (sizes ?? header) as string, track: trackOptionsOf(values), output }
    terminal.report([describeBigWig(await runToBigWig(job, terminal.listener(output)), terminal.seconds)])
  },
})
