import { badOption } from '../../core/errors.ts'
import { type KnownOptions, refuseUnknown } from '../../core/known-options.ts'
import type { Notice } from '../../core/notices.ts'
import { type Items, keeping, Stream } from '../../core/stream.ts'
import { probability } from '../../modbam/thresholds.ts'
import type { Op } from '../pipe.ts'
import type { Molecule } from './molecule.ts'
import { noticingShortReads } from './short-reads.ts'
import { checkShape, density, gradient, type Measure, type WindowShape } from './window-values.ts'

/** A read is kept if it has a window, and passes all that are given. The windows of its groups are pooled. */
export interface ModifiedCriteria extends WindowShape {
  /** Every density is in [low, high]. */
  allBetween?: readonly [low: number, high: number]
  /** Some density is at least this. */
  anyAbove?: number
  /** Some density is at most this. */
  anyBelow?: number
  /** The highest density less the lowest is at least this. */
  rangeAbove?: number
  /** Some gradient, up or down, is at least this. */
  gradientAbove?: number
  /** Hears of the reads that have too few calls for one window, once the last has gone by. */
  onNotice?: (notice: Notice) => void
}

const KNOWN: KnownOptions<ModifiedCriteria> = {
  win: true,
  step: true,
  allBetween: true,
  anyAbove: true,
  anyBelow: true,
  rangeAbove: true,
  gradientAbove: true,
  onNotice: true,
}

function extremes({ groups }: Molecule, measure: Measure): { least: number; most: number } {
  let [least, most] = [Infinity, -Infinity]
  for (const group of groups) {
    const values = measure(group.ml)
    for (let i = 0; i < values.length; i++) {
      least = Math.min(least, values[i])
      most = Math.max(most, values[i])
    }
  }
  return { least, most }
}

/** Keeps the reads whose windows meet some criteria. Pick one code with `filterCalls` first. */
export function findModified(criteria: ModifiedCriteria): Op<Items<Molecule>, Stream<Molecule>> {
  refuseUnknown(criteria, KNOWN, 'findModified')
  checkShape(criteria)
  const { allBetween = [0, 1], anyAbove = 0, anyBelow = 1, rangeAbove = 0, gradientAbove = 0 } = criteria
  const [floor, ceiling, high, low, range, slope] = [
    allBetween[0],
    allBetween[1],
    anyAbove,
    anyBelow,
    rangeAbove,
    gradientAbove,
  ].map(limit => probability(limit, 'a limit'))
  if (floor > ceiling) throw badOption(`the limits ${allBetween[0]} to ${allBetween[1]} are reversed`)
  if (criteria.gradientAbove !== undefined && criteria.win === 1) {
    throw badOption('a gradient needs a window of 2 calls or more')
  }
  const [densities, gradients] = [density(criteria), gradient(criteria)]
  function passes(molecule: Molecule): boolean {
    const { least, most } = extremes(molecule, densities)
    if (least < floor || most > ceiling || most < high || least > low || Math.fround(most - least) < range) return false
    if (slope === 0) return true
    const steepest = extremes(molecule, gradients)
    return Math.max(steepest.most, -steepest.least) >= slope
  }
  return molecules => new Stream(() => keeping(noticingShortReads(molecules, criteria.win, criteria.onNotice), passes))
}
