import { shortestFloat } from '../../core/numbers.ts'
import type { TextColumns } from '../../io/table/table.ts'
import { runSummary } from '../../jobs/calls/summary.ts'
import type { Summary } from '../../ops/stats/summary.ts'
import { callsJobOf, reportCalls } from '../calling-command.ts'
import { defineCommand } from '../command.ts'
import {
  CALL_FLAGS,
  MAPPED_ONLY,
  POSITION_FLAGS,
  positionOptionsOf,
  REFERENCE,
  THRESHOLD_FLAGS,
  thresholdOptionsOf,
} from '../flags/calling.ts'
import { toggle } from '../flags/flag.ts'
import { INPUT_FLAGS } from '../flags/input.ts'
import { OUTPUT_FLAGS, READ_FLAGS } from '../flags/reads.ts'
import { COMBINE_MODS, MATCHED_ONLY, MAX_READS } from '../flags/tables.ts'

const COLUMN_TYPES: TextColumns = { integers: /_count$/, decimals: /_frac$/ }

function linesOf({ rows, reads, report }: Summary): string[] {
  const bases = [...new Set(rows.map(row => row.base))]
  const lines = [
    ['# bases', bases.join(',')],
    ['# total_reads_used', reads.total],
    ...bases.map(base => [`# count_reads_${base}`, reads[base]]),
    ...bases.map(base => [`# pass_threshold_${base}`, shortestFloat(report.thresholds.bases[base] ?? 0)]),
    ['base', 'code', 'pass_count', 'pass_frac', 'all_count', 'all_frac'],
    ...rows.map(row => [
      row.base,
      row.code,
      row.pass_count,
      shortestFloat(row.pass_frac),
      row.all_count,
      shortestFloat(row.all_frac),
    ]),
  ]
  return lines.map(cells => `${cells.join('\t')}\n`)
}

/** `modstream summary` */
export const command = defineCommand({
  usage: '[options] [ref.fa] reads.bam',
  operands: [1, 2],
  description:
    'Counts the calls of each code, and of the unmodified base (-): those that pass, and all. It reads every record, aligned or not. The reference is needed only for motifs and --matched-only.',
  sections: {
    Options: {
      ref: REFERENCE,
      mappedOnly: MAPPED_ONLY,
      matchedOnly: MATCHED_ONLY,
      wholeReads: toggle('Count all the calls of the reads that overlap --region, and not only those inside it.'),
      maxReads: MAX_READS,
      combineMods: COMBINE_MODS,
      noSampling: toggle("Changes nothing; it lets modkit's command lines work."),
      ...OUTPUT_FLAGS,
    },
    Thresholds: THRESHOLD_FLAGS,
    Positions: POSITION_FLAGS,
    Calls: CALL_FLAGS,
    Reads: READ_FLAGS,
    Input: INPUT_FLAGS,
  },
  examples: ['modstream summary --threshold 0.75 reads.bam'],
  async run(values, operands, terminal) {
    const { mappedOnly, matchedOnly, wholeReads, maxReads, combineMods } = values
    const options = {
      ...thresholdOptionsOf(values),
      ...positionOptionsOf(values),
      mappedOnly,
      matchedOnly,
      wholeReads,
      maxReads,
      combineMods,
    }
    const job = callsJobOf(values, operands, options)
    const { report } = await runSummary(
      { ...job, print: linesOf, columnTypes: COLUMN_TYPES },
      terminal.listener(values.output),
    )
    reportCalls(terminal, report, { usesThresholds: true })
  },
})
