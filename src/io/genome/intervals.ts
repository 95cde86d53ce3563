import { firstIndex } from '../../core/arrays.ts'

export type Interval = readonly [start: number, end: number]

/** Sorted, disjoint intervals as start, end, start, end... */
export type Intervals = Int32Array

/** Sorts intervals, and joins those that lie no more than `gap` apart. */
export function mergeIntervals(intervals: readonly Interval[], gap = 0): Intervals {
  const edges: number[] = []
  for (const [start, end] of [...intervals].sort((a, b) => a[0] - b[0])) {
    const last = edges.length - 1
    if (last > 0 && start <= edges[last] + gap) edges[last] = Math.max(edges[last], end)
    else edges.push(start, end)
  }
  return Int32Array.from(edges)
}

/** The index of the start of the first interval that ends after `position`. */
export function firstEndingAfter(intervals: Intervals, position: number): number {
  return 2 * firstIndex(intervals.length / 2, i => intervals[2 * i + 1] > position)
}

export function touches(intervals: Intervals, start: number, end: number): boolean {
  const at = firstEndingAfter(intervals, start)
  return at < intervals.length && intervals[at] < end
}
