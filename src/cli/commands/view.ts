import { isatty } from 'node:tty'
import { badOption } from '../../core/errors.ts'
import { DEFAULT_LEVEL } from '../../io/node/bgzip.ts'
import { endingOf } from '../../jobs/format-by-name.ts'
import { runView } from '../../jobs/view.ts'
import { READ_FORMATS, type ReadFormat } from '../../ops/reads/format.ts'
import { defineCommand } from '../command.ts'
import { choiceFlag, toggle } from '../flags/flag.ts'
import { INPUT_FLAGS } from '../flags/input.ts'
import { LEVEL, OUTPUT_FLAGS, READ_FLAGS, readsJobOf, refuseBamOnTerminal } from '../flags/reads.ts'
import { describeRecords } from '../report.ts'

const OPTIONS = {
  format: choiceFlag(
    READ_FORMATS,
    "Default: by -o's ending, or else sam. FASTQ has primary records as sequenced, and keeps MM, ML and MN.",
    ['-O', '--output-fmt'],
  ),
  bam: toggle('The same as --format bam.', ['-b']),
  count: toggle('Only count the records.', ['-c']),
  noHeader: toggle("Leave out SAM's header."),
  headerOnly: toggle('Write only the header.', ['-H']),
  withHeader: toggle("Changes nothing; it lets samtools' command lines work.", ['-h']),
  level: LEVEL,
  ...OUTPUT_FLAGS,
}

function formatOf(output: string | undefined): ReadFormat {
  const ending = endingOf(output)
  return READ_FORMATS.find(format => format === (ending === 'fq' ? 'fastq' : ending)) ?? 'sam'
}

/** `modstream view` */
export const command = defineCommand({
  usage: '[options] [reads.bam]',
  operands: [0, 1],
  description: 'Writes the records that pass the read filters, or counts them. Without a file it reads stdin.',
  sections: { Options: OPTIONS, Reads: READ_FLAGS, Input: INPUT_FLAGS },
  examples: [
    'modstream view --count --exclude-flags SECONDARY,SUPPLEMENTARY reads.bam',
    'modstream view --region chr20 --mapq-filter 20 -o chr20.bam reads.bam',
    'modstream view --format fastq reads.bam | minimap2 -a -y -Y ref.fa - | modstream sort -o aligned.bam -',
  ],
  async run(values, [name], terminal) {
    const { count, noHeader, headerOnly, output } = values
    const format = values.bam ? 'bam' : (values.format ?? formatOf(output))
    const isBam = format === 'bam' && !count
    if (name === undefined && isatty(0)) throw badOption('no BAM was given', 'Name a file, or pipe one in.')
    if (values.bam && (values.format ?? 'bam') !== 'bam') {
      throw badOption(`-b and --format ${values.format} cannot be used together`)
    }
    if (noHeader && (headerOnly || isBam)) throw badOption('--no-header is for the records of SAM')
    if (isBam) refuseBamOnTerminal(output)
    const job = {
      ...readsJobOf([name ?? '-'], values, isBam || undefined),
      level: isBam ? (values.level ?? DEFAULT_LEVEL) : undefined,
    }
    const counts = await runView({ ...job, format, count, noHeader, headerOnly }, terminal.listener(output))
    if (!headerOnly) terminal.report(describeRecords(counts, terminal.seconds))
  },
})
