import { countWithNoun } from '../../core/numbers.ts'
import { isStdout } from '../../io/node/output-files.ts'
import { sizeThreadPool } from '../../io/node/zlib.ts'
import { runReport } from '../../jobs/report/job.ts'
import { defineCommand } from '../command.ts'
import { CALL_FLAGS, REFERENCE } from '../flags/calling.ts'
import { FIXED_THRESHOLD_FLAGS, fixedThresholdOf } from '../flags/fixed-threshold.ts'
import { text, toggle, valueFlag } from '../flags/flag.ts'
import { INPUT_FLAGS, inputsOf, splitReferenceAndBams } from '../flags/input.ts'
import { MOTIF_FLAGS, motifSettingsOf } from '../flags/motifs.ts'

const DEFAULT_OUTPUT = 'report.html'

const OPTIONS = {
  output: valueFlag('FILE', `Write here. Default: stdout, or ${DEFAULT_OUTPUT} if that is a terminal.`, text, ['-o']),
  title: valueFlag('TEXT', "The page's heading. Default: the BAM's name.", text),
  ref: REFERENCE,
  ...FIXED_THRESHOLD_FLAGS,
  skippedBases: CALL_FLAGS.skippedBases,
  dropDuplexParents: CALL_FLAGS.dropDuplexParents,
  noMotifs: toggle('Do not search for motifs, although there is a reference.'),
}

/** `modstream report` */
export const command = defineCommand({
  usage: '[options] [ref.fa] reads.bam...',
  operands: [1, Infinity],
  description:
    'Writes one HTML page, which works offline, on the reads, the run, the barcodes, the alignments and the modification calls. With a reference it has the motifs too. The reads may be unaligned or unsorted; sections without data are left out.',
  sections: { Options: OPTIONS, 'Motif search': MOTIF_FLAGS, Input: INPUT_FLAGS },
  examples: ['modstream report -o report.html calls.bam', 'modstream report -o report.html ref.fa aligned.bam'],
  async run(values, operands, terminal) {
    const { output = process.stdout.isTTY ? DEFAULT_OUTPUT : undefined, title, ref, noMotifs } = values
    const { bams, ...reference } = splitReferenceAndBams(operands, ref)
    const inputs = { ...inputsOf(bams, values), ...reference }
    const { skippedBases, dropDuplexParents } = values
    const calling = { threshold: fixedThresholdOf(values), skippedBases, dropDuplexParents }
    sizeThreadPool(inputs.threads - 1)
    const { reads } = await runReport(
      { inputs, output, title, calling, motifs: noMotifs ? undefined : motifSettingsOf(values) },
      terminal,
    )
    terminal.report([
      `Wrote ${isStdout(output) ? 'the report' : output} on ${countWithNoun(reads, 'read')} in ${terminal.seconds.toFixed(1)} s.`,
    ])
  },
})
