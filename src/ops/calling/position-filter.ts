import { NO_BYTES } from '../../core/bytes.ts'
import { optionName } from '../../core/option-spelling.ts'
import type { Read } from '../../io/bam/read.ts'
import { overlapsAny } from '../../io/genome/intervals.ts'
import { UNALIGNED } from '../../modbam/alignment.ts'
import type { Track } from '../../modbam/track.ts'
import { complementBits, type MotifPattern, referenceBits } from '../motif.ts'
import { type CallingSettings, callingSettings, noReference, perCallSettings } from './options.ts'
import type { Scope } from './scope.ts'

/** Whether the call of a track at a reference position, or at `UNALIGNED`, is wanted. */
export type PositionTest = (track: Track, position: number) => boolean

/** How one op departs from the usual meaning of the options on positions. */
export interface PositionRules {
  /** Keep only the calls whose base is the reference's, on the strand of the call. */
  matchedOnly?: boolean
  /** The motifs select nothing. */
  keepsOutsideMotifs?: boolean
}

/** Applies motifs, matching bases and excluded intervals to the calls of single reads. */
export class PositionFilter {
  private readonly scope: Scope
  private readonly motifs: readonly MotifPattern[]
  private readonly matchedOnly: boolean
  private readonly bitsOf: Uint8Array

  /** Undefined if every position is wanted. */
  static of(scope: Scope, { matchedOnly = false, keepsOutsideMotifs }: PositionRules = {}): PositionFilter | undefined {
    const motifs = keepsOutsideMotifs ? [] : scope.settings.motifs
    const selects = motifs.length > 0 || matchedOnly || scope.settings.excluded
    return selects ? new PositionFilter(scope, motifs, matchedOnly) : undefined
  }

  private constructor(scope: Scope, motifs: readonly MotifPattern[], matchedOnly: boolean) {
    this.scope = scope
    this.motifs = motifs
    this.matchedOnly = matchedOnly
    this.bitsOf = referenceBits(scope.settings.options.mask === true)
  }

  /** Await this before the read's calls are loaded, since they hold only until the next await. */
  async testFor(read: Read): Promise<PositionTest> {
    const { scope, motifs, matchedOnly, bitsOf } = this
    const { reference } = scope.settings.options
    const needsReference = motifs.length > 0 || matchedOnly
    const excluded = scope.excludedIntervals(read.contigId)
    const flank = Math.max(0, ...motifs.map(motif => motif.length))
    const start = Math.max(0, read.start - flank)
    let letters: Uint8Array = NO_BYTES
    if (needsReference && reference) {
      scope.checkReference(read.contigId)
      letters = await reference.bases(read.contig as string, start, read.end + flank)
    }
    return (track, position) => {
      if (position === UNALIGNED) return !needsReference
      const isPlus = read.reverse === track.opposite
      if (excluded && overlapsAny(isPlus ? excluded.plus : excluded.minus, position, position + 1)) return false
      if (matchedOnly) {
        const calledBit = 1 << track.base
        if (bitsOf[letters[position - start]] !== (isPlus ? calledBit : complementBits(calledBit))) return false
      }
      return (
        motifs.length === 0 || motifs.some(motif => motif.matches(letters, position - start, isPlus ? 0 : 1, bitsOf))
      )
    }
  }
}

/** The settings of an op on single calls that also has the option `matchedOnly`. */
export function matchingSettings(
  options: Parameters<typeof perCallSettings>[0] & { matchedOnly?: boolean; mappedOnly?: boolean },
): CallingSettings {
  if (!options.matchedOnly) return perCallSettings(options, options.mappedOnly)
  if (!options.reference) throw noReference(`the matching bases of ${optionName('matchedOnly')}`)
  return callingSettings(options, false)
}
