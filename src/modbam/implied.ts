import { ANY_BASE, complement } from './bases.ts'
import { countBase, locateBases, sequence } from './sequence.ts'

/** Every position, rising along the loaded SEQ, of a base as sequenced: the bases that an implicit group calls. */
export function occurrences(base: number, reverse: boolean): Int32Array {
  if (base === ANY_BASE) return new Int32Array(sequence.length).map((_, position) => position)
  const stored = reverse ? complement(base) : base
  // Skipping none finds them all.
  const positions = new Int32Array(countBase(stored, 0, sequence.length))
  locateBases(stored, positions, positions.length, false)
  return positions
}
