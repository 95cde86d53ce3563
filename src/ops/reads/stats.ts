import type { Items } from '../../core/stream.ts'
import type { Read } from '../../io/bam/read.ts'
import { ReadStream } from '../../io/bam/stream.ts'
import { alignmentLength, alignmentType } from './alignment-type.ts'

type Kind =
  'primary_alignments' | 'secondary_alignments' | 'supplementary_alignments' | 'unmapped_reads' | 'reversed_reads'
type Statistic = 'mean' | 'max' | 'min' | 'median' | 'n50'

/** Counts of records and statistics of their lengths, under nanalogue's names. Without records, a statistic is 0. */
export type ReadStats = Record<`n_${Kind}` | `align_len_${Statistic}` | `seq_len_${Statistic}`, number>

/** @internal A histogram of lengths, so that memory does not grow with the number of reads. */
export class Lengths {
  readonly counts: Map<number, number>

  constructor(counts = new Map<number, number>()) {
    this.counts = counts
  }

  add(length: number): void {
    this.counts.set(length, (this.counts.get(length) ?? 0) + 1)
  }

  /** The mean, max, min, median and N50, under keys such as `seq_len_mean`. */
  figures<Prefix extends string>(prefix: Prefix): Record<`${Prefix}_${Statistic}`, number> {
    const longestFirst = [...this.counts].sort(([a], [b]) => b - a)
    const records = longestFirst.reduce((sum, [, count]) => sum + count, 0)
    const bases = longestFirst.reduce((sum, [length, count]) => sum + length * count, 0)
    /** Goes from the longest to the shortest, and returns the length at which the running totals reach a goal. */
    function lengthWhere(reached: (records: number, bases: number) => boolean): number {
      let recordsSoFar = 0
      let basesSoFar = 0
      for (const [length, count] of longestFirst) {
        recordsSoFar += count
        basesSoFar += length * count
        if (reached(recordsSoFar, basesSoFar)) return length
      }
      return 0
    }
    const figures: Record<Statistic, number> = {
      mean: records > 0 ? Math.floor(bases / records) : 0,
      max: lengthWhere(() => true),
      min: lengthWhere(recordsSoFar => recordsSoFar === records),
      // Of an even number, the lower of the two in the middle.
      median: lengthWhere(recordsSoFar => recordsSoFar > records / 2),
      n50: lengthWhere((_, basesSoFar) => basesSoFar >= bases / 2),
    }
    return Object.fromEntries(Object.entries(figures).map(([name, value]) => [`${prefix}_${name}`, value])) as Record<
      `${Prefix}_${Statistic}`,
      number
    >
  }
}

/** @internal What `ReadStats` are worked out from. It is plain data, so that threads can join theirs. */
export interface ReadTally {
  kinds: Record<'primary' | 'secondary' | 'supplementary' | 'unmapped' | 'reversed', number>
  /** The number of records of each length. */
  alignmentLengths: Map<number, number>
  sequenceLengths: Map<number, number>
}

/** @internal Counts records by kind and by length. */
export async function tallyReads(reads: Items<Read>): Promise<ReadTally> {
  const kinds = { primary: 0, secondary: 0, supplementary: 0, unmapped: 0, reversed: 0 }
  const alignmentLengths = new Lengths()
  const sequenceLengths = new Lengths()
  for await (const batch of ReadStream.from(reads).batches()) {
    for (const read of batch) {
      const kind = alignmentType(read).split('_', 1)[0] as keyof typeof kinds
      kinds[kind]++
      sequenceLengths.add(read.length)
      if (!read.mapped) continue
      alignmentLengths.add(alignmentLength(read))
      if (read.reverse) kinds.reversed++
    }
  }
  return { kinds, alignmentLengths: alignmentLengths.counts, sequenceLengths: sequenceLengths.counts }
}

function addHistogram(total: Map<number, number>, part: Map<number, number>): void {
  for (const [length, records] of part) total.set(length, (total.get(length) ?? 0) + records)
}

/** @internal Adds `part` to `total`, and returns `total`. */
export function joinReadTallies(total: ReadTally, part: ReadTally): ReadTally {
  for (const kind of Object.keys(total.kinds) as (keyof ReadTally['kinds'])[]) total.kinds[kind] += part.kinds[kind]
  addHistogram(total.alignmentLengths, part.alignmentLengths)
  addHistogram(total.sequenceLengths, part.sequenceLengths)
  return total
}

/** @internal */
export function statsOfTally({ kinds, alignmentLengths, sequenceLengths }: ReadTally): ReadStats {
  return {
    n_primary_alignments: kinds.primary,
    n_secondary_alignments: kinds.secondary,
    n_supplementary_alignments: kinds.supplementary,
    n_unmapped_reads: kinds.unmapped,
    n_reversed_reads: kinds.reversed,
    ...new Lengths(alignmentLengths).figures('align_len'),
    ...new Lengths(sequenceLengths).figures('seq_len'),
  }
}

/**
 * Counts records by kind, and summarises the lengths of their alignments and sequences.
 *
 * @example
 * const { n_primary_alignments, seq_len_n50 } = await readStats(bam.reads())
 */
export async function readStats(reads: Items<Read>): Promise<ReadStats> {
  return statsOfTally(await tallyReads(reads))
}
