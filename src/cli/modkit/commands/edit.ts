import { cramOptionsOf } from '../../../jobs/cram-options.ts'
import type { Edit } from '../../../ops/editing/options.ts'
import { runEditCommand } from '../../editing-command.ts'
import {
  ADJUST_FLAGS,
  ESTIMATE_FROM_MAPPED,
  STEP_FLAGS,
  stepOptionsOf,
  TAG_FLAGS,
  UPDATE_FLAGS,
  updateOptionsOf,
} from '../../flags/editing.ts'
import { toggle, type Values } from '../../flags/flag.ts'
import { CRAM_FLAGS } from '../../flags/input.ts'
import type { Terminal } from '../../terminal.ts'
import { defineModkitCommand } from '../command.ts'
import { inputOf, MODKIT_THRESHOLD_FLAGS, modkitThresholdOptionsOf, outputOf, THREADS, withAliases } from '../flags.ts'

const OPTIONS = {
  outputSam: toggle('Write SAM instead of BAM.'),
  ff: withAliases(TAG_FLAGS.strict, []),
  skippedBases: TAG_FLAGS.skippedBases,
  threads: THREADS,
  ...CRAM_FLAGS,
}

function run(edit: Edit, operands: string[], values: Values<typeof OPTIONS>, terminal: Terminal): Promise<void> {
  const [input, output] = operands
  const { outputSam, ff, skippedBases, threads } = values
  const format = outputSam ? 'sam' : 'bam'
  return runEditCommand(
    edit,
    inputOf(input),
    { format, output: outputOf(output), strict: ff, skippedBases, threads, ...cramOptionsOf(values) },
    terminal,
  )
}

/** `modstream modkit adjust-mods` */
export const adjustMods = defineModkitCommand({
  usage: '[options] IN_BAM OUT_BAM',
  operands: [2, 2],
  description: 'Writes the reads with codes removed or renamed, or with calls removed by read end, threshold or motif.',
  sections: {
    Steps: ADJUST_FLAGS,
    Thresholds: {
      ...MODKIT_THRESHOLD_FLAGS,
      samplingFrac: withAliases(MODKIT_THRESHOLD_FLAGS.samplingFrac, []),
      mappedOnly: ESTIMATE_FROM_MAPPED,
    },
    // In this sub-command alone, modkit's -f is --ff and not --sampling-frac.
    Options: { ...OPTIONS, ff: withAliases(OPTIONS.ff, ['-f']) },
  },
  refused: { '--mode': 'The flags of MM groups are set by modkit update-tags --mode.' },
  examples: ['modstream modkit adjust-mods reads.bam 5mC.bam --ignore h'],
  run(values, operands, terminal) {
    const options = { ...stepOptionsOf(values), ...modkitThresholdOptionsOf(values), mappedOnly: values.mappedOnly }
    return run({ kind: 'adjust-mods', ...options }, operands, values, terminal)
  },
})

/** `modstream modkit call-mods` */
export const callMods = defineModkitCommand({
  usage: '[options] IN_BAM OUT_BAM',
  operands: [2, 2],
  description: 'Writes the reads with each call decided: 255 for the winning code, and 0 for the others.',
  sections: { Thresholds: MODKIT_THRESHOLD_FLAGS, Steps: STEP_FLAGS, Options: OPTIONS },
  examples: ['modstream modkit call-mods reads.bam called.bam --filter-threshold 0.8'],
  run(values, operands, terminal) {
    const options = { ...stepOptionsOf(values), ...modkitThresholdOptionsOf(values) }
    return run({ kind: 'call-mods', ...options }, operands, values, terminal)
  },
})

/** `modstream modkit update-tags` */
export const updateTags = defineModkitCommand({
  usage: '[options] IN_BAM OUT_BAM',
  operands: [2, 2],
  description: 'Writes the reads with Mm and Ml renamed to MM and ML, and with a flag on each MM group.',
  sections: { Options: { ...UPDATE_FLAGS, ...OPTIONS } },
  examples: ['modstream modkit update-tags old.bam updated.bam --no-implicit-probs'],
  run(values, operands, terminal) {
    return run({ kind: 'update-tags', ...updateOptionsOf(values) }, operands, values, terminal)
  },
})
