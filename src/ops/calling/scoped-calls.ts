import { integerScratch, loadIntegers } from '../../core/scratch.ts'
import type { Read } from '../../io/bam/read.ts'
import { firstEndingAfter } from '../../io/genome/intervals.ts'
import { EVERYTHING, extentOn, isEverything } from '../../io/genome/span.ts'
import { forEachAlignedRun, forEachStretch, UNALIGNED } from '../../modbam/alignment.ts'
import { BASES } from '../../modbam/bases.ts'
import { ReadCalls } from '../../modbam/calls.ts'
import { countBase, isBase } from '../../modbam/sequence.ts'
import type { Track } from '../../modbam/track.ts'
import { throwIfStrict } from '../reads/counts.ts'
import { noteCalls, noteCodes, noteRecord } from './note-calls.ts'
import type { PositionTest } from './position-filter.ts'
import { type CallingCounts, noCalls } from './report.ts'
import type { Scope } from './scope.ts'

/** Takes a track's listed calls, as the range [first, end) of their indices. */
export interface ListedCalls {
  add(first: number, end: number): void
}

/** Is given a range [start, end) of SEQ, and the reference position of its first base if that was asked for. */
type StretchVisitor = (start: number, end: number, reference: number) => void

const callPositions = integerScratch()

/** The first of the calls [first, end) in `callPositions` that lies at or after a position, or `end`. */
function firstCallFrom(position: number, first: number, end: number): number {
  const positions = callPositions.integers
  let call = first
  while (call < end && positions[call] < position) call++
  return call
}

/** Loads the calls of the reads in a scope, and keeps count of what it meets. */
export class ScopedCalls {
  readonly calls: ReadCalls
  counts: CallingCounts = noCalls()
  private readonly scope: Scope
  private readonly isSample: boolean

  /** The `sample` for a threshold takes only primary records, and the region selects them but does not cut them. */
  constructor(scope: Scope, purpose: 'result' | 'sample' = 'result') {
    this.scope = scope
    this.isSample = purpose === 'sample'
    this.calls = new ReadCalls(scope.settings.calls)
  }

  /** Counts a record, and returns whether it is in scope. */
  admit(read: Read): boolean {
    const { scope } = this
    if (!scope.holds(read)) return false
    const { unaligned, options } = scope.settings
    const reason = scope.skipReason(read, unaligned, options.allowNonPrimary === true && !this.isSample)
    return noteRecord(this.counts, read, reason, scope.settings)
  }

  /** Puts the calls of an admitted read in `calls`, and returns whether it has any. */
  load(read: Read, strict: boolean | undefined): boolean {
    const { calls, counts } = this
    const fault = calls.load(read)
    throwIfStrict(read, fault, strict)
    noteCalls(counts, read, calls, fault)
    for (const { base, count, implicit } of calls.tracks) {
      if ((count > 0 || implicit) && !counts.bases.includes(BASES[base])) counts.bases.push(BASES[base])
    }
    return calls.tracks.length > 0
  }

  /** Gives `listed` the track's listed calls that lie in scope, and returns how many of its implied calls do. */
  visit(read: Read, track: Track, listed: ListedCalls, isWanted?: PositionTest): number {
    const { positions, count, storedBase } = track
    const { kept } = this.calls
    loadIntegers(callPositions, positions, count)
    // The calls [firstPending, nextCall) have been taken. They are given together, since most stretches follow on.
    let firstPending = 0
    let nextCall = 0
    let impliedCalls = 0

    /** Takes the calls in a stretch of SEQ. Stretches come in ascending order. */
    function takeStretch(start: number, end: number): void {
      const firstCall = firstCallFrom(start, nextCall, count)
      if (firstCall > nextCall) {
        if (nextCall > firstPending) listed.add(firstPending, nextCall)
        firstPending = firstCall
      }
      nextCall = firstCallFrom(end, firstCall, count)
      if (!track.implicit) return
      impliedCalls -= nextCall - firstCall
      for (let i = 0; i < kept.length; i++) {
        const from = Math.max(start, kept[i][0])
        const to = Math.min(end, kept[i][1])
        if (from < to) impliedCalls += countBase(storedBase, from, to)
      }
    }

    function takeWantedBases(start: number, end: number, reference: number): void {
      for (let position = start; position < end; position++) {
        const referencePosition = reference === UNALIGNED ? UNALIGNED : reference + position - start
        if (isBase(storedBase, position) && isWanted?.(track, referencePosition)) takeStretch(position, position + 1)
      }
    }

    this.forEachStretchInScope(read, track, isWanted !== undefined, isWanted ? takeWantedBases : takeStretch)
    listed.add(firstPending, nextCall)
    return impliedCalls
  }

  /** Gives away the counts of the records so far, and starts them again. */
  takeCounts(): CallingCounts {
    const { counts } = this
    noteCodes(counts, this.calls)
    this.counts = noCalls()
    return counts
  }

  /** Visits the stretches of SEQ whose calls count, each with its reference position if `needsPositions`. */
  private forEachStretchInScope(read: Read, track: Track, needsPositions: boolean, visit: StretchVisitor): void {
    const { scope } = this
    const { unaligned, bed } = scope.settings
    const region = this.isSample ? EVERYTHING : scope.origin.region
    // A call that is not aligned lies in no region and no interval.
    if (!bed && isEverything(region) && (unaligned || !needsPositions)) {
      if (needsPositions) forEachStretch(read, visit)
      else if (unaligned) visit(0, read.length, UNALIGNED)
      else forEachAlignedRun(read, (start, end) => visit(start, end, UNALIGNED))
      return
    }
    const [low, high] = extentOn(region, read.contigId)
    const intervals = scope.intervalsUnder(read, track)
    forEachStretch(read, (start, end, reference) => {
      const from = Math.max(low, reference)
      const to = Math.min(high, reference + end - start)
      const toSeq = start - reference
      if (reference === UNALIGNED || from >= to) return
      if (!intervals) return visit(from + toSeq, to + toSeq, from)
      for (let i = firstEndingAfter(intervals, from); i < intervals.length && intervals[i] < to; i += 2) {
        const first = Math.max(from, intervals[i])
        visit(first + toSeq, Math.min(to, intervals[i + 1]) + toSeq, first)
      }
    })
  }
}
