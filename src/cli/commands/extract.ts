import { badOption } from '../../core/errors.ts'
import { type ExtractJob, runExtract } from '../../jobs/calls/extract.ts'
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
  thresholdOptionsOf,
} from '../flags/calling.ts'
import { toggle, type Values } from '../flags/flag.ts'
import { INPUT_FLAGS } from '../flags/input.ts'
import { OUTPUT_FLAGS, READ_FLAGS, TABLE_FORMAT } from '../flags/reads.ts'
import { MAX_READS, NO_HEADER, ROW_FLAGS } from '../flags/tables.ts'

const OPTIONS = {
  ref: REFERENCE,
  mappedOnly: MAPPED_ONLY,
  maxReads: MAX_READS,
  ...ROW_FLAGS,
  format: TABLE_FORMAT,
  noHeader: NO_HEADER,
  ...OUTPUT_FLAGS,
}

const SHARED = { Positions: POSITION_FLAGS, Calls: CALL_FLAGS, Reads: READ_FLAGS, Input: INPUT_FLAGS }
const ARGUMENTS = { usage: '[options] [ref.fa] reads.bam', operands: [1, 2] } as const
const NOTE =
  'The reads may be unaligned or unsorted. --region selects whole reads, and the reference fills ref_kmer and is needed for motifs.'

/** The job of either table, but for which table it is. */
function jobOf(
  values: Values<typeof OPTIONS> & Parameters<typeof callsJobOf>[0],
  operands: readonly string[],
  ownOptions: ExtractJob['options'],
): Omit<ExtractJob, 'table'> {
  const { mappedOnly, maxReads, ignoreImplicit, kmerSize, annotateMotifs, noHeader } = values
  const format = values.format ?? tableFormatOfFileName(values.output) ?? 'tsv'
  if (noHeader && format !== 'tsv') throw badOption(`--no-header is for tsv, not for ${format}`)
  const options = {
    ...ownOptions,
    ...positionOptionsOf(values),
    mappedOnly,
    maxReads,
    ignoreImplicit,
    kmerSize,
    annotateMotifs,
  }
  return { ...callsJobOf(values, operands, options), format, noHeader }
}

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
    const job = jobOf(values, operands, {})
    const report = await runExtract({ ...job, table: 'full' }, terminal.listener(values.output))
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
    const job = jobOf(values, operands, { ...thresholdOptionsOf(values), passOnly: values.passOnly })
    const report = await runExtract({ ...job, table: 'calls' }, terminal.listener(values.output))
    reportCalls(terminal, report, { usesThresholds: true })
  },
})
