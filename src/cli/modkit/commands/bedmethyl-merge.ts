import { runMerge } from '../../../jobs/compare/merge.ts'
import { required, text, toggle, valueFlag } from '../../flags/flag.ts'
import { describeMerge, MERGE_FLAGS } from '../../flags/merge.ts'
import { readsJobOf } from '../../flags/reads.ts'
import { defineModkitCommand } from '../command.ts'
import { inputOf, outputOf, THREADS } from '../flags.ts'

const OPTIONS = {
  outBed: required(valueFlag('FILE', 'Write the merged rows here; - is stdout.', text, ['-o', '--out'])),
  ...MERGE_FLAGS,
  mixedDelim: toggle('Put spaces between the columns from the tenth on.', ['--mixed-delimiters']),
  threads: THREADS,
}

/** `modstream modkit bedmethyl merge` */
export const command = defineModkitCommand({
  usage: '--out-bed FILE [options] IN_BEDMETHYL...',
  operands: [1, Infinity],
  needs: 'the bedMethyl files',
  description: 'Sums the counts of rows that have the same position, strand and name. The inputs need no index.',
  sections: { Options: OPTIONS },
  examples: ['modstream modkit bedmethyl merge a.bed.gz b.bed.gz -o both.bed -g ref.fa.fai'],
  async run({ outBed, genomeSizes, minSamples, minSampleCoverage, header, mixedDelim, threads }, operands, terminal) {
    const output = outputOf(outBed)
    const { inputs } = readsJobOf(operands.map(inputOf), { threads, output })
    const layout = { header, mixedDelimiters: mixedDelim }
    const job = { inputs, genomeSizes, options: { minSamples, minSampleCoverage }, output, layout }
    const report = await runMerge(job, terminal.listener(output))
    terminal.report(describeMerge(operands.length, report, terminal.seconds))
  },
})
