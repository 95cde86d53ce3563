// Moves a donor's calls to a read that is a part of it.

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

/** A listed call, at a position along the read as sequenced. */
interface Call {
  position: number
  ml: number
}

/** Turns a position along SEQ into one along the read as sequenced, or back. */
const mirrored = (position: number, { reverse, length }: Read): number => (reverse ? length - 1 - position : position)

/** The donor's calls of one code that lie in the read, in the order of sequencing. */
function callsInRead(positions: Int32Array, ml: Uint8Array, { donor, read, offset }: Match): Call[] {
  const calls: Call[] = []
  for (let i = 0; i < positions.length; i++) {
    const position = mirrored(positions[i], donor) - offset
    if (position >= 0 && position < read.length) calls.push({ position, ml: ml[i] })
  }
  return donor.reverse ? calls.reverse() : calls
}

function groupOf(kind: GroupKind, calls: readonly Call[], read: Read): GroupToEncode {
  const count = calls.length
  const positions = new Int32Array(count)
  const ml = new Uint8Array(count)
  for (let i = 0; i < count; i++) {
    const call = calls[read.reverse ? count - 1 - i : i]
    positions[i] = mirrored(call.position, read)
    ml[i] = call.ml
  }
  return { ...kind, count, positions, ml }
}

/** An `N` group becomes one group for each base. Only the calls on ambiguous bases stay under `N`. */
function splitByBase(kind: GroupKind, calls: readonly Call[], { read, bases }: Match): GroupToEncode[] {
  const callsOn = (base: number): Call[] => calls.filter(({ position }) => baseIndex(bases[position]) === base)
  const onAmbiguousBases = groupOf({ ...kind, mode: '?' }, callsOn(-1), read)
  return [...BASES.map((_, base) => groupOf({ ...kind, base }, callsOn(base), read)), onAmbiguousBases]
}

/** `+` before `-`, then by base, then by code. */
function compareGroups(a: GroupKind, b: GroupKind): number {
  return Number(a.opposite) - Number(b.opposite) || a.base - b.base || compareCodes(a.code, b.code)
}

/** The groups to write to the read, in the order of writing: one for each code, with the donor's flag. */
export function movedGroups(donorGroups: readonly GroupCalls[], match: Match): GroupToEncode[] {
  const groups = donorGroups.flatMap(({ head: { base, opposite, mode }, positions, codes }) =>
    codes.flatMap(({ code, ml }) => {
      const kind = { base, opposite, mode, code }
      const calls = callsInRead(positions, ml, match)
      return base === ANY_BASE ? splitByBase(kind, calls, match) : [groupOf(kind, calls, match.read)]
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
    kept.push(groupOf({ base, opposite, mode: '?', code: BASES[base] }, [], match.read))
  }
  return kept.sort(compareGroups)
}
