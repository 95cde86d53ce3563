import { shortestFloat } from '../../../core/numbers.ts'
import { runValidate } from '../../../jobs/checks/validate.ts'
import { cramOptionsOf } from '../../../jobs/cram-options.ts'
import type { Base } from '../../../modbam/bases.ts'
import { DEFAULT_PERCENTILE } from '../../../ops/calling/options.ts'
import type { ContingencyTable } from '../../../ops/checks/accuracy.ts'
import { DELETED, MISMATCH_PREFIX, NO_CALL } from '../../../ops/checks/truth-counter.ts'
import type { Validation } from '../../../ops/checks/validate.ts'
import { UNMODIFIED_CODE } from '../../../ops/stats/summary-counter.ts'
import { describeValidation } from '../../check-reports.ts'
import { alignColumns } from '../../columns.ts'
import { CALL_FLAGS } from '../../flags/calling.ts'
import { VALIDATE_FLAGS } from '../../flags/checks.ts'
import { decimal, repeatableFlag, required, text, valueFlag } from '../../flags/flag.ts'
import { CRAM_FLAGS } from '../../flags/input.ts'
import { READ_FLAGS, readsJobOf } from '../../flags/reads.ts'
import { defineModkitCommand } from '../command.ts'
import { EDGE_FLAGS, inputOf, outputOf, THREADS } from '../flags.ts'

/** modkit's name for a true state or an outcome. */
function labelOf(outcome: string, base: Base): string {
  if (outcome === UNMODIFIED_CODE) return base
  if (outcome === NO_CALL) return 'No Call'
  if (outcome === DELETED) return 'Deletion'
  // A base's own letter is the code for any modification of it.
  return /^[ACGT]$/.test(outcome) ? '*' : outcome.replace(MISMATCH_PREFIX, '')
}

function rowsOf({ truths, outcomes, counts }: ContingencyTable, base: Base): (string | number)[][] {
  return [
    ['ground_truth_label', ...outcomes.map(outcome => labelOf(outcome, base))],
    ...truths.map((truth, row) => [labelOf(truth, base), ...counts[row]]),
  ]
}

function linesOf(validation: Validation): string[] {
  const { base, all, balanced, filtered, rawAccuracy, threshold, percentRemoved, filteredAccuracy } = validation
  return [
    `full_contingency_table: ${JSON.stringify(rowsOf(all, base))}\n`,
    `raw_accuracy: ${shortestFloat(rawAccuracy)}\n`,
    `raw_contingency_table: ${JSON.stringify(rowsOf(balanced, base))}\n`,
    `filter_threshold: ${shortestFloat(threshold)}\n`,
    `percent_of_mod_called_removed: ${percentRemoved}\n`,
    `filtered_accuracy: ${Number.isNaN(filteredAccuracy) ? 'NaN' : shortestFloat(filteredAccuracy)}\n`,
    `filtered_contingency_table: ${JSON.stringify(rowsOf(filtered, base))}\n`,
  ]
}

function describeTables({ base, all, balanced, filtered }: Validation): string[] {
  const tables = { 'All positions': all, 'Balanced calls': balanced, 'Balanced calls above the threshold': filtered }
  return Object.entries(tables).flatMap(([title, table]) => {
    const rows = rowsOf(table, base).map(row => row.map(String))
    return ['', `${title}:`, ...alignColumns(rows)]
  })
}

/** `modstream modkit validate` */
export const command = defineModkitCommand({
  usage: '--bam-and-bed BAM BED [options]',
  operands: [0, 0],
  description: 'Measures how often the calls are right at positions whose state is known, and reports on stderr.',
  sections: {
    Options: {
      bamAndBed: required(
        repeatableFlag(
          ['BAM', 'BED'],
          'Aligned reads, and a BED6 whose names are the true states: a code, or - for the unmodified base.',
          (bam, bed) => [text(bam), text(bed)],
        ),
      ),
      ...VALIDATE_FLAGS,
      minLength: READ_FLAGS.minAlignLen,
      ignore: CALL_FLAGS.ignore,
      ...EDGE_FLAGS,
      filterQuantile: valueFlag(
        'F',
        `The quantile of the balanced calls at which the threshold is estimated. Default: ${DEFAULT_PERCENTILE}.`,
        decimal,
        ['-p'],
      ),
      filterThreshold: valueFlag('P', 'The threshold, which overrides --filter-quantile.', decimal, [
        '--pass_threshold',
      ]),
      outFilepath: valueFlag('FILE', 'Write the figures and the tables here too, for programs.', text, ['-o', '--out']),
      threads: THREADS,
      ...CRAM_FLAGS,
    },
  },
  examples: ['modstream modkit validate --bam-and-bed 5mC.bam 5mC.bed --bam-and-bed C.bam C.bed -o accuracy.txt'],
  async run(values, _, terminal) {
    const { bamAndBed = [], canonicalBase, minIdentity, ignore, edgeFilter, invertEdgeFilter, outFilepath } = values
    const bams = bamAndBed.map(([bam]) => inputOf(bam))
    const output = outputOf(outFilepath)
    const job = {
      ...readsJobOf(bams, { minAlignLen: values.minLength, threads: values.threads, output, ...cramOptionsOf(values) }),
      beds: bamAndBed.map(([, bed]) => bed),
      options: {
        canonicalBase,
        minIdentity,
        ignore,
        edgeFilter,
        invertEdgeFilter,
        threshold: values.filterThreshold,
        filterPercentile: values.filterQuantile,
      },
      print: outFilepath === undefined ? () => [] : linesOf,
    }
    const validation = await runValidate(job, terminal)
    terminal.report([...describeValidation(validation, bams, terminal.seconds), ...describeTables(validation)])
  },
})
