import { type MergeJob, runMerge } from '../../jobs/compare/merge.ts'
import { isParquet } from '../../jobs/text-table.ts'
import { defineCommand } from '../command.ts'
import { INPUT_FLAGS } from '../flags/input.ts'
import { describeMerge, MERGE_FLAGS } from '../flags/merge.ts'
import { OUTPUT_FLAGS, readsJobOf, WRITE_INDEX } from '../flags/reads.ts'

const { threads, httpHeader, httpRetries, httpTimeout } = INPUT_FLAGS

/** `modstream bedmethyl merge` */
export const command = defineCommand({
  usage: '[options] pileup.bed...',
  operands: [1, Infinity],
  needs: 'the bedMethyl files',
  description:
    'Sums the counts of rows that have the same position, strand and name. A row that only some inputs have is kept. The inputs must be sorted by position within each contig, and need no index.',
  sections: {
    Options: { ...MERGE_FLAGS, ...OUTPUT_FLAGS, writeIndex: WRITE_INDEX },
    Input: {
      threads,
      httpHeader: { ...httpHeader, help: "A header for the inputs' servers." },
      httpRetries,
      httpTimeout,
    },
  },
  examples: [
    'modstream bedmethyl merge run1.bed.gz run2.bed.gz -o both.bed.gz',
    'modstream bedmethyl merge --min-sample-coverage 5 --min-samples all a.bed b.bed c.bed',
  ],
  async run(values, operands, terminal) {
    const { genomeSizes, minSamples, minSampleCoverage, header, output, writeIndex } = values
    const { inputs } = readsJobOf(operands, values)
    const format = isParquet(output) ? 'parquet' : 'bedmethyl'
    const job: MergeJob = {
      inputs,
      genomeSizes,
      options: { minSamples, minSampleCoverage },
      output,
      format,
      writeIndex,
      layout: { header },
    }
    const report = await runMerge(job, terminal.listener(output))
    terminal.report(describeMerge(operands.length, report, terminal.seconds))
  },
})
