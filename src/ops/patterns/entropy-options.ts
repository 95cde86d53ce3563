import { badOption } from '../../core/errors.ts'
import { optionName } from '../../core/option-spelling.ts'
import { checkOptionNames, checkWholeNumbers, type KnownOptions } from '../../core/schema.ts'
import type { BedInterval } from '../../io/bed.ts'
import { checkedIntervals, noReference } from '../calling/options.ts'
import { pileupSettings, type Settings } from '../pileup/options.ts'
import { knownPatternOptions, type PatternOptions } from './options.ts'

/** The options of `entropy` and `regionEntropy`. */
export interface EntropyOptions extends PatternOptions {
  /** The motif CG, offset 0, with `combineStrands`. */
  cpg?: boolean
  /** Count the reads of both strands together. The motifs must be palindromic. */
  combineStrands?: boolean
  /** The number of successive sites in a window. Default 4. */
  numPositions?: number
  /** The most bases that a window may span. Default 50. */
  windowSize?: number
  /** A window fails unless each of its sites has a passing call in this many reads. Default 3. */
  minCoverage?: number
  /** A read is left out of a window if more sites than this lack a passing call. Default: half of `numPositions`. */
  maxFilteredPositions?: number
  /** Leave out the windows whose entropy is 0. The statistics of regions still count them. */
  dropZeros?: boolean
  /** Only the windows that lie wholly in one of these, whatever its strand. They have no bearing on the threshold. */
  regions?: readonly BedInterval[]
}

/** The options that say what a window is, with their defaults. They are plain data, for another thread. */
export interface WindowRules {
  numPositions: number
  windowSize: number
  minCoverage: number
  maxFilteredPositions: number
  dropZeros: boolean
  regions: readonly BedInterval[] | undefined
}

export const DEFAULT_NUM_POSITIONS = 4
export const DEFAULT_WINDOW_SIZE = 50
export const DEFAULT_ENTROPY_COVERAGE = 3
/** Patterns are walked by recursion, one level for each site. No depth of reads could fill a longer window anyway. */
export const MAX_NUM_POSITIONS = 1000

function checkWindowRules({ numPositions, windowSize, minCoverage, maxFilteredPositions }: WindowRules): void {
  checkWholeNumbers({ numPositions, windowSize, minCoverage }, 1)
  checkWholeNumbers({ maxFilteredPositions })
  const positions = `${optionName('numPositions')} (${numPositions})`
  if (numPositions > MAX_NUM_POSITIONS) throw badOption(`${positions} can be at most ${MAX_NUM_POSITIONS}`)
  if (windowSize < numPositions) {
    throw badOption(`${optionName('windowSize')} (${windowSize}) is too small to hold ${positions} sites`)
  }
  if (maxFilteredPositions >= numPositions) {
    throw badOption(`${optionName('maxFilteredPositions')} must be less than ${positions}`)
  }
}

/** Checks the options, and splits them in two. Pass `hasReference` to check them before opening the reference. */
export function entropySettings(
  options: EntropyOptions,
  hasReference = options?.reference !== undefined,
): { settings: Settings; rules: WindowRules } {
  const known: KnownOptions<EntropyOptions> = {
    ...knownPatternOptions(),
    combineStrands: true,
    numPositions: true,
    windowSize: true,
    minCoverage: true,
    maxFilteredPositions: true,
    dropZeros: true,
    regions: true,
  }
  checkOptionNames(options, known, 'entropy')
  const {
    numPositions = DEFAULT_NUM_POSITIONS,
    windowSize = DEFAULT_WINDOW_SIZE,
    minCoverage = DEFAULT_ENTROPY_COVERAGE,
    maxFilteredPositions = Math.floor(numPositions / 2),
    dropZeros = false,
    regions,
    ...pileupOptions
  } = options
  const rules = { numPositions, windowSize, minCoverage, maxFilteredPositions, dropZeros, regions }
  checkWindowRules(rules)
  checkedIntervals(regions, 'regions')
  if (!options.cpg && !options.motifs?.length) {
    throw badOption('entropy needs a motif', `Add ${optionName('cpg')} or ${optionName('motifs', '--motif')}.`)
  }
  if (!hasReference) throw noReference('motifs')
  const combineStrands = options.combineStrands ?? options.cpg
  return { settings: pileupSettings({ ...pileupOptions, combineStrands }, hasReference), rules }
}
