// From the counts at the known positions to accuracies. Each step rounds to single precision where modkit's does.

import { compareText } from '../../core/compare-text.ts'
import { fractionOf } from '../../core/numbers.ts'
import { compareCodes } from '../../modbam/codes.ts'
import { Confidences } from '../../modbam/confidences.ts'
import { UNMODIFIED_CODE } from '../stats/summary-counter.ts'
import { DELETED, MISMATCH_PREFIX, NO_CALL, type TruthCell } from './truth-counter.ts'

/** How often each true state was read as each outcome. */
export interface ContingencyTable {
  /** The rows: `-` for the unmodified base, and codes. */
  truths: string[]
  /** The columns: `-`, codes, `no_call`, `mismatch_A` and the like, and `deletion`, as far as they occur. */
  outcomes: string[]
  /** By row, and then by column. */
  counts: number[][]
}

/** How well the calls agree with the true states. */
export interface Accuracy {
  /** Every known position that a read spans. */
  all: ContingencyTable
  /** The calls alone, thinned so that each true state has about the same number. */
  balanced: ContingencyTable
  /** The balanced calls whose probability is above `threshold`. */
  filtered: ContingencyTable
  /** The percentage of the balanced calls that are right. */
  rawAccuracy: number
  threshold: number
  /** The percentage of the balanced calls that the threshold removes. */
  percentRemoved: number
  /** The percentage of the filtered calls that are right; NaN if there are none. */
  filteredAccuracy: number
}

/** Half the step between two ML values. An estimated threshold is lowered by this, to lie between two of them. */
const HALF_ML_STEP = 1 / 512

/** The place of an outcome's kind among the columns of a table. */
function rankOf(outcome: string): number {
  if (outcome === UNMODIFIED_CODE) return 0
  if (outcome === NO_CALL) return 2
  if (outcome.startsWith(MISMATCH_PREFIX)) return 3
  return outcome === DELETED ? 4 : 1
}

/** Whether a cell holds calls: of the unmodified base, or of a code. */
export const holdsCalls = ({ outcome }: TruthCell): boolean => rankOf(outcome) < rankOf(NO_CALL)

function compareOutcomes(a: string, b: string): number {
  if (rankOf(a) !== rankOf(b)) return rankOf(a) - rankOf(b)
  return a.startsWith(MISMATCH_PREFIX) ? compareText(a, b) : compareCodes(a, b)
}

function sizeOf(cells: readonly TruthCell[]): number {
  let size = 0
  for (const { probabilities } of cells) {
    for (const count of probabilities.values()) size += count
  }
  return size
}

function tableOf(cells: readonly TruthCell[]): ContingencyTable {
  const truths = [...new Set(cells.map(cell => cell.truth))].sort(compareOutcomes)
  const outcomes = [...new Set([...truths, ...cells.map(cell => cell.outcome)])].sort(compareOutcomes)
  const counts = truths.map(truth =>
    outcomes.map(outcome => sizeOf(cells.filter(cell => cell.truth === truth && cell.outcome === outcome))),
  )
  return { truths, outcomes, counts }
}

/** Keeps `keptCount` of a cell's calls, evenly spaced in the order of their probabilities. */
function thinned(cell: TruthCell, keptCount: number): TruthCell {
  const step = (sizeOf([cell]) - 1) / (keptCount + 1)
  const ascending = [...cell.probabilities].sort((a, b) => a[0] - b[0])
  const probabilities = new Map<number, number>()
  let keptSoFar = 0
  let callsSoFar = 0
  for (const [probability, count] of ascending) {
    const keptBefore = keptSoFar
    callsSoFar += count
    while (keptSoFar < keptCount && Math.round(step * (keptSoFar + 1)) < callsSoFar) keptSoFar++
    if (keptSoFar > keptBefore) probabilities.set(probability, keptSoFar - keptBefore)
  }
  return { ...cell, probabilities }
}

/** Thins every true state to the size of the rarest, so that accuracy does not depend on how common each state is. */
function balance(cells: readonly TruthCell[]): TruthCell[] {
  const totals = cells.map(({ truth }) => sizeOf(cells.filter(cell => cell.truth === truth)))
  const smallestTotal = Math.min(...totals)
  return cells.map((cell, i) => {
    const excess = totals[i] - smallestTotal
    if (excess === 0) return cell
    const size = sizeOf([cell])
    const removed = Math.round(Math.fround(fractionOf(size, totals[i]) * Math.fround(excess)))
    return thinned(cell, size - removed)
  })
}

function percentRight(cells: readonly TruthCell[]): number {
  const right = sizeOf(cells.filter(({ truth, outcome }) => truth === outcome))
  return fractionOf(100 * Math.fround(right), sizeOf(cells))
}

function estimateThreshold(cells: readonly TruthCell[], percentile: number): number {
  const confidences = new Confidences()
  for (const { probabilities } of cells) {
    for (const [probability, count] of probabilities) confidences.add(probability, count)
  }
  return Math.fround(confidences.quantile(percentile) - HALF_ML_STEP)
}

/** At least one cell must hold calls. Without `givenThreshold`, one is estimated at `percentile`. */
export function accuracyOf(
  cells: readonly TruthCell[],
  givenThreshold: number | undefined,
  percentile: number,
): Accuracy {
  const balanced = balance(cells.filter(holdsCalls))
  const threshold = givenThreshold ?? estimateThreshold(balanced, percentile)
  const filtered = balanced.map(cell => {
    const passing = [...cell.probabilities].filter(([probability]) => probability > threshold)
    return { ...cell, probabilities: new Map(passing) }
  })
  return {
    all: tableOf(cells),
    balanced: tableOf(balanced),
    filtered: tableOf(filtered),
    rawAccuracy: percentRight(balanced),
    threshold,
    percentRemoved: 100 * (1 - sizeOf(filtered) / sizeOf(balanced)),
    filteredAccuracy: percentRight(filtered),
  }
}
