import type { KnownOptions } from '../../core/schema.ts'
import {
  POSITION_OPTIONS,
  type PositionOptions,
  SCOPE_OPTIONS,
  type ScopeOptions,
  THRESHOLD_OPTIONS,
  type ThresholdOptions,
} from '../calling/options.ts'
import type { PileupOptions } from '../pileup/options.ts'

/** The options that `pileupHemi` and `entropy` share with `pileup`. Both need the `reference` and a motif. */
export interface PatternOptions
  extends ScopeOptions,
    PositionOptions,
    ThresholdOptions,
    Pick<PileupOptions, 'includeUnmapped' | 'onReport'> {
  /** Treat all the modifications of a base as one state. */
  combineMods?: boolean
}

/** This is a function so that a bundle without these ops does not keep the object. */
export function knownPatternOptions(): KnownOptions<PatternOptions> {
  return {
    ...SCOPE_OPTIONS,
    ...POSITION_OPTIONS,
    ...THRESHOLD_OPTIONS,
    includeUnmapped: true,
    combineMods: true,
    onReport: true,
  }
}
