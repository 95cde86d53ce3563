import { firstIndex } from '../../core/arrays.ts'
import type { Read } from '../../io/bam/read.ts'
import { baseAt } from '../../modbam/sequence.ts'
import type { AlignmentCursor } from './alignment-cursor.ts'
import type { WindowRules } from './entropy-options.ts'
import type { MotifSite } from './motif-sites.ts'
import { type EntropyCalculator, PatternTree, UNKNOWN } from './pattern-tree.ts'
import { CANONICAL, type ReadStates } from './read-states.ts'
import type { Block } from './sweep.ts'
import type { PassingWindow, WindowBatch } from './window-batch.ts'
import type { StrandWindows } from './windows.ts'

/** The windows of one strand, each with the root of its tree of patterns. */
interface CountedWindows extends StrandWindows {
  roots: number[]
}

/** A read's state at a site, on the strand that the read is aligned to. A mismatch leaves it unknown. */
function stateAtSite(site: MotifSite, isReverse: boolean, alignment: AlignmentCursor, states: ReadStates): number {
  const queryPosition = alignment.queryPositionAt(isReverse ? site.partner : site.position)
  const referenceBase = isReverse ? site.partnerBase : site.base
  if (queryPosition < 0 || baseAt(queryPosition) !== referenceBase) return UNKNOWN
  const state = states.stateAt(queryPosition, referenceBase, isReverse)
  return state >= CANONICAL ? state : UNKNOWN
}

/** Counts the patterns of the windows that start in one stretch of the reference. */
export class EntropyBlock implements Block<WindowBatch> {
  private readonly contig: number
  private readonly rules: WindowRules
  private readonly calculator: EntropyCalculator
  private readonly tree = new PatternTree()
  private readonly strands: CountedWindows[]
  /** The current read's state at each site. */
  private readonly siteStates: Int32Array

  constructor(contig: number, strands: readonly StrandWindows[], rules: WindowRules, calculator: EntropyCalculator) {
    this.contig = contig
    this.rules = rules
    this.calculator = calculator
    this.strands = strands.map(strand => ({ ...strand, roots: strand.windows.map(() => this.tree.addNode()) }))
    this.siteStates = new Int32Array(Math.max(...strands.map(({ sites }) => sites.length)))
  }

  add({ start, end, reverse }: Read, alignment: AlignmentCursor, states: ReadStates): void {
    const { siteStates, strands } = this
    const { numPositions, maxFilteredPositions } = this.rules
    // If strands are combined, there is only one entry.
    const { sites, windows, roots } = reverse ? strands[strands.length - 1] : strands[0]
    const firstWindow = firstIndex(windows.length, i => sites[windows[i].firstSite].position >= start)
    // Windows overlap, and each site is looked up only once.
    let nextSite = 0
    for (let i = firstWindow; i < windows.length; i++) {
      const { firstSite, first, last } = windows[i]
      if (sites[firstSite].position > end) break
      // As in modkit, a read may stop just short of the last position.
      if (first < start || last > end) continue
      const endSite = firstSite + numPositions
      for (nextSite = Math.max(nextSite, firstSite); nextSite < endSite; nextSite++) {
        siteStates[nextSite] = stateAtSite(sites[nextSite], reverse, alignment, states)
      }
      let unknownSites = 0
      for (let site = firstSite; site < endSite; site++) if (siteStates[site] === UNKNOWN) unknownSites++
      if (unknownSites <= maxFilteredPositions) this.tree.addPattern(roots[i], siteStates, firstSite, endSite)
    }
  }

  finish(end: number): WindowBatch | undefined {
    const { tree, calculator } = this
    const passing: PassingWindow[] = []
    for (const { strand, windows, roots } of this.strands) {
      for (const [i, { first, last }] of windows.entries()) {
        const entropy = first < end ? calculator.entropyOf(tree, roots[i]) : undefined
        if (entropy === undefined) continue
        const reads = tree.weights[roots[i]]
        passing.push({ start: first, end: last + 1, entropy: Math.fround(entropy), strand, reads })
      }
    }
    // The sort is stable, so the plus strand stays first.
    passing.sort((a, b) => a.start - b.start)
    return passing.length > 0 ? { contig: this.contig, windows: passing } : undefined
  }
}
