import type { Items } from '../../core/stream.ts'
import type { Read } from '../../io/bam/read.ts'
import { ReadStream } from '../../io/bam/stream.ts'
import { alignmentLength, alignmentType } from './alignment-type.ts'

type Kind =
  'primary_alignments' | 'secondary_alignments' | 'supplementary_alignments' | 'unmapped_reads' | 'reversed_reads'
type Figure = 'mean' | 'max' | 'min' | 'median' | 'n50'

/** Counts of records, and figures of their lengths, under nanalogue's names. A figure of no records is 0. */
export type ReadStats = Record<`n_${Kind}` | `align_len_${Figure}` | `seq_len_${Figure}`, number>

/** @internal Lengths as a count of each, so that memory does not grow with the reads. */
export class Lengths {
  readonly counts = new Map<number, number>()

  add(length: number): void {
    this.counts.set(length, (this.counts.get(length) ?? 0) + 1)
  }

  figures<Prefix extends string>(prefix: Prefix): Record<`${Prefix}_${Figure}`, number> {
    const longestFirst = [...this.counts].sort(([a], [b]) => b - a)
    const records = longestFirst.reduce((sum, [, count]) => sum + count, 0)
    const bases = longestFirst.reduce((sum, [length, count]) => sum + length * count, 0)
    function lengthWhere(reached: (records: number, bases: number) => boolean): number {
      let [recordsSoFar, basesSoFar] = [0, 0]
      for (const [length, count] of longestFirst) {
        recordsSoFar += count
        basesSoFar += length * count
        if (reached(recordsSoFar, basesSoFar)) return length
      }
      return 0
    }
    const figures: Record<Figure, number> = {
      mean: records > 0 ? Math.floor(bases / records) : 0,
      max: lengthWhere(() => true),
      min: lengthWhere(passed => passed === records),
      // Of an even number, the lower of the two in the middle.
      median: lengthWhere(passed => passed > records / 2),
      n50: lengthWhere((_, passed) => passed >= bases / 2),
    }
    return Object.fromEntries(Object.entries(figures).map(([name, value]) => [`${prefix}_${name}`, value])) as Record<
      `${Prefix}_${Figure}`,
      number
    >
  }
}

export async function readStats(reads: Items<Read>): Promise<ReadStats> {
  const kinds = { primary: 0, secondary: 0, supplementary: 0, unmapped: 0, reversed: 0 }
  const [aligned, stored] = [new Lengths(), new Lengths()]
  for await (const batch of ReadStream.from(reads).batches()) {
    for (const read of batch) {
      kinds[alignmentType(read).split('_', 1)[0] as keyof typeof kinds]++
      stored.add(read.length)
      if (!read.mapped) continue
      aligned.add(alignmentLength(read))
      if (read.reverse) kinds.reversed++
    }
  }
  return {
    n_primary_alignments: kinds.primary,
    n_secondary_alignments: kinds.secondary,
    n_supplementary_alignments: kinds.supplementary,
    n_unmapped_reads: kinds.unmapped,
    n_reversed_reads: kinds.reversed,
    ...aligned.figures('align_len'),
    ...stored.figures('seq_len'),
  }
}
