// Tells from counts alone whether the same molecules were called on both strands, as in duplex reads and Fiber-seq.

import { MINUS, PLUS } from '../../pileup/sites/rows.ts'
import { evenlySpread } from '../rows.ts'
import type { SiteTable } from '../site-table.ts'

const MAX_PAIRS = 100_000
const MIN_PAIRS = 100
/** Two sites that lie this close are covered by the same reads. */
const MAX_DISTANCE = 10
/** With fewer calls, the two strands often have equally many by chance. */
const MIN_CALLS_IN_PAIR = 6
/** The imbalance is about 1 if each read falls on one strand at random, and near 0 if each is on both. */
const MAX_SHARED_IMBALANCE = 0.3

function areNeighboursOnOppositeStrands(table: SiteTable, site: number): boolean {
  const distance = table.position(site + 1) - table.position(site)
  const strands = [table.strand(site), table.strand(site + 1)]
  return distance >= 0 && distance <= MAX_DISTANCE && strands.includes(PLUS) && strands.includes(MINUS)
}

/** Whether some sample's depths on the two strands are far more alike than chance would make them. */
export function strandsShareReads(table: SiteTable): boolean {
  const { sampleCount } = table
  const modified = new Int32Array(sampleCount)
  const here = new Int32Array(sampleCount)
  const there = new Int32Array(sampleCount)
  const pairs = new Int32Array(sampleCount)
  const imbalances = new Float64Array(sampleCount)
  for (const site of evenlySpread(table.length - 1, MAX_PAIRS)) {
    if (!areNeighboursOnOppositeStrands(table, site)) continue
    table.load(site, modified, here)
    table.load(site + 1, modified, there)
    for (let sample = 0; sample < sampleCount; sample++) {
      const calls = here[sample] + there[sample]
      if (calls < MIN_CALLS_IN_PAIR) continue
      pairs[sample]++
      imbalances[sample] += (here[sample] - there[sample]) ** 2 / calls
    }
  }
  return pairs.some((count, sample) => count >= MIN_PAIRS && imbalances[sample] / count < MAX_SHARED_IMBALANCE)
}
