import { firstIndex } from '../../core/arrays.ts'

/** Positions on one contig: 0-based, with the end not included. */
export type Interval = readonly [start: number, end: number]

/** Sorted, disjoint intervals as start, end, start, end... */
export type Intervals = Int32Array

/** Sorts intervals, and joins those that lie no more than `gap` apart. */
export function mergeIntervals(intervals: readonly Interval[], gap = 0): Intervals {
  const edges: number[] = []
  const sorted = [...intervals].sort((a, b) => a[0] - b[0])
  for (const [start, end] of sorted) {
    const lastEnd = edges.length - 1
    if (lastEnd > 0 && start <= edges[lastEnd] + gap) edges[lastEnd] = Math.max(edges[lastEnd], end)
    else edges.push(start, end)
  }
  return Int32Array.from(edges)
}

/** Where the first interval that ends after `position` starts in the array, or the array's length if none does. */
export function firstEndingAfter(intervals: Intervals, position: number): number {
  return 2 * firstIndex(intervals.length / 2, i => intervals[2 * i + 1] > position)
}

/** Whether any of the intervals overlaps [start, end). */
export function overlapsAny(intervals: Intervals, start: number, end: number): boolean {
  const index = firstEndingAfter(intervals, start)
  return index < intervals.length && intervals[index] < end
}
