import { endingOf } from '../../jobs/format-by-name.ts'
import type { Edit } from '../../ops/editing/options.ts'
import { defineCommand } from '../command.ts'
import { runEditCommand } from '../editing-command.ts'
import { THRESHOLD_FLAGS, thresholdOptionsOf } from '../flags/calling.ts'
import {
  ADJUST_FLAGS,
  ESTIMATE_FROM_MAPPED,
  STEP_FLAGS,
  stepOptionsOf,
  TAG_FLAGS,
  UPDATE_FLAGS,
  updateOptionsOf,
} from '../flags/editing.ts'
import { choiceFlag, type Values } from '../flags/flag.ts'
import { INPUT_FLAGS } from '../flags/input.ts'
import { EDITING_LEVEL, OUTPUT_FLAGS, READ_FLAGS } from '../flags/reads.ts'
import type { Terminal } from '../terminal.ts'

const OUTPUT = {
  format: choiceFlag(['bam', 'sam'], 'Default: sam if -o has that ending, otherwise bam.', ['-O']),
  level: EDITING_LEVEL,
  ...OUTPUT_FLAGS,
}

const THRESHOLDS = { ...THRESHOLD_FLAGS, mappedOnly: ESTIMATE_FROM_MAPPED }
const SHARED_SECTIONS = { Tags: TAG_FLAGS, Output: OUTPUT, Reads: READ_FLAGS, Input: INPUT_FLAGS }

type SharedValues = Values<typeof TAG_FLAGS & typeof OUTPUT & typeof READ_FLAGS & typeof INPUT_FLAGS>

function run(edit: Edit, input: string, values: SharedValues, terminal: Terminal): Promise<void> {
  const format = values.format ?? (endingOf(values.output) === 'sam' ? 'sam' : 'bam')
  return runEditCommand(edit, input, { ...values, format }, terminal)
}

/** `modstream adjust-mods` */
export const adjustMods = defineCommand({
  usage: '[options] reads.bam',
  operands: [1, 1],
  description:
    'Writes the reads with codes removed or renamed, or with calls removed by read end, threshold or motif. At least one step is needed.',
  sections: { Steps: ADJUST_FLAGS, Thresholds: THRESHOLDS, ...SHARED_SECTIONS },
  examples: [
    'modstream adjust-mods --ignore h -o 5mC.bam reads.bam',
    'modstream adjust-mods --convert h m --cpg --edge-filter 50 -o adjusted.bam reads.bam',
  ],
  run(values, [input], terminal) {
    const options = { ...stepOptionsOf(values), ...thresholdOptionsOf(values), mappedOnly: values.mappedOnly }
    return run({ kind: 'adjust-mods', ...options }, input, values, terminal)
  },
})

/** `modstream call-mods` */
export const callMods = defineCommand({
  usage: '[options] reads.bam',
  operands: [1, 1],
  description:
    'Writes the reads with each call decided as the pileup decides it. The winning code gets the ML byte 255 and the others 0, and calls that fail are removed.',
  sections: { Thresholds: THRESHOLDS, Steps: STEP_FLAGS, ...SHARED_SECTIONS },
  examples: ['modstream call-mods --threshold 0.8 -o called.bam reads.bam'],
  run(values, [input], terminal) {
    const options = { ...stepOptionsOf(values), ...thresholdOptionsOf(values), mappedOnly: values.mappedOnly }
    return run({ kind: 'call-mods', ...options }, input, values, terminal)
  },
})

/** `modstream update-tags` */
export const updateTags = defineCommand({
  usage: '[options] reads.bam',
  operands: [1, 1],
  description:
    'Writes the reads with the old tags Mm and Ml renamed to MM and ML, and with a flag on each MM group that says what its skipped bases are.',
  sections: { Options: UPDATE_FLAGS, ...SHARED_SECTIONS },
  examples: ['modstream update-tags --no-implicit-probs -o updated.bam old.bam'],
  run(values, [input], terminal) {
    return run({ kind: 'update-tags', ...updateOptionsOf(values) }, input, values, terminal)
  },
})
