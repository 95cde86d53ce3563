// The test for one BAM a side. The calls of a read are not independent, so each read gives a region a single score, and
// a permutation test asks whether the scores of the two sides could have been dealt out at random.

import { ensureCapacity, firstIndex } from '../../../core/arrays.ts'
import { BASES } from '../../../modbam/bases.ts'
import type { PileupScope } from '../../pileup/scope.ts'
import { BOTH, MINUS, PLUS } from '../../pileup/sites/rows.ts'
import {
  BASE_SHIFT,
  HEAD_LENGTH,
  MINUS_STRAND_BIT,
  MODIFIED_BIT,
  OFFSET_SHIFT,
  READ_CALLS,
  READ_CONTIG,
  READ_GROUP,
  READ_START,
} from '../reads/read-calls.ts'
import { type Row, takesSite } from '../rows.ts'
import type { ContigSites, SiteTable } from '../site-table.ts'
import { permutationTest } from '../statistics/permutation.ts'
import { NumberLists } from './number-lists.ts'

/**
 * A read with more calls in a region gets more weight, as if its calls had this correlation. The value bears on the
 * test's power, and not on its validity.
 */
const WORKING_CORRELATION = 0.1
const NO_SITE = -1

/** Gathers the score of each read in each row that it has calls in. */
export class ReadScores {
  private readonly table: SiteTable
  private readonly rows: readonly Row[]
  private readonly contigs: Map<string, ContigSites>
  /** The indices of the rows, by their first sites. */
  private readonly rowOrder: number[]
  /** For each entry of `rowOrder`, the greatest `endSite` up to it. */
  private readonly furthestEnds: Int32Array
  /** List `2 * row` is that of side a, and the next is that of b. */
  private readonly scores: NumberLists
  private readonly modified = new Int32Array(2)
  private readonly valid = new Int32Array(2)
  /** The current read's calls, each as twice its site, plus 1 if it is modified. */
  private siteCalls: Int32Array = new Int32Array(0)

  constructor(table: SiteTable, rows: readonly Row[]) {
    this.table = table
    this.rows = rows
    this.contigs = new Map(table.contigs.map(contig => [contig.name, contig]))
    this.rowOrder = [...rows.keys()].sort((first, second) => rows[first].firstSite - rows[second].firstSite)
    this.furthestEnds = new Int32Array(rows.length)
    let furthest = 0
    for (const [i, row] of this.rowOrder.entries()) {
      furthest = Math.max(furthest, rows[row].endSite)
      this.furthestEnds[i] = furthest
    }
    this.scores = new NumberLists(2 * rows.length)
  }

  /** Adds a chunk of `listReadCalls`. A read is on the side `firstSide` plus its group. */
  add(lists: Int32Array, scope: PileupScope, firstSide: number): void {
    const { combineStrands, motifs } = scope.settings
    const minusShifts = combineStrands ? [...new Set(motifs.map(motif => motif.partnerShift))] : [0]
    for (let head = 0; head < lists.length; head += HEAD_LENGTH + lists[head + READ_CALLS]) {
      const contig = this.contigs.get(scope.origin.header.contigs[lists[head + READ_CONTIG]].name)
      if (!contig) continue
      const calls = lists.subarray(head + HEAD_LENGTH, head + HEAD_LENGTH + lists[head + READ_CALLS])
      const siteCalls = this.findSites(calls, contig, lists[head + READ_START], minusShifts)
      if (siteCalls.length > 0) this.addRead(siteCalls, firstSide + lists[head + READ_GROUP])
    }
  }

  pValue(row: number): number {
    return permutationTest(this.scores.list(2 * row), this.scores.list(2 * row + 1))
  }

  /** The calls that lie on sites of the table. With strands combined, a minus-strand call lies a shift after its site. */
  private findSites(calls: Int32Array, contig: ContigSites, start: number, minusShifts: readonly number[]): Int32Array {
    const { table } = this
    this.siteCalls = ensureCapacity(this.siteCalls, calls.length)
    const { siteCalls } = this
    let cursor = table.firstSiteFrom(contig, start)

    function siteAt(position: number, strand: number, base: number): number {
      while (cursor > contig.firstSite && table.position(cursor - 1) >= position) cursor--
      while (cursor < contig.endSite && table.position(cursor) < position) cursor++
      for (let site = cursor; site < contig.endSite && table.position(site) === position; site++) {
        if (table.base(site) === base && (table.strand(site) === strand || table.strand(site) === BOTH)) return site
      }
      return NO_SITE
    }

    let count = 0
    for (const call of calls) {
      const position = start + (call >>> OFFSET_SHIFT)
      const base = (call >> BASE_SHIFT) % BASES.length
      let site = NO_SITE
      if (call & MINUS_STRAND_BIT) {
        for (let i = 0; i < minusShifts.length && site === NO_SITE; i++) {
          site = siteAt(position - minusShifts[i], MINUS, base)
        }
      } else {
        site = siteAt(position, PLUS, base)
      }
      if (site !== NO_SITE) siteCalls[count++] = 2 * site + (call & MODIFIED_BIT)
    }
    return siteCalls.subarray(0, count).sort()
  }

  private addRead(siteCalls: Int32Array, side: number): void {
    const { rows, rowOrder, furthestEnds } = this
    const firstSite = siteCalls[0] >> 1
    const lastSite = siteCalls[siteCalls.length - 1] >> 1
    for (let i = firstIndex(rows.length, entry => furthestEnds[entry] > firstSite); i < rows.length; i++) {
      const row = rows[rowOrder[i]]
      if (row.firstSite > lastSite) break
      const score = row.endSite > firstSite ? this.scoreIn(row, siteCalls) : undefined
      if (score !== undefined) this.scores.add(2 * rowOrder[i] + side, score)
    }
  }

  /** How far a read's calls lie above the pooled levels of their sites, scaled so that short reads vary as long ones do. */
  private scoreIn(row: Row, siteCalls: Int32Array): number | undefined {
    let calls = 0
    let excess = 0
    const first = firstIndex(siteCalls.length, i => siteCalls[i] >> 1 >= row.firstSite)
    for (let i = first; i < siteCalls.length && siteCalls[i] >> 1 < row.endSite; i++) {
      const site = siteCalls[i] >> 1
      if (!takesSite(this.table, row, site)) continue
      calls++
      excess += (siteCalls[i] & MODIFIED_BIT) - this.table.load(site, this.modified, this.valid)
    }
    return calls > 0 ? excess / Math.sqrt(calls * (1 + (calls - 1) * WORKING_CORRELATION)) : undefined
  }
}
