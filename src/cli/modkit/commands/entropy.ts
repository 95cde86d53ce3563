import { join } from 'node:path'
import { badOption } from '../../../core/errors.ts'
import { type EntropyJob, runEntropy, type TableFile } from '../../../jobs/patterns/entropy.ts'
import { describeEntropy } from '../../entropy-report.ts'
import { repeatableFlag, required, text, toggle, type Values, valueFlag } from '../../flags/flag.ts'
import { CRAM_FLAGS } from '../../flags/input.ts'
import { ENTROPY_SITE_FLAGS, ENTROPY_WINDOW_FLAGS, entropyOptionsOf, patternJobOf } from '../../flags/patterns.ts'
import { defineModkitCommand } from '../command.ts'
import {
  inputOf,
  MODKIT_REFERENCE,
  MODKIT_THRESHOLD_FLAGS,
  modkitThresholdOptionsOf,
  outputOf,
  SKIPPED_BASES,
  THREADS,
  tuningFlag,
  withAliases,
} from '../flags.ts'

const INPUTS = {
  inBam: required(repeatableFlag(['BAM'], 'The reads. Several files are pooled.', inputOf, ['-s'])),
  ref: required(MODKIT_REFERENCE),
}

const WINDOW_FLAGS = {
  ...ENTROPY_WINDOW_FLAGS,
  numPositions: withAliases(ENTROPY_WINDOW_FLAGS.numPositions, ['-n']),
  windowSize: withAliases(ENTROPY_WINDOW_FLAGS.windowSize, ['-w']),
}

const OUTPUT_FLAGS = {
  outBed: valueFlag('PATH', 'Write here instead of to stdout. With --regions, this is a folder.', text, ['-o']),
  regions: valueFlag('BED', 'Write regions.bed and windows.bedgraph for these regions.', text),
  prefix: valueFlag('TEXT', 'Goes before the names of those two files.', text),
  header: toggle('Start with the column names, after a #.', ['--with-header']),
}

function outputsOf(values: Values<typeof OUTPUT_FLAGS>): Pick<EntropyJob, 'windowsFile' | 'regions' | 'folder'> {
  const { regions, prefix } = values
  const output = outputOf(values.outBed)
  if (regions === undefined) {
    if (prefix !== undefined) throw badOption('--prefix is for the files of --regions')
    return { windowsFile: { path: output, format: 'tsv' } }
  }
  if (output === undefined) throw badOption('--regions writes two files', 'Name a folder with -o.')
  if (prefix !== undefined && /[/\\]/.test(prefix)) throw badOption('--prefix cannot hold a folder', 'Put that in -o.')
  const fileNamed = (name: string): TableFile => ({
    path: join(output, prefix === undefined ? name : `${prefix}_${name}`),
    format: 'tsv',
  })
  return {
    folder: output,
    windowsFile: fileNamed('windows.bedgraph'),
    regions: { bed: regions, file: fileNamed('regions.bed') },
  }
}

/** `modstream modkit entropy` */
export const command = defineModkitCommand({
  usage: '--in-bam BAM --ref FASTA [options]',
  operands: [0, 0],
  description: 'Measures the entropy of the patterns of modification, in each window of a few successive sites.',
  sections: {
    Input: INPUTS,
    Sites: ENTROPY_SITE_FLAGS,
    Windows: WINDOW_FLAGS,
    Output: OUTPUT_FLAGS,
    // Here -n is --num-positions.
    Thresholds: { ...MODKIT_THRESHOLD_FLAGS, numReads: withAliases(MODKIT_THRESHOLD_FLAGS.numReads, []) },
    Calls: { skippedBases: SKIPPED_BASES },
    CRAM: CRAM_FLAGS,
    Tuning: { threads: THREADS, verboseLogging: tuningFlag() },
  },
  examples: [
    'modstream modkit entropy --in-bam reads.bam --ref ref.fa --cpg -o entropy.bedgraph',
    'modstream modkit entropy --in-bam reads.bam --ref ref.fa --cpg --regions islands.bed -o entropy',
  ],
  async run(values, _, terminal) {
    const { inBam = [], motif, base } = values
    const outputs = outputsOf(values)
    const output = outputOf(values.outBed)
    const listener = terminal.listener(output)
    // The first example of modkit's manual names no sites.
    const namesSites = motif !== undefined || base !== undefined || values.cpg !== undefined
    if (!namesSites) listener.onNotice({ level: 'warning', message: 'no motif or base was given, so --cpg is used.' })
    const job = patternJobOf(inBam, { ...values, output })
    const options = {
      ...job.options,
      ...modkitThresholdOptionsOf(values),
      ...entropyOptionsOf(namesSites ? values : { ...values, cpg: true }),
    }
    const entropyJob = { ...job, ...outputs, options, header: values.header === true, modkitLayout: true }
    terminal.report(describeEntropy(await runEntropy(entropyJob, listener), terminal.seconds))
  },
})
