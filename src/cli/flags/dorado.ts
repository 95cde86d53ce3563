// The flags of the commands that run dorado or minimap2.
import { choiceFlag, type Flags, passThroughFlag, text, toggle, valueFlag } from './flag.ts'

/** `--dorado` */
export const DORADO = valueFlag('PATH', 'The dorado program. Default: the one on PATH.', text)
/** `--minimap2` */
export const MINIMAP2 = valueFlag('PATH', 'The minimap2 program. Default: the one on PATH.', text)
/** `--aligner`, which chooses between the two programs. */
export const ALIGNER = choiceFlag(
  ['dorado', 'minimap2'],
  'Default: the one whose path is given; else dorado, if it is on PATH.',
)
/** `--dorado-arg` */
export const DORADO_ARG = passThroughFlag('A further argument for dorado, such as --chunksize=5000.')
/** `--mm2-opts`, whose value is one word that may start with a dash. */
export const MM2_OPTS = { ...valueFlag("'OPTIONS'", "minimap2's options, in quotes.", text), verbatim: true }

/** The flags for splitting reads by barcode. */
export const BARCODE_FLAGS = {
  kitName: valueFlag('KIT', 'The barcoding kit, such as SQK-RBK114-96.', text, ['--kit']),
  sampleSheet: valueFlag('CSV', 'Gives barcodes their aliases. It may be as Excel saves it.', text),
  barcodeBothEnds: toggle('A read must have its barcode at both ends.'),
} satisfies Flags
