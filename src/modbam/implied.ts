import { ANY_BASE, complement } from './bases.ts'
import { countBase, listBases, sequence } from './sequence.ts'

/**
 * The ascending positions of a base in the SEQ that was decoded last. These are the bases that an implicit group calls.
 * `base` is as sequenced, so on a `reverse` read its complement is searched for.
 */
export function occurrences(base: number, reverse: boolean): Int32Array {
  if (base === ANY_BASE) return new Int32Array(sequence.length).map((_, position) => position)
  const stored = reverse ? complement(base) : base
  const positions = new Int32Array(countBase(stored, 0, sequence.length))
  listBases(stored, positions, positions.length)
  return positions
}
