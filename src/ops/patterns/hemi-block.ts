import { firstIndex } from '../../core/arrays.ts'
import type { Read } from '../../io/bam/read.ts'
import { BASES, complement } from '../../modbam/bases.ts'
import { compareCodes } from '../../modbam/codes.ts'
import { baseAt } from '../../modbam/sequence.ts'
import * as Row from '../pileup/sites/rows.ts'
import { type Legend, SiteBatch } from '../pileup/sites/site.ts'
import { type AlignmentCursor, DELETED } from './alignment-cursor.ts'
import type { MotifSite } from './motif-sites.ts'
import { CANONICAL, FAILED_CALL, NO_CALL, type ReadStates } from './read-states.ts'
import type { Block } from './sweep.ts'

/** The molecules that have one base at a site, and one pair of passing states. */
interface PatternCount {
  base: number
  /** The states on the plus and the minus strand of the reference. */
  top: number
  bottom: number
  count: number
}

const totalOf = (patterns: readonly PatternCount[]): number => patterns.reduce((sum, { count }) => sum + count, 0)

/** The unmodified state comes first, and then the codes as in a pileup. */
function compareStates(a: number, b: number, names: readonly string[]): number {
  if (a === CANONICAL || b === CANONICAL) return Number(b === CANONICAL) - Number(a === CANONICAL)
  return compareCodes(names[a], names[b])
}

/** Counts the states that molecules have on the two strands of each site. */
export class HemiBlock implements Block<SiteBatch> {
  private readonly contig: number
  private readonly sites: readonly MotifSite[]
  private readonly legend: Legend
  /** By site. */
  private readonly patterns: PatternCount[][]
  private readonly deletions: Int32Array
  /** By site, and then by base. */
  private readonly failures: Int32Array
  private readonly noCalls: Int32Array

  constructor(contig: number, sites: readonly MotifSite[], legend: Legend) {
    this.contig = contig
    this.sites = sites
    this.legend = legend
    this.patterns = sites.map(() => [])
    this.deletions = new Int32Array(sites.length)
    this.failures = new Int32Array(sites.length * BASES.length)
    this.noCalls = new Int32Array(sites.length * BASES.length)
  }

  add({ start, end }: Read, alignment: AlignmentCursor, states: ReadStates): void {
    const { sites } = this
    const firstSite = firstIndex(sites.length, site => sites[site].position >= start)
    for (let site = firstSite; site < sites.length && sites[site].position < end; site++) {
      const topPosition = alignment.queryPositionAt(sites[site].position)
      if (topPosition === DELETED) this.deletions[site]++
      const base = topPosition < 0 ? -1 : baseAt(topPosition)
      if (base < 0) continue
      const top = states.stateAt(topPosition, base, false)
      const bottomPosition = alignment.queryPositionAt(sites[site].partner)
      const hasBaseOnBottom = bottomPosition >= 0 && baseAt(bottomPosition) === complement(base)
      const bottom = hasBaseOnBottom ? states.stateAt(bottomPosition, complement(base), true) : NO_CALL
      if (top === NO_CALL || bottom === NO_CALL) this.noCalls[site * BASES.length + base]++
      else if (top === FAILED_CALL || bottom === FAILED_CALL) this.failures[site * BASES.length + base]++
      else this.addPattern(site, base, top, bottom)
    }
  }

  finish(end: number, { names }: ReadStates): SiteBatch | undefined {
    const rows = new Row.RowBuffer()
    for (const [site, { position }] of this.sites.entries()) {
      if (position >= end) break
      const patterns = this.patterns[site].sort(
        (a, b) => a.base - b.base || compareStates(a.top, b.top, names) || compareStates(a.bottom, b.bottom, names),
      )
      for (const pattern of patterns) this.addRow(rows, site, pattern, names)
    }
    return rows.length > 0 ? new SiteBatch(rows.take(), this.legend) : undefined
  }

  private addPattern(site: number, base: number, top: number, bottom: number): void {
    for (const pattern of this.patterns[site]) {
      if (pattern.base !== base || pattern.top !== top || pattern.bottom !== bottom) continue
      pattern.count++
      return
    }
    this.patterns[site].push({ base, top, bottom, count: 1 })
  }

  private addRow(rows: Row.RowBuffer, site: number, pattern: PatternCount, names: readonly string[]): void {
    const { base, count } = pattern
    const onSameBase = this.patterns[site].filter(other => other.base === base)
    const unmodified = onSameBase.filter(({ top, bottom }) => top === CANONICAL && bottom === CANONICAL)
    const valid = totalOf(onSameBase)
    const code = `${names[pattern.top]},${names[pattern.bottom]}`
    const row = rows.add()
    const { values } = rows
    values[row + Row.CONTIG] = this.contig
    values[row + Row.START] = this.sites[site].position
    values[row + Row.STRAND] = Row.BOTH
    values[row + Row.LABEL] = this.legend.labels.idOf(base, code, undefined, `${code},${BASES[base]}`)
    values[row + Row.VALID] = valid
    values[row + Row.MODIFIED] = count
    values[row + Row.CANONICAL] = totalOf(unmodified)
    values[row + Row.OTHER] = valid - count
    values[row + Row.DELETED] = this.deletions[site]
    values[row + Row.FAILED] = this.failures[site * BASES.length + base]
    values[row + Row.DIFFERENT] = totalOf(this.patterns[site]) - valid
    values[row + Row.NO_CALL] = this.noCalls[site * BASES.length + base]
  }
}
