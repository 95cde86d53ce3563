import { DEFAULT_TEXT_LEVEL } from '../../../io/node/bgzip.ts'
import { type ExtractJob, runExtract } from '../../../jobs/calls/extract.ts'
import { reportCalls } from '../../calling-command.ts'
import { CALL_FLAGS, MAPPED_ONLY, POSITION_FLAGS } from '../../flags/calling.ts'
import { toggle, type Values } from '../../flags/flag.ts'
import { MAX_READS, NO_HEADER, ROW_FLAGS } from '../../flags/tables.ts'
import { modkitCallsJobOf, SELECTION_FLAGS } from '../calls-job.ts'
import { defineModkitCommand } from '../command.ts'
import { MODKIT_THRESHOLD_FLAGS, modkitThresholdOptionsOf, outputOf, tuningFlag, withAliases } from '../flags.ts'

const SELECTION = {
  ...SELECTION_FLAGS,
  excludeBed: withAliases(POSITION_FLAGS.excludeBed, ['-v', '--exclude']),
  mappedOnly: withAliases(MAPPED_ONLY, ['--mapped']),
  allowNonPrimary: withAliases(CALL_FLAGS.allowNonPrimary, ['--non-primary']),
  numReads: MAX_READS,
}

const OUTPUT = {
  ...ROW_FLAGS,
  noHeaders: NO_HEADER,
  bgzf: toggle('Compress the table with bgzip, whatever its name.'),
  queueSize: tuningFlag(['N'], ['-q']),
}

// Here --num-reads limits the rows, so the threshold's sample has a flag of another name.
const { numReads: SAMPLE_NUM_READS, ...OTHER_THRESHOLD_FLAGS } = MODKIT_THRESHOLD_FLAGS

const THRESHOLDS = {
  ...OTHER_THRESHOLD_FLAGS,
  sampleNumReads: SAMPLE_NUM_READS,
  passOnly: toggle('Leave out the calls that fail.', ['--pass']),
}

const ARGUMENTS = { usage: '[options] IN_BAM OUT', operands: [2, 2] } as const

function jobOf(
  table: ExtractJob['table'],
  values: Values<typeof SELECTION & typeof OUTPUT>,
  [input, output]: readonly string[],
  ownOptions: ExtractJob['options'],
): ExtractJob {
  const { mappedOnly, ignoreImplicit, kmerSize, annotateMotifs } = values
  const options = {
    ...ownOptions,
    mappedOnly,
    ignoreImplicit,
    kmerSize,
    annotateMotifs,
    maxReads: values.numReads,
    // modkit adds the column for --motif, and not for --cpg alone.
    motifColumn: values.motif !== undefined,
  }
  return {
    ...modkitCallsJobOf(input, { ...values, output: outputOf(output) }, options),
    table,
    format: 'tsv',
    noHeader: values.noHeaders,
    level: values.bgzf ? DEFAULT_TEXT_LEVEL : undefined,
    estimatesAtPositions: !annotateMotifs,
  }
}

/** `modstream modkit extract full` */
export const full = defineModkitCommand({
  ...ARGUMENTS,
  description: 'Writes a row for each called base and code, with its probability.',
  sections: { Selection: SELECTION, Output: OUTPUT },
  examples: ['modstream modkit extract full reads.bam calls.tsv --region chr20 --ref ref.fa'],
  async run(values, operands, terminal) {
    const job = jobOf('full', values, operands, {})
    reportCalls(terminal, await runExtract(job, terminal.listener(job.output)), { usesThresholds: false })
  },
})

/** `modstream modkit extract calls` */
export const calls = defineModkitCommand({
  ...ARGUMENTS,
  description: 'Writes a row for each called base, with its likeliest state and whether that fails the threshold.',
  sections: { Selection: SELECTION, Thresholds: THRESHOLDS, Output: OUTPUT },
  examples: ['modstream modkit extract calls reads.bam calls.tsv.gz --bgzf --pass-only'],
  async run(values, operands, terminal) {
    const thresholds = modkitThresholdOptionsOf({ ...values, numReads: values.sampleNumReads })
    const job = jobOf('calls', values, operands, { ...thresholds, passOnly: values.passOnly })
    reportCalls(terminal, await runExtract(job, terminal.listener(job.output)), { usesThresholds: true })
  },
})
