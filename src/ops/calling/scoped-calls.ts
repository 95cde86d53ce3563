import type { Read } from '../../io/bam/read.ts'
import { firstEndingAfter } from '../../io/genome/intervals.ts'
import { extentOn, isEverything } from '../../io/genome/span.ts'
import { forEachStretch, UNALIGNED } from '../../modbam/alignment.ts'
import { BASES } from '../../modbam/bases.ts'
import { ReadCalls } from '../../modbam/calls.ts'
import { countBase } from '../../modbam/sequence.ts'
import type { Track } from '../../modbam/track.ts'
import { admit, noteTags, refuseFault } from '../reads/counts.ts'
import {
  type CallingCounts,
  type CallingReport,
  callingWarnings,
  type FoundThresholds,
  hasNoTags,
  noCalls,
  noTags,
  thresholdReport,
} from './report.ts'
import type { Scope } from './scope.ts'

/** Loads the calls of the reads in a scope, and keeps count of what it meets. */
export class ScopedCalls {
  readonly calls: ReadCalls
  readonly counts: CallingCounts = noCalls()
  private readonly scope: Scope

  constructor(scope: Scope) {
    this.scope = scope
    this.calls = new ReadCalls(scope.settings.calls)
  }

  /** Returns whether the read is in scope and has calls, which are then in `calls`. */
  load(read: Read, strict: boolean | undefined): boolean {
    const { scope, calls, counts } = this
    if (!scope.holds(read) || !admit(counts, scope.skipReason(read, scope.settings.unaligned))) return false
    const fault = calls.load(read)
    refuseFault(read, fault, strict)
    noteTags(counts, calls.decoder.tags, fault)
    if (calls.flagless) counts.flagless++
    for (const { base, count, implicit } of calls.tracks) {
      if ((count > 0 || implicit) && !counts.bases.includes(BASES[base])) counts.bases.push(BASES[base])
    }
    return calls.tracks.length > 0
  }

  /** Visits the index of each of a track's listed calls that lies in scope, and returns how many implied ones do. */
  visit(read: Read, track: Track, onListed: (index: number) => void): number {
    const { scope, calls } = this
    const { unaligned, bed } = scope.settings
    const { positions, count } = track
    let next = 0
    let implied = 0
    /** Takes the calls in a stretch of SEQ. Stretches come in rising order. */
    function take(start: number, end: number): void {
      while (next < count && positions[next] < start) next++
      const first = next
      for (; next < count && positions[next] < end; next++) onListed(next)
      if (!track.implicit) return
      implied -= next - first
      for (const kept of calls.kept) {
        const from = Math.max(start, kept[0])
        const to = Math.min(end, kept[1])
        if (from < to) implied += countBase(track.storedBase, from, to)
      }
    }

    if (unaligned && !bed && isEverything(scope.origin.region)) {
      take(0, read.length)
      return implied
    }
    const [low, high] = extentOn(scope.origin.region, read.contigId)
    const intervals = scope.intervalsUnder(read, track)
    // A call that is not aligned lies in no region and no interval.
    forEachStretch(read, (start, end, reference) => {
      const from = Math.max(low, reference)
      const to = Math.min(high, reference + end - start)
      const shift = start - reference
      if (reference === UNALIGNED || from >= to) return
      if (!intervals) return take(from + shift, to + shift)
      for (let at = firstEndingAfter(intervals, from); at < intervals.length && intervals[at] < to; at += 2) {
        take(Math.max(from, intervals[at]) + shift, Math.min(to, intervals[at + 1]) + shift)
      }
    })
    return implied
  }

  /** Throws if no read had tags; otherwise gives the warnings, and returns the report. */
  conclude(thresholds: FoundThresholds): CallingReport {
    const { counts } = this
    const { origin, settings } = this.scope
    counts.codes = [...this.calls.metCodes].sort()
    // In a region or under a BED, the few reads that there are may just happen to have none.
    if (hasNoTags(counts) && isEverything(origin.region) && !settings.bed) throw noTags(origin.file, counts)
    for (const warning of callingWarnings(counts, thresholds, settings.options)) {
      settings.options.onNotice?.({ level: 'warning', message: `${origin.file}: ${warning}` })
    }
    return { ...counts, bases: counts.bases.toSorted(), thresholds: thresholdReport(thresholds) }
  }
}
