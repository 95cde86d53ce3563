import { runExtract } from '../../jobs/calls/extract.ts'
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
import { OUTPUT_FLAGS, READ_FLAGS, TABLE_FORMAT, tableFormatOfFileName } from '../flags/reads.ts'

const OPTIONS = {
  ref: REFERENCE,
  mappedOnly: MAPPED_ONLY,
  ignoreImplicit: toggle('Leave out the calls that MM implies but does not list.'),
  format: TABLE_FORMAT,
  ...OUTPUT_FLAGS,
}

const SHARED = { Positions: POSITION_FLAGS, Calls: CALL_FLAGS, Reads: READ_FLAGS, Input: INPUT_FLAGS }
const ARGUMENTS = { usage: '[options] [ref.fa] reads.bam', operands: [1, 2] } as const
const NOTE =
  'The reads may be unaligned or unsorted. --region selects whole reads, and the reference fills ref_kmer and is needed for motifs.'

/** `modstream extract full` */
export const full = defineCommand({
  ...ARGUMENTS,
  description: `Writes a row for each called base and code, with its probability, as modkit does. ${NOTE}`,
  sections: { Options: OPTIONS, ...SHARED },
  examples: [
    'modstream extract full -o calls.tsv reads.bam',
    'modstream extract full --format arrow -o calls.arrow ref.fa reads.bam',
  ],
  async run(values, operands, terminal) {
    const { mappedOnly, ignoreImplicit, format = tableFormatOfFileName(values.output) ?? 'tsv' } = values
    const job = callsJobOf(values, operands, { ...positionOptionsOf(values), mappedOnly, ignoreImplicit })
    const report = await runExtract({ ...job, table: 'full', format }, terminal.listener(values.output))
    reportCalls(terminal, report, { usesThresholds: false })
  },
})

/** `modstream extract calls` */
export const calls = defineCommand({
  ...ARGUMENTS,
  description: `Writes a row for each called base, with its likeliest state and whether that fails the threshold, as modkit does. ${NOTE}`,
  sections: {
    Options: { passOnly: toggle('Leave out the calls that fail.'), ...OPTIONS },
    Thresholds: THRESHOLD_FLAGS,
    ...SHARED,
  },
  examples: ['modstream extract calls --threshold 0.75 --region chr20 reads.bam'],
  async run(values, operands, terminal) {
    const { mappedOnly, ignoreImplicit, passOnly, format = tableFormatOfFileName(values.output) ?? 'tsv' } = values
    const options = {
      ...thresholdOptionsOf(values),
      ...positionOptionsOf(values),
      mappedOnly,
      ignoreImplicit,
      passOnly,
    }
    const job = callsJobOf(values, operands, options)
    const report = await runExtract({ ...job, table: 'calls', format }, terminal.listener(values.output))
    reportCalls(terminal, report, { usesThresholds: true })
  },
})
