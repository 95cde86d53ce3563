import { badOption } from '../../core/errors.ts'
import { refuseUnknown, wholeNumbers } from '../../core/known-options.ts'
import type { Items } from '../../core/stream.ts'
import type { Read } from '../../io/bam/read.ts'
import type { ReadStream } from '../../io/bam/stream.ts'
import { meanQuality } from '../molecules/mean-quality.ts'
import type { Op } from '../pipe.ts'
import { mapFragments } from './fragments.ts'

export interface Lengths {
  /** Default 1. */
  minLength?: number
  maxLength?: number
}

export interface ScreenOptions extends Lengths {
  /** The Phred value of a read's mean error rate. A read without qualities passes. */
  minQuality?: number
}

export function lengthTest({ minLength = 1, maxLength }: Lengths): (length: number) => boolean {
  wholeNumbers({ minLength, maxLength })
  if (minLength > (maxLength ?? Infinity))
    throw badOption(`the least length, ${minLength}, is above the greatest, ${maxLength}`)
  return length => length >= Math.max(1, minLength) && length <= (maxLength ?? Infinity)
}

/** A mean of equal qualities must not fall short of them by rounding. */
const ROUNDING = 1e-4

/** Keeps the reads of some length and quality. A pair passes only if both mates do. */
export function screenReads(options: ScreenOptions): Op<Items<Read>, ReadStream> {
  refuseUnknown(options, { minLength: true, maxLength: true, minQuality: true }, 'screenReads')
  const [fits, { minQuality = 0 }] = [lengthTest(options), options]
  if (!(minQuality >= 0)) throw badOption('the least quality must be 0 or more')
  const passes = ({ length, qualities }: Read): boolean =>
    fits(length) && (minQuality === 0 || !qualities || meanQuality(qualities) + ROUNDING >= minQuality)
  return reads => mapFragments(reads, fragment => (fragment.every(passes) ? fragment : []))
}
