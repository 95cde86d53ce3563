import { type Flags, one, text, toggle, whole } from './flags.ts'

/** How any command reads its BAM. */
export const INPUT_FLAGS = {
  index: one('FILE', 'The BAI or CSI index, if it is not beside the BAM. None is needed.', text),
  threads: one('N', 'Threads to use. Default: the available cores.', word => whole(word, 1), ['-t']),
  allowTruncated: toggle('Read what is whole of a file that was cut short, with a warning.'),
} satisfies Flags
