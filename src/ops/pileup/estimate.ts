import type { Read } from '../../io/bam/read.ts'
import { firstEndingAfter, type Intervals } from '../../io/genome/intervals.ts'
import { extentOn, overlaps } from '../../io/genome/span.ts'
import { forEachStretch, UNALIGNED } from '../../modbam/alignment.ts'
import { BASES } from '../../modbam/bases.ts'
import { ReadCalls } from '../../modbam/calls.ts'
import { Confidences } from '../../modbam/confidences.ts'
import { Judge } from '../../modbam/judge.ts'
import { countBase } from '../../modbam/sequence.ts'
import { NO_THRESHOLDS, type Thresholds } from '../../modbam/thresholds.ts'
import type { Track } from '../../modbam/track.ts'
import type { Sampler } from './sample.ts'
import type { Scope } from './scope.ts'

/** Gathers the confidences of sampled calls, for each modified base. */
export class Estimator implements Sampler {
  reads = 0
  private readonly scope: Scope
  private readonly calls: ReadCalls
  private readonly confidences = BASES.map(() => new Confidences())

  constructor(scope: Scope) {
    this.scope = scope
    this.calls = new ReadCalls(scope.settings.calls)
  }

  get room(): number {
    return this.scope.settings.numReads - this.reads
  }

  get callCount(): number {
    return this.confidences.reduce((sum, { total }) => sum + total, 0)
  }

  offer(read: Read): boolean {
    const { scope, calls } = this
    const reason = scope.skipReason(read)
    const admitted = !reason || (reason === 'unmapped' && read.length > 0 && scope.settings.options.includeUnmapped)
    if (
      !admitted ||
      !overlaps(scope.origin.region, read.sortContig, read.start, read.reach) ||
      !scope.touchesBed(read)
    ) {
      return false
    }
    calls.load(read)
    for (const track of calls.tracks) this.add(read, track)
    // A read without calls takes no room, so that a run of them cannot leave a base without a threshold.
    if (calls.tracks.length === 0) return false
    this.reads++
    return true
  }

  thresholds(): Thresholds['bases'] {
    return this.confidences.map(confidences => confidences.threshold(this.scope.settings.percentile))
  }

  private add(read: Read, track: Track): void {
    const { scope, calls } = this
    const confidences = this.confidences[track.base]
    const judge = new Judge(track, NO_THRESHOLDS)
    const { positions, count } = track
    let next = 0
    let implied = 0
    /** Takes the calls in a stretch of SEQ. Stretches come in rising order. */
    function take(start: number, end: number): void {
      while (next < count && positions[next] < start) next++
      const first = next
      for (; next < count && positions[next] < end; next++) {
        judge.decide(next)
        confidences.add(judge.confidence)
      }
      if (!track.implicit) return
      implied -= next - first
      for (const kept of calls.kept) {
        const from = Math.max(start, kept[0])
        const to = Math.min(end, kept[1])
        if (from < to) implied += countBase(track.storedBase, from, to)
      }
    }

    const [low, high] = extentOn(scope.origin.region, read.contigId)
    const intervals: Intervals | undefined = scope.intervals(read.contigId)?.[
      read.reverse === track.opposite ? 'plus' : 'minus'
    ]
    forEachStretch(read, (start, end, reference) => {
      if (reference === UNALIGNED) {
        if (scope.settings.options.includeUnmapped) take(start, end)
        return
      }
      const from = Math.max(low, reference)
      const to = Math.min(high, reference + end - start)
      const shift = start - reference
      if (from >= to) return
      if (!intervals) return take(from + shift, to + shift)
      for (let at = firstEndingAfter(intervals, from); at < intervals.length && intervals[at] < to; at += 2) {
        take(Math.max(from, intervals[at]) + shift, Math.min(to, intervals[at + 1]) + shift)
      }
    })
    confidences.add(1, implied)
  }
}
