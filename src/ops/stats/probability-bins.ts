import type { Base } from '../../modbam/bases.ts'
import type { BaseProbs } from './sample-probs.ts'

/** One bin for each value of an ML byte. */
const BIN_COUNT = 256

/** The calls whose confidence is at least `from`, and below `to`. The last bin also has those of confidence 1. */
export interface ProbabilityBin {
  from: number
  to: number
  count: number
  /** As a fraction of the state's calls. */
  fraction: number
  /** The percentage of the state's calls that lie below the bin, with half of those inside it. */
  percentileRank: number
}

/** The bins of the calls that have one likeliest state. Empty bins are left out. */
export interface StateBins {
  base: Base
  /** `-` is the unmodified base. */
  code: string
  bins: ProbabilityBin[]
}

function binsOf(histogram: BaseProbs['histogram']): ProbabilityBin[] {
  const countsByBin = new Map<number, number>()
  let total = 0
  for (const [confidence, calls] of histogram) {
    const bin = Math.min(BIN_COUNT - 1, Math.floor(confidence * BIN_COUNT))
    countsByBin.set(bin, (countsByBin.get(bin) ?? 0) + calls)
    total += calls
  }
  const bins: ProbabilityBin[] = []
  let below = 0
  for (const [bin, count] of countsByBin) {
    // modkit rounds to single precision before it multiplies.
    const percentileRank = 100 * Math.fround((below + count / 2) / total)
    bins.push({ from: bin / BIN_COUNT, to: (bin + 1) / BIN_COUNT, count, fraction: count / total, percentileRank })
    below += count
  }
  return bins
}

/** Sorts the sampled confidences of each state of each base into bins. */
export function probabilityBins(bases: readonly BaseProbs[]): StateBins[] {
  return bases.flatMap(({ base, states }) =>
    states.map(({ code, histogram }) => ({ base, code, bins: binsOf(histogram) })),
  )
}
