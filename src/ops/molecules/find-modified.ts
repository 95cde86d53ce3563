import { badOption } from '../../core/errors.ts'
import type { Notice } from '../../core/notices.ts'
import { checkOptionNames, type KnownOptions } from '../../core/schema.ts'
import { filterBatches, type Items, Stream } from '../../core/stream.ts'
import { checkProbability } from '../../modbam/thresholds.ts'
import type { Op } from '../pipe.ts'
import type { Molecule } from './molecule.ts'
import { noticingShortReads } from './short-reads.ts'
import { checkShape, density, gradient, type Measure, type WindowShape } from './window-values.ts'

/**
 * The criteria of `findModified`. A read is kept if it has at least one window and meets every criterion that is given.
 * The windows of all its groups are pooled. A window's density is the fraction of its calls that are modified.
 */
export interface ModifiedCriteria extends WindowShape {
  /** Every density is in [low, high]. */
  allBetween?: readonly [low: number, high: number]
  /** Some density is at least this. */
  anyAbove?: number
  /** Some density is at most this. */
  anyBelow?: number
  /** The highest density minus the lowest is at least this. */
  rangeAbove?: number
  /** Some gradient, up or down, is at least this. */
  gradientAbove?: number
  /** Called after the last read, about the reads that have too few calls for one window. */
  onNotice?: (notice: Notice) => void
}

const KNOWN_OPTIONS: KnownOptions<ModifiedCriteria> = {
  win: true,
  step: true,
  allBetween: true,
  anyAbove: true,
  anyBelow: true,
  rangeAbove: true,
  gradientAbove: true,
  onNotice: true,
}

/** The lowest and highest value of any window. Without windows they are Infinity and -Infinity. */
function extremes({ groups }: Molecule, measure: Measure): { min: number; max: number } {
  let min = Infinity
  let max = -Infinity
  for (const group of groups) {
    const values = measure(group.ml)
    for (let i = 0; i < values.length; i++) {
      min = Math.min(min, values[i])
      max = Math.max(max, values[i])
    }
  }
  return { min, max }
}

/** A test of whether a molecule meets the criteria. It throws if they are invalid. */
function criteriaTest(criteria: ModifiedCriteria): (molecule: Molecule) => boolean {
  checkOptionNames(criteria, KNOWN_OPTIONS, 'findModified')
  checkShape(criteria)
  const { allBetween = [0, 1], anyAbove = 0, anyBelow = 1, rangeAbove = 0, gradientAbove = 0 } = criteria
  const lowestAllowed = checkProbability(allBetween[0], 'a limit')
  const highestAllowed = checkProbability(allBetween[1], 'a limit')
  const requiredHigh = checkProbability(anyAbove, 'a limit')
  const requiredLow = checkProbability(anyBelow, 'a limit')
  const requiredRange = checkProbability(rangeAbove, 'a limit')
  const requiredGradient = checkProbability(gradientAbove, 'a limit')
  if (lowestAllowed > highestAllowed) throw badOption(`the limits ${allBetween[0]} to ${allBetween[1]} are reversed`)
  if (criteria.gradientAbove !== undefined && criteria.win === 1) {
    throw badOption('a gradient needs a window of 2 calls or more')
  }
  const densities = density(criteria)
  const gradients = gradient(criteria)
  return molecule => {
    const { min, max } = extremes(molecule, densities)
    if (min < lowestAllowed || max > highestAllowed) return false
    if (max < requiredHigh || min > requiredLow) return false
    if (Math.fround(max - min) < requiredRange) return false
    if (requiredGradient === 0) return true
    const steepest = extremes(molecule, gradients)
    return Math.max(steepest.max, -steepest.min) >= requiredGradient
  }
}

/** @internal Throws if the criteria are invalid. */
export function checkCriteria(criteria: ModifiedCriteria): void {
  criteriaTest(criteria)
}

/**
 * Keeps the molecules whose windows meet the criteria. Pick one code with `filterCalls` first.
 *
 * @example
 * const bam = await openBam('reads.bam')
 * const criteria = { win: 10, step: 5, anyAbove: 0.8 }
 * const molecules = pipe(bam.reads(), decodeCalls(), filterCalls({ code: 'm' }), findModified(criteria))
 * for await (const { read } of molecules) console.log(read.name)
 */
export function findModified(criteria: ModifiedCriteria): Op<Items<Molecule>, Stream<Molecule>> {
  const passes = criteriaTest(criteria)
  return molecules =>
    new Stream(() => filterBatches(noticingShortReads(molecules, criteria.win, criteria.onNotice), passes))
}
