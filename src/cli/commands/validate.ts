import { badOption } from '../../core/errors.ts'
import { shortestFloat } from '../../core/numbers.ts'
import type { TextColumns } from '../../io/table/table.ts'
import { runValidate } from '../../jobs/checks/validate.ts'
import { DEFAULT_PERCENTILE } from '../../ops/calling/options.ts'
import type { ContingencyTable } from '../../ops/checks/accuracy.ts'
import type { Validation } from '../../ops/checks/validate.ts'
import { describeValidation } from '../check-reports.ts'
import { defineCommand } from '../command.ts'
import { CALL_FLAGS, callOptionsOf } from '../flags/calling.ts'
import { VALIDATE_FLAGS } from '../flags/checks.ts'
import { decimal, valueFlag } from '../flags/flag.ts'
import { INPUT_FLAGS } from '../flags/input.ts'
import { OUTPUT_FLAGS, READ_FLAGS, readsJobOf } from '../flags/reads.ts'

// The BED of true states already says which positions count.
const { includeBed: _, ...CALL_FLAGS_WITHOUT_BED } = CALL_FLAGS

function countIn({ truths, outcomes, counts }: ContingencyTable, truth: string, outcome: string): number {
  return counts[truths.indexOf(truth)]?.[outcomes.indexOf(outcome)] ?? 0
}

const COLUMN_TYPES: TextColumns = { integers: /^(all|balanced|filtered)$/ }

function linesOf(validation: Validation): string[] {
  const { base, all, balanced, filtered, rawAccuracy, threshold, percentRemoved, filteredAccuracy } = validation
  const countsOf = (truth: string, outcome: string): number[] =>
    [all, balanced, filtered].map(table => countIn(table, truth, outcome))
  const rows = [
    ['# base', base],
    ['# raw_accuracy', shortestFloat(rawAccuracy)],
    ['# threshold', shortestFloat(threshold)],
    ['# percent_removed', shortestFloat(percentRemoved)],
    ['# filtered_accuracy', Number.isNaN(filteredAccuracy) ? 'NA' : shortestFloat(filteredAccuracy)],
    ['truth', 'outcome', 'all', 'balanced', 'filtered'],
    ...all.truths.flatMap(truth => all.outcomes.map(outcome => [truth, outcome, ...countsOf(truth, outcome)])),
  ]
  return rows.map(cells => `${cells.join('\t')}\n`)
}

/** `modstream validate` */
export const command = defineCommand({
  usage: '[options] reads.bam truth.bed [reads2.bam truth2.bed ...]',
  operands: [2, Infinity],
  needs: 'a BAM and a BED of true states',
  description:
    "Measures how often the calls are right at positions whose state is known. Each BAM is followed by a BED6, whose name column is the true state on the line's strand: a code, or - for the unmodified base. The samples are pooled.",
  sections: {
    Options: {
      ...VALIDATE_FLAGS,
      threshold: valueFlag(
        'P',
        'The filtered accuracy counts the calls whose probability is above this. Without it, one is estimated.',
        decimal,
        ['--filter-threshold'],
      ),
      filterPercentile: valueFlag(
        'F',
        `The quantile of the balanced calls at which the threshold is estimated. Default: ${DEFAULT_PERCENTILE}.`,
        decimal,
        ['-p'],
      ),
      ...OUTPUT_FLAGS,
    },
    Calls: CALL_FLAGS_WITHOUT_BED,
    Reads: READ_FLAGS,
    Input: INPUT_FLAGS,
  },
  examples: ['modstream validate methylated.bam methylated.bed control.bam control.bed'],
  async run(values, operands, terminal) {
    const { canonicalBase, minIdentity, threshold, filterPercentile } = values
    if (operands.length % 2 !== 0) throw badOption('each BAM must be followed by its BED', 'Name the output with -o.')
    if (threshold !== undefined && filterPercentile !== undefined) {
      throw badOption('--filter-percentile is for estimating a threshold, but one is given')
    }
    const bams = operands.filter((_, i) => i % 2 === 0)
    const beds = operands.filter((_, i) => i % 2 === 1)
    const options = { ...callOptionsOf(values), canonicalBase, minIdentity, threshold, filterPercentile }
    const job = { ...readsJobOf(bams, values), beds, options, print: linesOf, columnTypes: COLUMN_TYPES }
    const validation = await runValidate(job, terminal.listener(values.output))
    terminal.report(describeValidation(validation, bams, terminal.seconds))
  },
})
