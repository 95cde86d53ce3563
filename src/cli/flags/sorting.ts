import { KB, MB } from '../../core/limits.ts'
import { DEFAULT_MEMORY } from '../../jobs/bam/sort-reads.ts'
import { type Flags, text, valueFlag } from './flag.ts'
import { LEVEL } from './reads.ts'

/** Converts a size such as 500M, 1.5G or 2GiB to bytes. */
function parseMemorySize(word: string): number {
  const match = /^(\d+(?:\.\d+)?)([KMG])(?:i?B)?$/i.exec(word)
  if (!match || Number(match[1]) === 0) throw new Error('a size with K, M or G, such as 500M')
  const [, amount, unit] = match
  const power = 'KMG'.indexOf(unit.toUpperCase()) + 1
  return Number(amount) * KB ** power
}

/** The flags of a command that writes a sorted BAM. */
export const SORT_FLAGS = {
  memory: valueFlag(
    'SIZE',
    `Records to hold in memory, for all threads together, before spilling to disk. Default: ${DEFAULT_MEMORY / MB}M.`,
    parseMemorySize,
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
