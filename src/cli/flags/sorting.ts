import { KB, MB } from '../../core/limits.ts'
import { DEFAULT_MEMORY } from '../../jobs/bam/sort-reads.ts'
import { type Flags, text, valueFlag } from './flag.ts'
import { LEVEL } from './reads.ts'

function size(word: string): number {
  const [, number, unit] = /^(\d+(?:\.\d+)?)([KMG])(?:i?B)?$/i.exec(word) ?? []
  if (!(Number(number) > 0)) throw new Error('a size with K, M or G, such as 500M')
  return Number(number) * KB ** ('KMG'.indexOf(unit.toUpperCase()) + 1)
}

/** For a command that writes a sorted BAM. */
export const SORT_FLAGS = {
  memory: valueFlag(
    'SIZE',
    `Records to hold in memory, for all threads together, before spilling to disk. Default: ${DEFAULT_MEMORY / MB}M.`,
    size,
    ['-m'],
  ),
  tmpDir: valueFlag(
    'DIR',
    "Where to spill, uncompressed: about twice the size of the BAMs. Default: the output's folder.",
    text,
    ['-T'],
  ),
  level: LEVEL,
} satisfies Flags
