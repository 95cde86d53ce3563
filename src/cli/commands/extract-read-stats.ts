import { runExtractReadStats } from '../../jobs/calls/read-stats.ts'
import { tableFormatOfFileName } from '../../jobs/format-by-name.ts'
import { callsJobOf, reportCalls } from '../calling-command.ts'
import { defineCommand } from '../command.ts'
import {
  CALL_FLAGS,
  MAPPED_ONLY,
  POSITION_FLAGS,
  positionOptionsOf,
  REFERENCE,
  THRESHOLD_FLAGS,
} from '../flags/calling.ts'
import { MOD_CODES, READ_STATS_THRESHOLD } from '../flags/checks.ts'
import { INPUT_FLAGS } from '../flags/input.ts'
import { OUTPUT_FLAGS, READ_FLAGS, TABLE_FORMAT } from '../flags/reads.ts'

/** `modstream extract read-stats` */
export const command = defineCommand({
  usage: '--mod-codes BASE:CODE... [options] [ref.fa] reads.bam',
  operands: [1, 2],
  description:
    "Writes a row for each read, with its number of calls of each state, in modkit's columns. A call counts under its likeliest state. --region selects whole reads, and the reference is needed only for motifs.",
  sections: {
    Options: { modCodes: MOD_CODES, ref: REFERENCE, mappedOnly: MAPPED_ONLY, format: TABLE_FORMAT, ...OUTPUT_FLAGS },
    Thresholds: {
      threshold: READ_STATS_THRESHOLD,
      modThreshold: THRESHOLD_FLAGS.modThreshold,
    },
    Positions: POSITION_FLAGS,
    Calls: CALL_FLAGS,
    Reads: READ_FLAGS,
    Input: INPUT_FLAGS,
  },
  examples: ['modstream extract read-stats --mod-codes C:m C:h --threshold 0.75 reads.bam'],
  async run(values, operands, terminal) {
    const { modCodes = [], mappedOnly, threshold, modThreshold: modThresholds } = values
    const format = values.format ?? tableFormatOfFileName(values.output) ?? 'tsv'
    const options = { ...positionOptionsOf(values), modCodes, mappedOnly, threshold, modThresholds }
    const job = { ...callsJobOf(values, operands, options), format }
    const report = await runExtractReadStats(job, terminal.listener(values.output))
    reportCalls(terminal, report, { usesThresholds: threshold !== undefined || modThresholds !== undefined })
  },
})
