import { badOption } from '../../core/errors.ts'
import { isStdout } from '../../io/node/output-files.ts'
import { tableFormatOfFileName } from '../../jobs/format-by-name.ts'
import { type EntropyJob, runEntropy, type TableFile } from '../../jobs/patterns/entropy.ts'
import { defineCommand } from '../command.ts'
import { describeEntropy } from '../entropy-report.ts'
import { CALL_FLAGS, THRESHOLD_FLAGS } from '../flags/calling.ts'
import { text, type Values, valueFlag } from '../flags/flag.ts'
import { INPUT_FLAGS } from '../flags/input.ts'
import {
  COMBINE_STATES,
  ENTROPY_SITE_FLAGS,
  ENTROPY_WINDOW_FLAGS,
  entropyOptionsOf,
  patternJobOf,
} from '../flags/patterns.ts'
import { OUTPUT_FLAGS, READ_FLAGS, TABLE_FORMAT } from '../flags/reads.ts'
import { SITE_FLAGS } from '../flags/sites.ts'
import { NO_HEADER } from '../flags/tables.ts'
import { checkOutputName } from '../output-name.ts'

const ENTROPY_OUTPUT_FLAGS = {
  ...OUTPUT_FLAGS,
  format: TABLE_FORMAT,
  noHeader: NO_HEADER,
  regions: valueFlag('BED', 'Write the statistics of the windows in each of these regions, instead of windows.', text),
  outWindows: valueFlag('FILE', 'With --regions: also write their windows here, in the format of its ending.', text),
}

function windowsFileOf(path: string): TableFile {
  const format = tableFormatOfFileName(path)
  if (format === undefined) checkOutputName(path, 'a table of regions')
  return { path, format: format ?? 'tsv' }
}

function outputsOf(values: Values<typeof ENTROPY_OUTPUT_FLAGS>): Pick<EntropyJob, 'windowsFile' | 'regions'> {
  const { output, regions, outWindows, format = tableFormatOfFileName(output) ?? 'tsv' } = values
  const file = { path: output, format }
  if (regions === undefined) {
    if (outWindows !== undefined) throw badOption('--out-windows is for --regions', 'Name the one output with -o.')
    return { windowsFile: file }
  }
  if (outWindows === undefined) return { windowsFile: undefined, regions: { bed: regions, file } }
  if (isStdout(outWindows) && isStdout(output)) {
    throw badOption('the regions and the windows cannot both go to stdout', 'Name a file for one of them.')
  }
  return { windowsFile: windowsFileOf(outWindows), regions: { bed: regions, file } }
}

/** `modstream entropy` */
export const command = defineCommand({
  usage: '(--cpg | --motif SEQ OFFSET | --base BASE) [options] ref.fa reads.bam...',
  operands: [1, Infinity],
  description:
    'Measures how much molecules differ in their patterns of modification, in each window of a few successive sites. It is 0 where all molecules agree. The reads must be sorted by position. Several files are pooled.',
  sections: {
    Sites: { ref: SITE_FLAGS.ref, ...ENTROPY_SITE_FLAGS, excludeBed: SITE_FLAGS.excludeBed },
    Windows: { ...ENTROPY_WINDOW_FLAGS, combineMods: COMBINE_STATES },
    Output: ENTROPY_OUTPUT_FLAGS,
    Thresholds: THRESHOLD_FLAGS,
    Calls: CALL_FLAGS,
    Reads: READ_FLAGS,
    Input: INPUT_FLAGS,
  },
  examples: [
    'modstream entropy --cpg -o entropy.tsv ref.fa reads.bam',
    'modstream entropy --cpg --combine-mods --regions promoters.bed ref.fa reads.bam',
  ],
  async run(values, operands, terminal) {
    const job = patternJobOf(operands, values)
    const options = { ...job.options, ...entropyOptionsOf(values) }
    const entropyJob = { ...job, ...outputsOf(values), options, header: !values.noHeader }
    const report = await runEntropy(entropyJob, terminal.listener(values.output))
    terminal.report(describeEntropy(report, terminal.seconds))
  },
})
