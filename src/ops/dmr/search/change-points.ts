// Cuts a run of sites into the segments that fit it best, where each cut has a price. The search is PELT (Killick et al.
// 2012): dynamic programming that drops a possible start as soon as a later one does better whatever follows.

/** Some series of numbers along the sites. The noise of each has a variance of 1, or of 1 / weight for the first. */
export interface Signal {
  readonly seriesCount: number
  /** Writes a site's value in each series to `values`, and returns the weight of the first. */
  load(site: number, values: Float64Array): number
  /** The fall in the sum of squared residuals that it takes to justify a cut before this site. */
  cutPenalty(site: number): number
}

/** The bounds on the number of sites in a segment. `max` must be at least twice `min`. */
export interface SegmentLengths {
  min: number
  max: number
}

/** Returns the end of each segment of the sites [firstSite, endSite). There are none if the sites are too few for one. */
export function segmentEnds(signal: Signal, firstSite: number, endSite: number, lengths: SegmentLengths): number[] {
  const { seriesCount } = signal
  const siteCount = endSite - firstSite
  if (siteCount < lengths.min) return []
  // Only the last `max` sites are looked back on, so the slots are reused. Slot `i % slotCount` is about the first `i` sites.
  const slotCount = Math.min(lengths.max, siteCount) + 1
  const sums = new Float64Array(slotCount * seriesCount)
  const weights = new Float64Array(slotCount)
  /** The best score of the sites before a cut, less the cut's penalty. */
  const scoreAtCut = new Float64Array(slotCount)
  const bestStarts = new Int32Array(siteCount + 1)
  const starts = new Int32Array(slotCount)
  const scores = new Float64Array(slotCount)
  const values = new Float64Array(seriesCount)
  let startCount = 0

  for (let end = 1; end <= siteCount; end++) {
    const slot = end % slotCount
    const previous = (end - 1) % slotCount
    const weight = signal.load(firstSite + end - 1, values)
    values[0] *= weight
    weights[slot] = weights[previous] + weight
    for (let i = 0; i < seriesCount; i++) sums[slot * seriesCount + i] = sums[previous * seriesCount + i] + values[i]
    const newStart = end - lengths.min
    if (newStart < 0) continue
    if (newStart === 0 || newStart >= lengths.min) starts[startCount++] = newStart

    // A segment's score is the sum of squares that its means explain.
    let bestScore = -Infinity
    for (let candidate = 0; candidate < startCount; candidate++) {
      const start = starts[candidate]
      const startSlot = start % slotCount
      const endAt = slot * seriesCount
      const startAt = startSlot * seriesCount
      const firstSum = sums[endAt] - sums[startAt]
      let squaredSums = 0
      for (let i = 1; i < seriesCount; i++) {
        const sum = sums[endAt + i] - sums[startAt + i]
        squaredSums += sum * sum
      }
      const explained = (firstSum * firstSum) / (weights[slot] - weights[startSlot]) + squaredSums / (end - start)
      scores[candidate] = scoreAtCut[startSlot] + explained
      if (scores[candidate] <= bestScore) continue
      bestScore = scores[candidate]
      bestStarts[end] = start
    }
    if (end === siteCount) break

    scoreAtCut[slot] = bestScore - signal.cutPenalty(firstSite + end)
    let kept = 0
    for (let candidate = 0; candidate < startCount; candidate++) {
      const start = starts[candidate]
      if (scores[candidate] >= scoreAtCut[slot] && end - start < lengths.max) starts[kept++] = start
    }
    startCount = kept
  }

  const ends: number[] = []
  for (let end = siteCount; end > 0; end = bestStarts[end]) ends.push(firstSite + end)
  return ends.reverse()
}
