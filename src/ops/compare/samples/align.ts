import { firstIndex } from '../../../core/arrays.ts'
import { START } from '../../pileup/sites/rows.ts'
import type { SampleReader } from './reader.ts'

/** All the rows that the samples have in one stretch of a contig. */
export interface AlignedRows {
  contig: string
  /** An array for each sample, which may be empty. The caller may change them. */
  rows: Int32Array[]
}

const NO_ROWS: Int32Array = new Int32Array(0)

/**
 * Chooses the contig to do next, so that the order of every sample is kept if that is possible. It is the next contig
 * of some sample, and one that no other sample has further on. If the orders conflict, the first sample's wins.
 */
async function chooseContig(readers: readonly SampleReader[]): Promise<string | undefined> {
  const nextContigs: (string | undefined)[] = []
  for (const reader of readers) nextContigs.push(await reader.nextContig())
  const candidates = [...new Set(nextContigs)].filter(contig => contig !== undefined)
  if (candidates.length <= 1) return candidates[0]

  async function comesLaterInAny(contig: string): Promise<boolean> {
    for (const [sample, reader] of readers.entries()) {
      if (nextContigs[sample] !== contig && (await reader.mayHave(contig))) return true
    }
    return false
  }

  for (const contig of candidates) {
    if (!(await comesLaterInAny(contig))) return contig
  }
  return candidates[0]
}

async function* alignContig(readers: readonly SampleReader[], contig: string): AsyncIterable<AlignedRows> {
  const { rowLength } = readers[0]
  /** Each sample's rows that have been taken and not given out. It is undefined once the sample has no more. */
  const waiting: (Int32Array | undefined)[] = readers.map(() => NO_ROWS)
  while (true) {
    // No sample can have further rows at or before the least of their last positions.
    let lastStart = Infinity
    for (const [sample, reader] of readers.entries()) {
      if (waiting[sample]?.length === 0) waiting[sample] = await reader.take(contig)
      const rows = waiting[sample]
      if (rows) lastStart = Math.min(lastStart, rows[rows.length - rowLength + START])
    }
    if (lastStart === Infinity) return
    const aligned = waiting.map((rows, sample) => {
      if (!rows) return NO_ROWS
      const end = rowLength * firstIndex(rows.length / rowLength, row => rows[row * rowLength + START] > lastStart)
      waiting[sample] = rows.subarray(end)
      return rows.subarray(0, end)
    })
    yield { contig, rows: aligned }
  }
}

/**
 * Reads the samples side by side, to their ends, one contig after another. The contigs of `firstContigs` come first, in
 * that order.
 */
export async function* alignSamples(
  readers: readonly SampleReader[],
  firstContigs: Iterable<string> = [],
): AsyncIterable<AlignedRows> {
  for (const contig of firstContigs) yield* alignContig(readers, contig)
  while (true) {
    const contig = await chooseContig(readers)
    if (contig === undefined) return
    yield* alignContig(readers, contig)
  }
}
