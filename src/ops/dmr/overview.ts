// The numbers behind the page of a comparison. Their size does not grow with the number of rows.

import { REPORTED_Q_VALUE } from './report.ts'
import { RowCounts } from './row-counts.ts'
import { evenlySpread, type Row, rowAt, takesSite } from './rows.ts'
import type { ContigSites, SiteTable } from './site-table.ts'
import { levelsOf, type Tested } from './table.ts'

const P_VALUE_BINS = 20
/** The volcano plot has the rows with the smallest p-values, and as many of the others. */
const VOLCANO_ROWS = 1500
const MAX_DISTANCE_ROWS = 20_000
const TOP_ROWS = 12
/** A top row is drawn with this share of its length on either side, within these bounds in bases. */
const FLANK_SHARE = 0.5
const MIN_FLANK = 750
const MAX_FLANK = 5000
/** With more sites than this, neighbours are pooled. */
const MAX_PROFILE_POINTS = 120

export interface VolcanoPoint {
  effect: number
  pValue: number
  isSignificant: boolean
}

/** The counts of each sample at one site, or at a few neighbouring ones. */
export interface ProfilePoint {
  position: number
  modified: number[]
  valid: number[]
}

export interface TopRow extends Pick<Row, 'contig' | 'start' | 'end' | 'name'> {
  sites: number
  levels: { a: number; b: number; effect: number }
  pValue: number
  qValue: number
  /** The stretch that `profile` covers. */
  view: [start: number, end: number]
  profile: ProfilePoint[]
}

export interface DmrOverview {
  /** The number of rows in each twentieth of the range of p-values. */
  pValueCounts: number[]
  volcano: VolcanoPoint[]
  /** For each pair of samples, the root mean square of the differences in level. It is NaN if they share no row. */
  distances: number[][]
  /** The smallest p-value first. */
  top: TopRow[]
}

function pValueCounts({ rows, pValues }: Tested): number[] {
  const counts = new Array<number>(P_VALUE_BINS).fill(0)
  for (let row = 0; row < rows.length; row++) counts[Math.max(0, Math.ceil(pValues.p(row) * P_VALUE_BINS) - 1)]++
  return counts
}

/** The indices of the rows with the smallest p-values, the smallest first. */
function smallestPValues({ rows, pValues }: Tested, limit: number): number[] {
  const smallest = (indices: number[]): number[] => indices.sort((a, b) => pValues.p(a) - pValues.p(b)).slice(0, limit)
  let kept: number[] = []
  let bound = Infinity
  for (let row = 0; row < rows.length; row++) {
    if (pValues.p(row) < bound) kept.push(row)
    if (kept.length < 2 * limit) continue
    kept = smallest(kept)
    bound = pValues.p(kept[limit - 1])
  }
  return smallest(kept)
}

function distancesOf({ table, rows }: Tested): number[][] {
  const counts = new RowCounts(table)
  const samples = [...Array(table.sampleCount).keys()]
  const levelsByRow = evenlySpread(rows.length, MAX_DISTANCE_ROWS).map(index => {
    counts.load(rowAt(rows, index))
    return samples.map(sample => counts.modified[sample] / counts.valid[sample])
  })
  function distance(first: number, second: number): number {
    const squares = levelsByRow.map(levels => (levels[first] - levels[second]) ** 2).filter(Number.isFinite)
    return Math.sqrt(squares.reduce((sum, square) => sum + square, 0) / squares.length)
  }
  return samples.map(first => samples.map(second => distance(first, second)))
}

function profileOf(table: SiteTable, row: Row, contig: ContigSites, [start, end]: TopRow['view']): ProfilePoint[] {
  const firstSite = table.firstSiteFrom(contig, start)
  const endSite = table.firstSiteFrom(contig, end)
  const isOneSite = row.endSite - row.firstSite === 1
  const binBases = endSite - firstSite > MAX_PROFILE_POINTS ? (end - start) / MAX_PROFILE_POINTS : 0
  // The two strands of a CpG lie one base apart, and make one point unless a single site is what was tested.
  const reach = Math.max(binBases, isOneSite ? 0 : 1)
  const modified = new Int32Array(table.sampleCount)
  const valid = new Int32Array(table.sampleCount)
  const points: ProfilePoint[] = []
  for (let site = firstSite; site < endSite; site++) {
    if (!takesSite(table, row, site)) continue
    table.load(site, modified, valid)
    const position = table.position(site)
    const last = points.at(-1)
    if (!last || position - last.position > reach) {
      points.push({ position, modified: [...modified], valid: [...valid] })
      continue
    }
    for (let sample = 0; sample < table.sampleCount; sample++) {
      last.modified[sample] += modified[sample]
      last.valid[sample] += valid[sample]
    }
  }
  return points
}

/** The best rows. One that lies within the view of a better one is left out, since it is shown there. */
function topRows({ table, rows, pValues }: Tested, ranked: readonly number[]): TopRow[] {
  const counts = new RowCounts(table)
  const top: TopRow[] = []
  for (const index of ranked) {
    const row = rowAt(rows, index)
    const { contig, start, end, name } = row
    const isShown = top.some(other => other.contig === contig && other.view[0] <= start && end <= other.view[1])
    if (isShown && name === undefined) continue
    const flank = Math.min(MAX_FLANK, Math.max(MIN_FLANK, Math.round(FLANK_SHARE * (end - start))))
    const view: TopRow['view'] = [Math.max(0, start - flank), end + flank]
    counts.load(row)
    top.push({
      contig,
      start,
      end,
      name,
      sites: counts.sites,
      levels: levelsOf(counts, table),
      pValue: pValues.p(index),
      qValue: pValues.q(index),
      view,
      profile: profileOf(table, row, table.contigOf(row.firstSite), view),
    })
    if (top.length === TOP_ROWS) break
  }
  return top
}

export function overviewOf(tested: Tested): DmrOverview {
  const { table, rows, pValues } = tested
  const counts = new RowCounts(table)
  const ranked = smallestPValues(tested, VOLCANO_ROWS)
  const drawn = new Set([...ranked, ...evenlySpread(rows.length, VOLCANO_ROWS)])
  const volcano = [...drawn].map(index => {
    counts.load(rowAt(rows, index))
    const { effect } = levelsOf(counts, table)
    return { effect, pValue: pValues.p(index), isSignificant: pValues.q(index) <= REPORTED_Q_VALUE }
  })
  return { pValueCounts: pValueCounts(tested), volcano, distances: distancesOf(tested), top: topRows(tested, ranked) }
}
