import { Confidences } from '../../../modbam/confidences.ts'
import { VALID } from '../../pileup/sites/rows.ts'
import type { JoinOptions } from '../join.ts'
import type { SampleReader, SampleSet } from '../samples/reader.ts'
import { ReferenceFilter } from '../samples/reference-filter.ts'
import { MAX_CAP } from './map-p-value.ts'

const CAP_QUANTILE = 0.95
const SAMPLED_ROWS = 1_000_000

export interface CapOptions {
  /** The cap of one file of each side. By default it is estimated. */
  maxCoverages?: readonly [a: number, b: number]
  /** Do not multiply a side's cap by its number of files. */
  capCoverages?: boolean
}

async function addCoverages(
  reader: SampleReader,
  filter: ReferenceFilter | undefined,
  histogram: Confidences,
): Promise<void> {
  let sampledRows = 0
  for await (const { contig, rows } of reader.lookAhead()) {
    // The filter changes its rows, and the join needs them again.
    const [kept] = filter ? await filter.keepMatching(contig, [rows.slice()]) : [rows]
    for (let row = 0; row < kept.length; row += reader.rowLength) {
      histogram.add(kept[row + VALID])
      sampledRows++
      if (sampledRows === SAMPLED_ROWS) return
    }
  }
}

/**
 * The most calls that each side may bring to a MAP-based p-value. `sides` has the indexes of each side's samples, which
 * must not have been joined yet.
 */
export async function findCaps(
  samples: SampleSet,
  sides: readonly [a: readonly number[], b: readonly number[]],
  { maxCoverages, capCoverages, reference, mask }: CapOptions & JoinOptions,
): Promise<[a: number, b: number]> {
  const filter = reference && new ReferenceFilter(reference, samples, mask)

  async function estimate(side: readonly number[]): Promise<number> {
    // modkit interpolates this quantile as it does that of a threshold.
    const histogram = new Confidences()
    for (const sample of side) await addCoverages(samples.readers[sample], filter, histogram)
    // A side without rows has no use for a cap, and the join says why it has none.
    return histogram.total === 0 ? 1 : Math.max(1, Math.floor(histogram.quantile(CAP_QUANTILE)))
  }

  async function capOf(side: 0 | 1): Promise<number> {
    const capOfFile = maxCoverages?.[side] ?? (await estimate(sides[side]))
    return Math.min(MAX_CAP, capCoverages ? capOfFile : capOfFile * sides[side].length)
  }

  return [await capOf(0), await capOf(1)]
}
