import type { Read } from '../io/bam/read.ts'
import { ANY_BASE, baseIndex, complement } from './bases.ts'
import type { Group } from './decoder.ts'
import { occurrences } from './implied.ts'
import { isImplicit, type SkippedBaseRules } from './skipped-bases.ts'

// One MM group as arrays with an entry for each call. The group must be of the read that was decoded last.

/** An `N` group counts every base, so the rule of each base decides whether it is a call when skipped. */
function positionsOfAnyBase(read: Read, { head, positions, count }: Group, rules: SkippedBaseRules): Int32Array {
  const listed = new Set(positions.subarray(0, count))
  const { sequence } = read
  const isComplemented = read.reverse !== head.opposite
  return occurrences(ANY_BASE, read.reverse).filter(position => {
    const stored = baseIndex(sequence[position])
    if (stored < 0) return listed.has(position) || isImplicit(head, rules)
    return listed.has(position) || isImplicit(head, rules, isComplemented ? complement(stored) : stored)
  })
}

/** The positions along SEQ of a group's calls: those that it lists, and the skipped bases that count as unmodified. */
export function calledPositions(read: Read, group: Group, rules: SkippedBaseRules): Int32Array {
  const { head, positions, count } = group
  const implicit = isImplicit(head, rules)
  const differsByBase = head.base === ANY_BASE && rules.some((_, base) => isImplicit(head, rules, base) !== implicit)
  if (differsByBase) return positionsOfAnyBase(read, group, rules)
  return implicit ? occurrences(head.base, read.reverse) : positions.slice(0, count)
}

/** The ML bytes of a group's code number `column` at `positions`, which hold all that it lists. The others get 0. */
export function mlAtPositions(read: Read, group: Group, column: number, positions: Int32Array): Uint8Array {
  const { positions: listed, count, mlAt, mlStep } = group
  const ml = new Uint8Array(positions.length)
  for (let i = 0, at = 0; i < count; i++) {
    while (positions[at] < listed[i]) at++
    ml[at] = read.bytes[mlAt + i * mlStep + column]
  }
  return ml
}
