import { withCommas } from '../../core/numbers.ts'
import { sizeThreadPool } from '../../io/node/zlib.ts'
import { runAlign } from '../../jobs/align/job.ts'
import { defineCommand } from '../command.ts'
import { ALIGNER, DORADO, MINIMAP2, MM2_OPTS } from '../flags/dorado.ts'
import { text, valueFlag } from '../flags/flag.ts'
import { INPUT_FLAGS, inputsOf } from '../flags/input.ts'
import { refuseBamOnTerminal } from '../flags/reads.ts'
import { SORT_FLAGS } from '../flags/sorting.ts'
import { describeRecords } from '../report.ts'
import { runInterruptibly } from '../stopping.ts'

const OPTIONS = {
  output: valueFlag('FILE', 'Write here, with an index beside it, instead of to stdout.', text, ['-o']),
  aligner: ALIGNER,
  dorado: DORADO,
  minimap2: MINIMAP2,
  preset: valueFlag(
    'NAME',
    "minimap2's preset, such as splice. Default: map-hifi for PacBio; else map-ont, or dorado's lr:hq.",
    text,
    ['-x'],
  ),
  mm2Opts: MM2_OPTS,
  ...SORT_FLAGS,
}

/** `modstream align` */
export const command = defineCommand({
  usage: '[options] ref.fa reads.bam...',
  operands: [2, Infinity],
  needs: 'a reference and reads',
  description:
    'Aligns the reads of BAM, CRAM or SAM files with dorado aligner or minimap2, into one sorted BAM. Their tags are kept, and MM, ML and MN fit on every record that has them. Reads that are aligned already are aligned again.',
  sections: { Options: OPTIONS, Input: INPUT_FLAGS },
  examples: [
    'modstream align -o aligned.bam ref.fa calls.bam',
    'modstream align --aligner minimap2 --preset splice -o rna.bam genome.fa bam_pass/',
  ],
  async run(values, [reference, ...bams], terminal) {
    const { output, aligner, dorado, minimap2, preset, mm2Opts, memory, tmpDir, level } = values
    refuseBamOnTerminal(output)
    const inputs = inputsOf(bams, values)
    const job = {
      inputs,
      reference,
      output,
      aligner,
      dorado,
      minimap2,
      preset,
      mm2Options: mm2Opts,
      memory,
      tmpDir,
      level,
    }
    sizeThreadPool(inputs.threads)
    const report = await runInterruptibly(terminal, signal => runAlign({ ...job, signal }, terminal))
    const alignedReads = `${withCommas(report.mapped)} of ${withCommas(report.counted)} reads`
    const outcome = `and with ${report.aligner} aligned ${alignedReads}`
    const lines = describeRecords(report, terminal.seconds, outcome)
    if (report.index) lines.push(`Wrote ${output} and ${report.index}.`)
    terminal.report(lines)
  },
})
