import { cigarLength, cigarOperation, HARD_CLIP, SOFT_CLIP } from '../../io/bam/cigar.ts'
import { NON_PRIMARY } from '../../io/bam/flags.ts'
import type { Read } from '../../io/bam/read.ts'
import { overlapsAny } from '../../io/genome/intervals.ts'
import { toReference, UNALIGNED } from '../../modbam/alignment.ts'
import type { ReadCalls } from '../../modbam/calls.ts'
import { occurrences } from '../../modbam/implied.ts'
import type { Track } from '../../modbam/track.ts'
import type { Scope } from '../calling/scope.ts'

/** The index of a call that its track does not list. */
export const IMPLIED = -1

/** One called base of one track. */
export interface CalledBase {
  track: Track
  /** Among the track's listed calls, or `IMPLIED`. */
  index: number
  /** Along SEQ as stored. */
  position: number
  /** The reference position, or `UNALIGNED`. */
  reference: number
}

/** The numbers of soft-clipped bases at the left and the right of SEQ. */
export function softClips(read: Read): [left: number, right: number] {
  const { view, cigarAt, cigarEnd, mapped } = read
  /** The length of the soft clip at one end of the CIGAR, which may lie behind a hard clip. */
  function clipFrom(firstWordAt: number, step: number): number {
    for (let wordAt = firstWordAt; wordAt >= cigarAt && wordAt < cigarEnd; wordAt += step) {
      const word = view.getUint32(wordAt, true)
      if (cigarOperation(word) === SOFT_CLIP) return cigarLength(word)
      if (cigarOperation(word) !== HARD_CLIP) break
    }
    return 0
  }
  return mapped ? [clipFrom(cigarAt, 4), clipFrom(cigarEnd - 4, -4)] : [0, 0]
}

/** The called bases that are in scope, for the read that `calls` has just loaded, in the order of sequencing. */
export function findCalledBases(read: Read, calls: ReadCalls, scope: Scope, withImplied: boolean): CalledBase[] {
  const [left, right] = read.flag & NON_PRIMARY ? softClips(read) : [0, 0]
  const calledBases: CalledBase[] = []
  for (const track of calls.tracks) {
    const includesImplied = track.implicit && withImplied
    const positions = includesImplied
      ? occurrences(track.readBase, read.reverse)
      : track.positions.subarray(0, track.count)
    const references = new Int32Array(positions.length)
    toReference(read, positions, positions.length, references)
    const intervals = scope.intervalsUnder(read, track)
    let nextListed = 0
    for (let i = 0; i < positions.length; i++) {
      const position = positions[i]
      const reference = references[i]
      const isListed = nextListed < track.count && track.positions[nextListed] === position
      const index = isListed ? nextListed : IMPLIED
      if (isListed) nextListed++
      // The clipped part of a secondary or supplementary record belongs to the read's other alignments.
      if (position < left || position >= read.length - right) continue
      if (reference === UNALIGNED && !scope.settings.unaligned) continue
      if (intervals && !overlapsAny(intervals, reference, reference + 1)) continue
      if (index === IMPLIED && calls.dropped.some(([start, end]) => position >= start && position < end)) continue
      calledBases.push({ track, index, position, reference })
    }
  }
  return calledBases.sort(read.reverse ? (a, b) => b.position - a.position : (a, b) => a.position - b.position)
}
