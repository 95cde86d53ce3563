import { fractionOf, shortestFloat } from '../../../core/numbers.ts'
import type { MotifComparison } from '../../../jobs/motif-comparisons.ts'
import { closestMotif, type MotifOdds } from '../../../ops/motifs/compare.ts'
import type { MotifRow } from '../../../ops/motifs/evaluate.ts'
import { type Cell, tabbedLines } from './padded-table.ts'

const COLUMNS = ['mod_code', 'motif', 'offset', 'frac_mod', 'high_count', 'low_count', 'mid_count']

/** A number in single precision, with modkit's words for those that are not finite. */
function floatText(value: number): string {
  if (Number.isFinite(value)) return shortestFloat(value)
  if (Number.isNaN(value)) return 'NaN'
  return value > 0 ? 'inf' : '-inf'
}

function cellsOf({ mod_code, motif, offset, high_count, low_count, mid_count }: MotifRow): Cell[] {
  const fraction = floatText(fractionOf(high_count, high_count + low_count))
  return [mod_code, motif, offset, fraction, high_count, low_count, mid_count]
}

/** The most modified motifs first, and last those without a high or a low site. */
function byFraction<Row extends MotifRow>(rows: readonly Row[]): Row[] {
  return rows.toSorted((a, b) => (b.frac_mod ?? -1) - (a.frac_mod ?? -1))
}

/** A motif with its code in place of the modified base: `G[a]TC`. */
function bracketed({ mod_code, motif, offset }: MotifRow): string {
  return `${motif.slice(0, offset)}[${mod_code}]${motif.slice(offset + 1)}`
}

function withClosest(row: MotifRow, candidates: readonly MotifRow[]): Cell[] {
  const closest = closestMotif(row, candidates)
  return [...cellsOf(row), closest?.status ?? '-', closest ? bracketed(closest.motif) : '-']
}

/** The table of `motif search`. It has two more columns if any motif was known. */
export function foundMotifLines({ found, known }: MotifComparison): string[] {
  const rows = byFraction(found)
  if (known.length === 0) return tabbedLines([COLUMNS, ...rows.map(cellsOf)])
  return tabbedLines([[...COLUMNS, 'status', 'closest_known_motif'], ...rows.map(row => withClosest(row, known))])
}

/** The table of `--eval-motifs-table`. */
export function missedMotifLines({ found, missed }: MotifComparison): string[] {
  return tabbedLines([[...COLUMNS, 'status', 'closest_found_motif'], ...missed.map(row => withClosest(row, found))])
}

/** The table of `motif evaluate`. */
export function motifOddsLines(rows: readonly MotifOdds[]): string[] {
  return tabbedLines([
    [...COLUMNS, 'log_odds'],
    ...byFraction(rows).map(row => [...cellsOf(row), floatText(row.log_odds)]),
  ])
}
