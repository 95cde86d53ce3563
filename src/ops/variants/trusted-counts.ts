import type { Indel, Range, Support } from './change.ts'
import { addSupport, type ContigCounts, STATES } from './counts.ts'
import { type EndGroup, increase } from './read-ends.ts'

/** The counts of a contig, less the tips of alignments that were discarded. The counts themselves are not changed. */
export class TrustedCounts {
  readonly all: ContigCounts
  readonly bases: string
  private readonly discarded = new Set<EndGroup>()
  /** By position: what the discarded tips gave each state. */
  private readonly tipStates = new Map<number, Int32Array>()
  private readonly tipIndels = new Map<Indel, Support>()
  /** By position: the reads that have a discarded tip there. */
  private readonly tips = { left: new Map<number, number>(), right: new Map<number, number>() }

  constructor(all: ContigCounts) {
    this.all = all
    this.bases = all.bases
  }

  discardTips(group: EndGroup): void {
    if (this.discarded.has(group)) return
    this.discarded.add(group)
    for (const [index, count] of group.states) {
      const position = Math.floor(index / STATES)
      const states = this.tipStates.get(position) ?? new Int32Array(STATES)
      states[index % STATES] += count
      this.tipStates.set(position, states)
    }
    for (const [indel, support] of group.indels) addSupport(this.tipIndels, indel, support)
    for (const [length, reads] of group.tipLengths) {
      const start = group.side === 'left' ? group.position : group.position - length
      for (let position = start; position < start + length; position++) increase(this.tips[group.side], position, reads)
    }
  }

  /** Molecules with A, C, G, T and a deletion there. */
  statesAt(position: number): Int32Array {
    const states = this.all.states.subarray(STATES * position, STATES * (position + 1))
    const inTips = this.tipStates.get(position)
    return inTips ? states.map((count, state) => Math.max(0, count - inTips[state])) : states
  }

  depthAt(position: number): number {
    if (!this.tipStates.has(position)) return this.all.depthAt(position)
    return this.statesAt(position).reduce((sum, count) => sum + count, 0)
  }

  supportOf(indel: Indel): Support {
    const { count = 0, spanning = 0 } = this.tipIndels.get(indel) ?? {}
    return { count: indel.count - count, spanning: indel.spanning - spanning }
  }

  /** Molecules that span a range, and do not need a discarded tip for it. */
  across([start, end]: Range): number {
    const inTips = (this.tips.left.get(start) ?? 0) + (this.tips.right.get(end - 1) ?? 0)
    return Math.max(0, this.all.spans.across(start, end) - inTips)
  }
}
