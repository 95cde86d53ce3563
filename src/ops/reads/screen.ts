import { badOption } from '../../core/errors.ts'
import { checkOptionNames, checkWholeNumbers } from '../../core/schema.ts'
import type { Items } from '../../core/stream.ts'
import type { Read } from '../../io/bam/read.ts'
import type { ReadStream } from '../../io/bam/stream.ts'
import { meanQuality } from '../molecules/mean-quality.ts'
import type { Op } from '../pipe.ts'
import { mapFragments } from './fragments.ts'

/** Limits on a read's length in bases, both inclusive. */
export interface Lengths {
  /** Default 1. */
  minLength?: number
  /** By default there is no limit. */
  maxLength?: number
}

/** The options of `screenReads`. */
export interface ScreenOptions extends Lengths {
  /** The lowest quality, as the Phred value of a read's mean error rate. A read without qualities passes. */
  minQuality?: number
}

/** Checks the limits, and returns a test of a length. A length of 0 never passes. */
export function lengthTest({ minLength = 1, maxLength }: Lengths): (length: number) => boolean {
  checkWholeNumbers({ minLength, maxLength })
  if (minLength > (maxLength ?? Infinity)) {
    throw badOption(`the least length, ${minLength}, is above the greatest, ${maxLength}`)
  }
  return length => length >= Math.max(1, minLength) && length <= (maxLength ?? Infinity)
}

/** A read whose bases all have exactly the minimum quality must not fail because of rounding. */
const QUALITY_TOLERANCE = 1e-4

/**
 * An op that keeps the reads within limits on length and quality. A pair passes only if both mates do.
 *
 * @example
 * const good = pipe(bam.reads(), screenReads({ minLength: 400, maxLength: 700, minQuality: 10 }))
 */
export function screenReads(options: ScreenOptions): Op<Items<Read>, ReadStream> {
  checkOptionNames(options, { minLength: true, maxLength: true, minQuality: true }, 'screenReads')
  const lengthPasses = lengthTest(options)
  const { minQuality = 0 } = options
  if (!(minQuality >= 0)) throw badOption('the least quality must be 0 or more')
  const passes = ({ length, qualities }: Read): boolean =>
    lengthPasses(length) && (minQuality === 0 || !qualities || meanQuality(qualities) + QUALITY_TOLERANCE >= minQuality)
  return reads => mapFragments(reads, fragment => (fragment.every(passes) ? fragment : []))
}
