import type { Read } from '../../io/bam/read.ts'
import { firstEndingAfter } from '../../io/genome/intervals.ts'
import { EVERYTHING, extentOn, isEverything } from '../../io/genome/span.ts'
import { forEachStretch, UNALIGNED } from '../../modbam/alignment.ts'
import { BASES } from '../../modbam/bases.ts'
import { ReadCalls } from '../../modbam/calls.ts'
import { countBase, isBase } from '../../modbam/sequence.ts'
import type { Track } from '../../modbam/track.ts'
import { throwIfStrict } from '../reads/counts.ts'
import { noteCalls, noteCodes, noteRecord } from './note-calls.ts'
import type { PositionTest } from './position-filter.ts'
import {
  type CallingCounts,
  type CallingReport,
  type FoundThresholds,
  hasNoTags,
  noCalls,
  noTags,
  reportOf,
} from './report.ts'
import type { Scope } from './scope.ts'
import { callingWarnings } from './warnings.ts'

/** Loads the calls of the reads in a scope, and keeps count of what it meets. */
export class ScopedCalls {
  readonly calls: ReadCalls
  readonly counts: CallingCounts = noCalls()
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

  /** Visits the index of each of a track's listed calls that lies in scope, and returns how many implied ones do. */
  visit(read: Read, track: Track, onListed: (index: number) => void, isWanted?: PositionTest): number {
    const { positions, count, storedBase } = track
    const { kept } = this.calls
    let next = 0
    let implied = 0

    /** Takes the calls in a stretch of SEQ. Stretches come in rising order. */
    function take(start: number, end: number): void {
      while (next < count && positions[next] < start) next++
      const first = next
      for (; next < count && positions[next] < end; next++) onListed(next)
      if (!track.implicit) return
      implied -= next - first
      for (const [keptStart, keptEnd] of kept) {
        const from = Math.max(start, keptStart)
        const to = Math.min(end, keptEnd)
        if (from < to) implied += countBase(storedBase, from, to)
      }
    }

    this.forEachStretchInScope(read, track, isWanted !== undefined, (start, end, reference) => {
      if (!isWanted) return take(start, end)
      for (let at = start; at < end; at++) {
        const position = reference === UNALIGNED ? UNALIGNED : reference + at - start
        if (isBase(storedBase, at) && isWanted(track, position)) take(at, at + 1)
      }
    })
    return implied
  }

  /** Throws if no read had tags; otherwise gives the warnings, and returns the report. */
  conclude(thresholds: FoundThresholds): CallingReport {
    const { counts, scope } = this
    const { origin, settings } = scope
    noteCodes(counts, this.calls)
    // In a region or under a BED, the few reads that there are may just happen to have none.
    if (hasNoTags(counts) && isEverything(origin.region) && !settings.bed) throw noTags(origin.file, counts)
    for (const warning of callingWarnings(counts, thresholds, settings)) scope.warn(warning)
    return reportOf(counts, thresholds)
  }

  /** Visits the stretches of SEQ whose calls count, each with its reference position if `needsPositions`. */
  private forEachStretchInScope(
    read: Read,
    track: Track,
    needsPositions: boolean,
    visit: (start: number, end: number, reference: number) => void,
  ): void {
    const { scope } = this
    const region = this.isSample ? EVERYTHING : scope.origin.region
    // A call that is not aligned lies in no region and no interval.
    if (scope.settings.unaligned && !scope.settings.bed && isEverything(region)) {
      if (needsPositions) forEachStretch(read, visit)
      else visit(0, read.length, UNALIGNED)
      return
    }
    const [low, high] = extentOn(region, read.contigId)
    const intervals = scope.intervalsUnder(read, track)
    forEachStretch(read, (start, end, reference) => {
      const from = Math.max(low, reference)
      const to = Math.min(high, reference + end - start)
      const shift = start - reference
      if (reference === UNALIGNED || from >= to) return
      if (!intervals) return visit(from + shift, to + shift, from)
      for (let at = firstEndingAfter(intervals, from); at < intervals.length && intervals[at] < to; at += 2) {
        const first = Math.max(from, intervals[at])
        visit(first + shift, Math.min(to, intervals[at + 1]) + shift, first)
      }
    })
  }
}
