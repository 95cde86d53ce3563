import { HARD_CLIP, SOFT_CLIP } from '../../io/bam/cigar.ts'
import { NON_PRIMARY } from '../../io/bam/flags.ts'
import type { Read } from '../../io/bam/read.ts'
import { touches } from '../../io/genome/intervals.ts'
import { toReference, UNALIGNED } from '../../modbam/alignment.ts'
import type { ReadCalls } from '../../modbam/calls.ts'
import { occurrences } from '../../modbam/implied.ts'
import type { Track } from '../../modbam/track.ts'
import type { Scope } from '../calling/scope.ts'

/** The index of a call that its track does not list. */
export const IMPLIED = -1

/** One called base of one track. */
export interface Entry {
  track: Track
  /** Among the track's listed calls, or `IMPLIED`. */
  index: number
  /** Along SEQ as stored. */
  position: number
  reference: number
}

/** Soft-clipped bases at the left and right of SEQ. */
export function clipsOf(read: Read): [left: number, right: number] {
  const { view, cigarAt, cigarEnd, mapped } = read
  function clipFrom(first: number, step: number): number {
    let at = first
    while (at >= cigarAt && at < cigarEnd && (view.getUint32(at, true) & 15) === HARD_CLIP) at += step
    const word = at >= cigarAt && at < cigarEnd ? view.getUint32(at, true) : 0
    return (word & 15) === SOFT_CLIP ? word >>> 4 : 0
  }
  return mapped ? [clipFrom(cigarAt, 4), clipFrom(cigarEnd - 4, -4)] : [0, 0]
}

/** The calls in scope of the read that `calls` has just loaded, along the read as sequenced. */
export function entriesOf(read: Read, calls: ReadCalls, scope: Scope, withImplied: boolean): Entry[] {
  const [left, right] = read.flag & NON_PRIMARY ? clipsOf(read) : [0, 0]
  const entries: Entry[] = []
  for (const track of calls.tracks) {
    const implied = track.implicit && withImplied
    const positions = implied ? occurrences(track.readBase, read.reverse) : track.positions.subarray(0, track.count)
    const references = new Int32Array(positions.length)
    toReference(read, positions, positions.length, references)
    const intervals = scope.intervalsUnder(read, track)
    for (let i = 0, next = 0; i < positions.length; i++) {
      const position = positions[i]
      const reference = references[i]
      const index = next < track.count && track.positions[next] === position ? next++ : IMPLIED
      // The clipped part of a secondary or supplementary record belongs to the read's other alignments.
      if (position < left || position >= read.length - right) continue
      if (reference === UNALIGNED && !scope.settings.unaligned) continue
      if (intervals && !touches(intervals, reference, reference + 1)) continue
      if (index === IMPLIED && calls.dropped.some(([start, end]) => position >= start && position < end)) continue
      entries.push({ track, index, position, reference })
    }
  }
  return entries.sort(read.reverse ? (a, b) => b.position - a.position : (a, b) => a.position - b.position)
}
