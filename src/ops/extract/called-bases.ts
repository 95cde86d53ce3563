import { growKeepingContents } from '../../core/arrays.ts'
import { cigarLength, cigarOperation, HARD_CLIP, SOFT_CLIP } from '../../io/bam/cigar.ts'
import { NON_PRIMARY } from '../../io/bam/flags.ts'
import type { Read } from '../../io/bam/read.ts'
import { type Interval, overlapsAny } from '../../io/genome/intervals.ts'
import { toReference, UNALIGNED } from '../../modbam/alignment.ts'
import type { ReadCalls } from '../../modbam/calls.ts'
import { occurrences } from '../../modbam/implied.ts'
import type { Track } from '../../modbam/track.ts'
import type { PositionTest } from '../calling/position-filter.ts'
import type { Scope } from '../calling/scope.ts'

/** The index of a call that its track does not list. */
export const IMPLIED = -1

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

const isSequencedAfter = (position: number, other: number, reverse: boolean): boolean =>
  reverse ? position < other : position > other

function isInAny(intervals: readonly Interval[], position: number): boolean {
  for (const [start, end] of intervals) if (position >= start && position < end) return true
  return false
}

/**
 * The called bases of one read that are in scope, held by column. Each track's bases are added in turn, and a base's
 * place in the columns is its id. The columns are used again for the next read.
 */
export class CalledBases {
  tracks: readonly Track[] = []
  /** The ids in the order of sequencing. Calls on the same base are in the order of their tracks. */
  order: Int32Array = new Int32Array(0)
  /** The index of the base's track in `tracks`. */
  trackIndices: Int32Array = new Int32Array(0)
  /** The index among the track's listed calls, or `IMPLIED`. */
  callIndices: Int32Array = new Int32Array(0)
  /** Along SEQ as stored. */
  positions: Int32Array = new Int32Array(0)
  /** The reference position, or `UNALIGNED`. */
  references: Int32Array = new Int32Array(0)

  private readonly scope: Scope
  private readonly withImplied: boolean
  private count = 0
  /** Holds `order`. */
  private orderBuffer: Int32Array = new Int32Array(0)

  constructor(scope: Scope, withImplied: boolean) {
    this.scope = scope
    this.withImplied = withImplied
  }

  /** Finds those of the read that `calls` has just loaded. */
  find(read: Read, calls: ReadCalls, isWanted: PositionTest | undefined): void {
    this.tracks = calls.tracks
    this.count = 0
    for (let trackIndex = 0; trackIndex < calls.tracks.length; trackIndex++) {
      const firstId = this.count
      this.addTrack(read, calls, trackIndex, isWanted)
      this.mergeIntoOrder(firstId, read.reverse)
    }
    this.order = this.orderBuffer.subarray(0, this.count)
  }

  /** Appends the called bases of one track, in the order of SEQ. */
  private addTrack(read: Read, calls: ReadCalls, trackIndex: number, isWanted: PositionTest | undefined): void {
    const track = calls.tracks[trackIndex]
    const includesImplied = track.implicit && this.withImplied
    const candidates = includesImplied ? occurrences(track.readBase, read.reverse) : track.positions
    const candidateCount = includesImplied ? candidates.length : track.count
    const firstId = this.count
    this.reserve(firstId + candidateCount)
    const { trackIndices, callIndices, positions, references } = this
    // The bases that are kept are moved down over these.
    toReference(read, candidates, candidateCount, references.subarray(firstId))
    // The clipped part of a secondary or supplementary record belongs to the read's other alignments.
    const [left, right] = read.flag & NON_PRIMARY ? softClips(read) : [0, 0]
    const end = read.length - right
    const intervals = this.scope.intervalsUnder(read, track)
    const keepsUnaligned = this.scope.settings.unaligned
    const hasDropped = calls.dropped.length > 0
    let nextListed = 0
    let id = firstId
    for (let i = 0; i < candidateCount; i++) {
      const position = candidates[i]
      const reference = references[firstId + i]
      const isListed = nextListed < track.count && track.positions[nextListed] === position
      const callIndex = isListed ? nextListed : IMPLIED
      if (isListed) nextListed++
      if (position < left || position >= end) continue
      if (reference === UNALIGNED && !keepsUnaligned) continue
      if (intervals && !overlapsAny(intervals, reference, reference + 1)) continue
      if (hasDropped && !isListed && isInAny(calls.dropped, position)) continue
      if (isWanted && !isWanted(track, reference)) continue
      trackIndices[id] = trackIndex
      callIndices[id] = callIndex
      positions[id] = position
      references[id] = reference
      id++
    }
    this.count = id
  }

  /** Merges the bases from `firstId` on with those before, which are in order. It fills the order from its end. */
  private mergeIntoOrder(firstId: number, reverse: boolean): void {
    const { orderBuffer: order, positions, count } = this
    // A reverse read was sequenced from the end of SEQ.
    const direction = reverse ? -1 : 1
    let lastEarlier = firstId - 1
    let id = reverse ? firstId : count - 1
    for (let slot = count - 1; slot > lastEarlier; slot--) {
      const comesLater = lastEarlier >= 0 && isSequencedAfter(positions[order[lastEarlier]], positions[id], reverse)
      if (comesLater) {
        order[slot] = order[lastEarlier]
        lastEarlier--
      } else {
        order[slot] = id
        id -= direction
      }
    }
  }

  private reserve(count: number): void {
    this.orderBuffer = growKeepingContents(this.orderBuffer, count)
    this.trackIndices = growKeepingContents(this.trackIndices, count)
    this.callIndices = growKeepingContents(this.callIndices, count)
    this.positions = growKeepingContents(this.positions, count)
    this.references = growKeepingContents(this.references, count)
  }
}
