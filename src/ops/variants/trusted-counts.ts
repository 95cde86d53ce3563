import type { Indel, Range, Support } from './change.ts'
import { addSupport, type ContigCounts, STATES } from './counts.ts'
import { type EndGroup, increase } from './read-ends.ts'

/**
 * The counts of a contig, without the tips that were discarded. A tip is the end of an alignment beyond its last long run
 * of matches, where false mismatches and gaps collect. Tips are subtracted on each query, so `all` is never changed.
 */
export class TrustedCounts {
  /** The counts with every tip included. */
  readonly all: ContigCounts
  /** The contig's reference sequence. */
  readonly bases: string
  private readonly discarded = new Set<EndGroup>()
  /** For each position, how many of the discarded tips have A, C, G, T and a deletion there. */
  private readonly tipStates = new Map<number, Int32Array>()
  /** For each indel, the part of its support that comes from discarded tips. */
  private readonly tipIndels = new Map<Indel, Support>()
  /** For each side of the reads, and each position, how many reads have a discarded tip there. */
  private readonly tipDepths = { left: new Map<number, number>(), right: new Map<number, number>() }

  constructor(all: ContigCounts) {
    this.all = all
    this.bases = all.bases
  }

  /** Stops counting the tips of a group of reads that end at one place. A second call for a group does nothing. */
  discardTips(group: EndGroup): void {
    if (this.discarded.has(group)) return
    this.discarded.add(group)
    for (const [index, count] of group.states) {
      // The index is `STATES * position + state`, as in `ContigCounts.states`.
      const position = Math.floor(index / STATES)
      const states = this.tipStates.get(position) ?? new Int32Array(STATES)
      states[index % STATES] += count
      this.tipStates.set(position, states)
    }
    for (const [indel, support] of group.indels) {
      addSupport(this.tipIndels, indel, support)
    }
    for (const [length, reads] of group.tipLengths) {
      const start = group.side === 'left' ? group.position : group.position - length
      for (let position = start; position < start + length; position++) {
        increase(this.tipDepths[group.side], position, reads)
      }
    }
  }

  /** The positions that a discarded tip has a base at. */
  positionsInTips(): Iterable<number> {
    return this.tipStates.keys()
  }

  /** How many molecules have A, C, G, T and a deletion at a position. */
  statesAt(position: number): Int32Array {
    const states = this.all.states.subarray(STATES * position, STATES * (position + 1))
    const inTips = this.tipStates.get(position)
    if (!inTips) return states
    return states.map((count, state) => Math.max(0, count - inTips[state]))
  }

  /** How many molecules have a base or a deletion at a position. */
  depthAt(position: number): number {
    if (!this.tipStates.has(position)) return this.all.depthAt(position)
    return this.statesAt(position).reduce((sum, count) => sum + count, 0)
  }

  /** The molecules that have an indel outside their discarded tips. */
  supportOf(indel: Indel): Support {
    const inTips = this.tipIndels.get(indel) ?? { count: 0, spanning: 0 }
    return { count: indel.count - inTips.count, spanning: indel.spanning - inTips.spanning }
  }

  /** How many molecules span a range, without those that reach either end of it only with a discarded tip. */
  across([start, end]: Range): number {
    const inLeftTips = this.tipDepths.left.get(start) ?? 0
    const inRightTips = this.tipDepths.right.get(end - 1) ?? 0
    return Math.max(0, this.all.spans.across(start, end) - inLeftTips - inRightTips)
  }
}
