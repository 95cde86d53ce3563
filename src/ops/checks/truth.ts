// The true state of reference positions, from BED intervals whose names are modification codes.

import { firstIndex } from '../../core/arrays.ts'
import { badOption, ModstreamError, quote } from '../../core/errors.ts'
import { MAX_POSITION } from '../../core/limits.ts'
import { countWithNoun } from '../../core/numbers.ts'
import { optionName } from '../../core/option-spelling.ts'
import type { BedInterval } from '../../io/bed.ts'
import { type Interval, type Intervals, mergeIntervals } from '../../io/genome/intervals.ts'
import { BASES, type Base, baseIndex } from '../../modbam/bases.ts'
import { baseOfCode, findCode, preferredCode } from '../../modbam/codes.ts'
import { UNMODIFIED_CODE } from '../stats/summary-counter.ts'

/** In `StrandTruth.states`, a stretch between the intervals. */
const NO_TRUTH = -1

/** The true states along one strand. The positions from `edges[i]` up to `edges[i + 1]` have the state `states[i]`. */
export interface StrandTruth {
  edges: Int32Array
  /** Indexes into `Truth.states`, or `NO_TRUTH`. */
  states: Int32Array
}

export interface ContigTruth {
  plus: StrandTruth
  minus: StrandTruth
  /** The positions that have a true state on either strand. */
  covered: Intervals
}

/** The true states of one sample, as plain data. */
export interface Truth {
  /** Each state that occurs: a code, or `-` for the unmodified base. */
  states: string[]
  contigs: Map<string, ContigTruth>
  /** The doubts about the intervals. */
  warnings: string[]
}

interface TruthInterval extends Pick<BedInterval, 'start' | 'end' | 'strand'> {
  state: number
}

const NAME_ADVICE = 'Column 4 must be the true state: a code such as m or 21839, or - for the unmodified base.'

function stateOf({ contig, start, end, name }: BedInterval, file: string | undefined): string {
  if (name === UNMODIFIED_CODE) return name
  const code = name === undefined ? undefined : findCode(name)
  if (code !== undefined) return preferredCode(code)
  const problem = name === undefined ? 'the interval has no name' : `the name ${quote(name)} is not a modification`
  throw new ModstreamError('bad-input', problem, { file, place: `${contig}:${start}-${end}`, remedy: NAME_ADVICE })
}

/** Where intervals overlap, the later one wins. `conflicts` counts those that changed an earlier one's state. */
function strandTruth(intervals: readonly TruthInterval[], conflicts: Set<TruthInterval>): StrandTruth {
  const allEdges = Int32Array.from(intervals.flatMap(({ start, end }) => [start, end])).sort()
  const edges = allEdges.filter((edge, i) => i === 0 || edge !== allEdges[i - 1])
  const states = new Int32Array(edges.length).fill(NO_TRUTH)
  for (const interval of intervals) {
    const first = firstIndex(edges.length, i => edges[i] >= interval.start)
    for (let i = first; edges[i] < interval.end; i++) {
      if (states[i] !== NO_TRUTH && states[i] !== interval.state) conflicts.add(interval)
      states[i] = interval.state
    }
  }
  return { edges, states }
}

function checkIntervals(bed: readonly BedInterval[]): void {
  if (!Array.isArray(bed) || bed.length === 0 || !bed.every(interval => typeof interval?.contig === 'string')) {
    throw badOption('truth must be intervals with contig, start, end, name and strand, as readBed gives')
  }
  const empty = bed.find(({ start, end }) => !(start >= 0 && end > start))
  if (empty) throw badOption(`the interval ${empty.contig}:${empty.start}-${empty.end} is empty or reversed`)
}

function truthWarnings(states: readonly string[], conflicts: number): string[] {
  const warnings = states
    .filter(state => baseIndex(state) >= 0)
    .map(state => `the true state ${state} is the code for any modification of ${state}. For unmodified, write -.`)
  if (conflicts > 0) {
    const intervals = countWithNoun(conflicts, 'interval overlaps', 'intervals overlap')
    warnings.push(`${intervals} an earlier one with another true state. The later state is used.`)
  }
  return warnings
}

/** Checks the intervals, and arranges them for look-up. One without a strand holds for both. `file` is for errors. */
export function truthOf(bed: readonly BedInterval[], file?: string): Truth {
  checkIntervals(bed)
  const states: string[] = []
  const byContig = new Map<string, TruthInterval[]>()
  for (const interval of bed) {
    const state = stateOf(interval, file)
    if (!states.includes(state)) states.push(state)
    const intervals = byContig.get(interval.contig) ?? []
    byContig.set(interval.contig, intervals)
    intervals.push({
      start: Math.min(interval.start, MAX_POSITION),
      end: Math.min(interval.end, MAX_POSITION),
      strand: interval.strand,
      state: states.indexOf(state),
    })
  }
  const conflicts = new Set<TruthInterval>()
  const contigs = new Map<string, ContigTruth>()
  for (const [contig, intervals] of byContig) {
    const onPlus = intervals.filter(({ strand }) => strand !== '-')
    const onMinus = intervals.filter(({ strand }) => strand !== '+')
    contigs.set(contig, {
      plus: strandTruth(onPlus, conflicts),
      minus: strandTruth(onMinus, conflicts),
      covered: mergeIntervals(intervals.map(({ start, end }): Interval => [start, end])),
    })
  }
  return { states, contigs, warnings: truthWarnings(states, conflicts.size) }
}

/** Calls `visit` for each position in [start, end) that has a true state, in ascending order. */
export function forEachTruePosition(
  { edges, states }: StrandTruth,
  start: number,
  end: number,
  visit: (position: number, state: number) => void,
): void {
  const firstAfterStart = firstIndex(edges.length, i => edges[i] > start)
  for (let i = Math.max(0, firstAfterStart - 1); i < edges.length && edges[i] < end; i++) {
    if (states[i] === NO_TRUTH) continue
    const stretchEnd = Math.min(end, edges[i + 1])
    for (let position = Math.max(start, edges[i]); position < stretchEnd; position++) visit(position, states[i])
  }
}

/** The one base that all the true states are about. `given` is needed if no state is a known modification. */
export function baseOfTruths(truths: readonly Truth[], given: string | undefined): Base {
  const states = [...new Set(truths.flatMap(truth => truth.states))]
  const ofStates = states.flatMap(state => baseOfCode(state) ?? BASES[baseIndex(state)] ?? [])
  const bases = new Set(given === undefined ? ofStates : [BASES[baseIndex(given)], ...ofStates])
  if (bases.size === 0) {
    throw badOption(
      `the true states (${states.join(', ')}) do not show which base they are about`,
      `Name it with ${optionName('canonicalBase')}.`,
    )
  }
  if (bases.size > 1) {
    const sources = `the true states (${states.join(', ')})${given ? ` and ${optionName('canonicalBase')}` : ''}`
    throw badOption(`${sources} are about different bases: ${[...bases].join(' and ')}`, 'Validate one base at a time.')
  }
  return [...bases][0]
}
