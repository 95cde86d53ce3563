// The steps that remove calls for where they lie in the read.

import type { Read } from '../../io/bam/read.ts'
import type { Interval } from '../../io/genome/intervals.ts'
import { type MotifPattern, referenceBits } from '../motif.ts'
import type { EditableCalls } from './editable-calls.ts'

/** Keeps only the calls inside some intervals of SEQ. */
export function keepIntervals(calls: EditableCalls, intervals: readonly Interval[]): void {
  calls.listImpliedCalls()
  const { positions, count } = calls
  const keeps = calls.flagsToFill().fill(0, 0, count)
  for (const [start, end] of intervals) {
    for (let row = 0; row < count; row++) {
      if (positions[row] >= start && positions[row] < end) keeps[row] = 1
    }
  }
  calls.keepOnly(keeps)
}

/** Keeps only the calls at the sites of some motifs in the read's own bases, or only the other calls. */
export class MotifFilter {
  private readonly motifs: readonly MotifPattern[]
  private readonly discardsSites: boolean
  private readonly letterBits = referenceBits(false)

  constructor(motifs: readonly MotifPattern[], discardsSites: boolean) {
    this.motifs = motifs
    this.discardsSites = discardsSites
  }

  apply(calls: EditableCalls, { letters, reverse }: Read): void {
    calls.listImpliedCalls()
    const { positions, count } = calls
    // SEQ follows the reference, so the calls lie on its minus strand for a reverse read or a `-` group, but not for both.
    const strand = reverse === calls.track.opposite ? 0 : 1
    const flagOfSites = this.discardsSites ? 0 : 1
    const keeps = calls.flagsToFill().fill(1 - flagOfSites, 0, count)
    for (const motif of this.motifs) {
      for (let row = 0; row < count; row++) {
        if (motif.matches(letters, positions[row], strand, this.letterBits)) keeps[row] = flagOfSites
      }
    }
    calls.keepOnly(keeps)
  }
}
