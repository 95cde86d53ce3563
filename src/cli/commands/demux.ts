import { countWithNoun } from '../../core/numbers.ts'
import { sizeThreadPool } from '../../io/node/zlib.ts'
import { runDemux } from '../../jobs/demux/job.ts'
import { describeSamples } from '../basecall-report.ts'
import { defineCommand } from '../command.ts'
import { BARCODE_FLAGS, DORADO, DORADO_ARG } from '../flags/dorado.ts'
import { required, text, toggle, valueFlag } from '../flags/flag.ts'
import { INPUT_FLAGS, inputsOf } from '../flags/input.ts'
import { runInterruptibly } from '../stopping.ts'

const OPTIONS = {
  outDir: required(valueFlag('DIR', 'The folder for the BAMs.', text, ['-o', '--output-dir'])),
  noTrim: toggle('Leave the barcodes on the reads that dorado classifies. Aligned reads are never trimmed.'),
  dorado: DORADO,
  doradoArg: DORADO_ARG,
}

/** `modstream demux` */
export const command = defineCommand({
  usage: '[options] --out-dir OUT reads.bam...',
  operands: [1, Infinity],
  description:
    'Writes a BAM for each barcode or alias, and unclassified.bam. Reads that have a barcode need no dorado; with --kit-name, it classifies the others. Aligned reads come out sorted and indexed.',
  sections: { Options: OPTIONS, Barcodes: BARCODE_FLAGS, Input: INPUT_FLAGS },
  examples: [
    'modstream demux --out-dir samples calls.bam',
    'modstream demux --kit-name SQK-RBK114-96 --sample-sheet sheet.csv --out-dir samples calls.bam',
  ],
  async run(values, operands, terminal) {
    const { outDir = '', kitName, sampleSheet, barcodeBothEnds, noTrim, dorado, doradoArg } = values
    const inputs = inputsOf(operands, values)
    const job = { inputs, outDir, kitName, sampleSheet, barcodeBothEnds, noTrim, dorado, doradoArgs: doradoArg }
    sizeThreadPool(inputs.threads)
    const { samples, classified } = await runInterruptibly(terminal, signal => runDemux({ ...job, signal }, terminal))
    const reads = samples.reduce((sum, sample) => sum + sample.reads, 0)
    const doradoNote = classified > 0 ? `, with dorado for ${countWithNoun(classified, 'read')},` : ''
    terminal.report([
      `Split ${countWithNoun(reads, 'read')}${doradoNote} in ${terminal.seconds.toFixed(1)} s.`,
      ...describeSamples(samples),
    ])
  },
})
