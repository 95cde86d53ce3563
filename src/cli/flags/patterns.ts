// The flags that `entropy` and `pileup-hemi` share with their modkit forms.
import type { ReadsJob } from '../../jobs/job.ts'
import type { Motif } from '../../ops/motif.ts'
import {
  DEFAULT_ENTROPY_COVERAGE,
  DEFAULT_NUM_POSITIONS,
  DEFAULT_WINDOW_SIZE,
  type EntropyOptions,
} from '../../ops/patterns/entropy-options.ts'
import type { PatternOptions } from '../../ops/patterns/options.ts'
import { POSITION_FLAGS } from './calling.ts'
import { type Flags, positiveInteger, repeatableFlag, toggle, type Values, valueFlag, wholeNumber } from './flag.ts'
import { pileupJobOf } from './sites.ts'

function motifOfBase(word: string): Motif {
  if (!/^[ACGT]$/i.test(word)) throw new Error('A, C, G or T')
  return { sequence: word.toUpperCase(), offset: 0 }
}

export const COMBINE_STATES = toggle('Treat all the modifications of a base as one state.')

/** Which sites windows are made of. */
export const ENTROPY_SITE_FLAGS = {
  motif: POSITION_FLAGS.motif,
  cpg: toggle('The same as --motif CG 0 --combine-strands.'),
  base: repeatableFlag(['BASE'], 'Every such base: --base A is the same as --motif A 0.', motifOfBase),
  combineStrands: toggle('Count the reads of both strands together. Palindromic motifs only.'),
  mask: POSITION_FLAGS.mask,
} satisfies Flags

export const ENTROPY_WINDOW_FLAGS = {
  numPositions: valueFlag('N', `Successive sites in a window. Default: ${DEFAULT_NUM_POSITIONS}.`, positiveInteger),
  windowSize: valueFlag('N', `The most bases that a window spans. Default: ${DEFAULT_WINDOW_SIZE}.`, positiveInteger),
  minCoverage: valueFlag(
    'N',
    `A window fails unless each site has a passing call in this many reads. Default: ${DEFAULT_ENTROPY_COVERAGE}.`,
    positiveInteger,
  ),
  maxFilteredPositions: valueFlag(
    'N',
    'Leave a read out of a window if more sites than this lack a passing call. Default: half of --num-positions.',
    wholeNumber,
  ),
  dropZeros: toggle('Do not write the windows whose entropy is 0. The statistics of regions still count them.'),
} satisfies Flags

/** As `pileupJobOf`, without the options that only a plain pileup has. */
export function patternJobOf(...args: Parameters<typeof pileupJobOf>): ReadsJob & { options: PatternOptions } {
  const job = pileupJobOf(...args)
  const { modifiedBases, combineStrands, preset, ...options } = job.options
  return { ...job, options }
}

/** The library's options for the two tables of `entropy`'s flags. */
export function entropyOptionsOf(
  values: Values<typeof ENTROPY_SITE_FLAGS & typeof ENTROPY_WINDOW_FLAGS>,
): Omit<EntropyOptions, 'regions'> {
  const { motif = [], base = [], cpg, combineStrands } = values
  const { numPositions, windowSize, minCoverage, maxFilteredPositions, dropZeros } = values
  const motifs = [...motif, ...base]
  return { motifs, cpg, combineStrands, numPositions, windowSize, minCoverage, maxFilteredPositions, dropZeros }
}
