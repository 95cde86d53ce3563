// Moves a donor's calls to a read that is a part of it.

import { firstIndex } from '../../core/arrays.ts'
import type { Read } from '../../io/bam/read.ts'
import { ANY_BASE, BASES, baseIndex } from '../../modbam/bases.ts'
import { compareCodes } from '../../modbam/codes.ts'
import type { GroupKind, GroupToEncode } from '../../modbam/encoder.ts'
import type { GroupCalls } from '../../modbam/group-calls.ts'

/** Where a read lies in its donor. */
export interface Match {
  donor: Read
  read: Read
  /** The read's bases, as sequenced. */
  bases: string
  /** Where those start in the donor, as sequenced. */
  offset: number
}

/** The donor's calls of one code that lie in the read, as a group of the read. */
function movedGroup(kind: GroupKind, positions: Int32Array, ml: Uint8Array, match: Match): GroupToEncode {
  const { donor, read, offset } = match
  // The read covers [start, end) of the donor's SEQ.
  const start = donor.reverse ? donor.length - offset - read.length : offset
  const end = start + read.length
  const first = firstIndex(positions.length, i => positions[i] >= start)
  const last = firstIndex(positions.length, i => positions[i] >= end)
  const moved = { ...kind, count: last - first, positions: positions.slice(first, last), ml: ml.slice(first, last) }
  const isMirrored = donor.reverse !== read.reverse
  for (let i = 0; i < moved.count; i++) {
    moved.positions[i] = isMirrored ? end - 1 - moved.positions[i] : moved.positions[i] - start
  }
  if (isMirrored) {
    moved.positions.reverse()
    moved.ml.reverse()
  }
  return moved
}

/** An `N` group becomes one group for each base. Only the calls on ambiguous bases stay under `N`. */
function splitByBase(group: GroupToEncode, { read, bases }: Match): GroupToEncode[] {
  const baseOfCall = Array.from(group.positions, position =>
    baseIndex(bases[read.reverse ? read.length - 1 - position : position]),
  )
  function callsOn(base: number): GroupToEncode {
    const positions = group.positions.filter((_, i) => baseOfCall[i] === base)
    const ml = group.ml.filter((_, i) => baseOfCall[i] === base)
    return { ...group, count: positions.length, positions, ml }
  }
  return [...BASES.map((_, base) => ({ ...callsOn(base), base })), { ...callsOn(-1), mode: '?' }]
}

/** `+` before `-`, then by base, then by code. */
function compareGroups(a: GroupKind, b: GroupKind): number {
  return Number(a.opposite) - Number(b.opposite) || a.base - b.base || compareCodes(a.code, b.code)
}

/** The groups to write to the read, in the order of writing: one for each code, with the donor's flag. */
export function movedGroups(donorGroups: readonly GroupCalls[], match: Match): GroupToEncode[] {
  const groups = donorGroups.flatMap(({ head: { base, opposite, mode }, positions, codes }) =>
    codes.flatMap(({ code, ml }) => {
      const group = movedGroup({ base, opposite, mode, code }, positions, ml, match)
      return base === ANY_BASE ? splitByBase(group, match) : [group]
    }),
  )
  const hasCalls = ({ count, mode, base }: GroupToEncode): boolean =>
    count > 0 || (mode !== '?' && match.bases.includes(BASES[base]))
  const kept = groups.filter(hasCalls)
  // A base that loses its last call keeps an empty group, named by its own letter.
  for (const { head, positions } of donorGroups) {
    const { base, opposite } = head
    if (base === ANY_BASE || positions.length === 0) continue
    if (kept.some(group => group.base === base && group.opposite === opposite)) continue
    kept.push({
      base,
      opposite,
      mode: '?',
      code: BASES[base],
      count: 0,
      positions: new Int32Array(0),
      ml: new Uint8Array(0),
    })
  }
  return kept.sort(compareGroups)
}
