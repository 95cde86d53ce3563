import type { Read } from '../io/bam/read.ts'
import { ANY_BASE, baseIndex, complement } from './bases.ts'
import type { Group, ModDecoder } from './decoder.ts'
import type { GroupHead } from './group-head.ts'
import { occurrences } from './implied.ts'
import { isImplicit, type SkippedBaseRules } from './skipped-bases.ts'

/** The calls of one MM group, in arrays that stay valid after the next read is decoded. */
export interface GroupCalls {
  readonly head: GroupHead
  readonly strand: '+' | '-'
  /** The ascending positions of the calls, along SEQ as stored. */
  readonly positions: Int32Array
  /** Each of the group's codes, with its ML byte at each position. An implied call has ML 0. */
  readonly codes: readonly { code: string; ml: Uint8Array }[]
}

/**
 * The calls of each MM group of the read that `decoder` has just decoded, in the order of the tag. With `rules`, the
 * skipped bases that count as unmodified are included as implied calls. Without them, only listed calls are given.
 * Both `modifications` and `decodeCalls` present these results, each in its own shape.
 */
export function groupCalls(read: Read, decoder: ModDecoder, rules: SkippedBaseRules | undefined): GroupCalls[] {
  return decoder.groups.slice(0, decoder.groupCount).map(group => {
    const { head } = group
    const positions = rules ? calledPositions(read, group, rules) : group.positions.slice(0, group.count)
    const codes = head.codes.map((code, column) => ({ code, ml: mlAtPositions(read, group, column, positions) }))
    return { head, strand: head.opposite ? '-' : '+', positions, codes }
  })
}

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
function calledPositions(read: Read, group: Group, rules: SkippedBaseRules): Int32Array {
  const { head, positions, count } = group
  const implicit = isImplicit(head, rules)
  const differsByBase = head.base === ANY_BASE && rules.some((_, base) => isImplicit(head, rules, base) !== implicit)
  if (differsByBase) return positionsOfAnyBase(read, group, rules)
  return implicit ? occurrences(head.base, read.reverse) : positions.slice(0, count)
}

/** The ML bytes of a group's code number `column` at `positions`, which include all its listed calls. Others get 0. */
function mlAtPositions(read: Read, group: Group, column: number, positions: Int32Array): Uint8Array {
  const { positions: listed, count, mlAt, mlStep } = group
  const ml = new Uint8Array(positions.length)
  let call = 0
  for (let i = 0; i < count; i++) {
    while (positions[call] < listed[i]) call++
    ml[call] = read.bytes[mlAt + i * mlStep + column]
  }
  return ml
}
