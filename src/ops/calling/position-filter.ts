import { NO_BYTES } from '../../core/bytes.ts'
import type { Read } from '../../io/bam/read.ts'
import { overlapsAny } from '../../io/genome/intervals.ts'
import { UNALIGNED } from '../../modbam/alignment.ts'
import type { Track } from '../../modbam/track.ts'
import { referenceBits } from '../motif.ts'
import type { Scope } from './scope.ts'

/** Whether the call of a track at a reference position, or at `UNALIGNED`, is wanted. */
export type PositionTest = (track: Track, position: number) => boolean

/** Applies motifs and excluded intervals to the calls of single reads. */
export class PositionFilter {
  private readonly scope: Scope
  private readonly bitsOf: Uint8Array

  /** Undefined if every position is wanted. */
  static of(scope: Scope): PositionFilter | undefined {
    const { motifs, excluded } = scope.settings
    return motifs.length > 0 || excluded ? new PositionFilter(scope) : undefined
  }

  private constructor(scope: Scope) {
    this.scope = scope
    this.bitsOf = referenceBits(scope.settings.options.mask === true)
  }

  /** Await this before the read's calls are loaded, since they hold only until the next await. */
  async testFor(read: Read): Promise<PositionTest> {
    const { scope, bitsOf } = this
    const { motifs, options } = scope.settings
    const excluded = scope.excludedIntervals(read.contigId)
    const flank = Math.max(0, ...motifs.map(motif => motif.length))
    const start = Math.max(0, read.start - flank)
    let letters: Uint8Array = NO_BYTES
    if (motifs.length > 0 && options.reference) {
      scope.checkReference(read.contigId)
      letters = await options.reference.bases(read.contig as string, start, read.end + flank)
    }
    return (track, position) => {
      if (position === UNALIGNED) return motifs.length === 0
      const isPlus = read.reverse === track.opposite
      if (excluded && overlapsAny(isPlus ? excluded.plus : excluded.minus, position, position + 1)) return false
      return (
        motifs.length === 0 || motifs.some(motif => motif.matches(letters, position - start, isPlus ? 0 : 1, bitsOf))
      )
    }
  }
}
