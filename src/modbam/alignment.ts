import { ALIGNS, USES_QUERY, USES_REFERENCE } from '../io/bam/cigar.ts'
import type { Read } from '../io/bam/read.ts'

/** The reference position of a base that is inserted, clipped, or on an unmapped read. */
export const UNALIGNED = -1

/** Writes to `out` the reference position of each of `count` rising positions in SEQ. */
export function toReference(read: Read, positions: Int32Array, count: number, out: Int32Array): void {
  const { view } = read
  const cigarEnd = read.mapped ? read.cigarEnd : read.cigarAt
  let query = 0
  let reference = read.start
  let i = 0
  for (let at = read.cigarAt; at < cigarEnd && i < count; at += 4) {
    const word = view.getInt32(at, true)
    const op = word & 15
    const offset = reference - query
    // All ones, which is `UNALIGNED`, unless the operation aligns.
    const unaligned = ((ALIGNS >> op) & 1) - 1
    query += (word >>> 4) & -((USES_QUERY >> op) & 1)
    reference += (word >>> 4) & -((USES_REFERENCE >> op) & 1)
    for (; i < count && positions[i] < query; i++) out[i] = (positions[i] + offset) | unaligned
  }
  out.fill(UNALIGNED, i, count)
}

/** Visits the stretches of SEQ in order, each with the reference position of its first base. */
export function forEachStretch(read: Read, visit: (start: number, end: number, reference: number) => void): void {
  const cigarEnd = read.mapped ? read.cigarEnd : read.cigarAt
  let query = 0
  let reference = read.start
  for (let at = read.cigarAt; at < cigarEnd; at += 4) {
    const word = read.view.getInt32(at, true)
    const op = word & 15
    const length = word >>> 4
    if ((USES_QUERY >> op) & 1) {
      visit(query, query + length, (ALIGNS >> op) & 1 ? reference : UNALIGNED)
      query += length
    }
    if ((USES_REFERENCE >> op) & 1) reference += length
  }
  if (query < read.length) visit(query, read.length, UNALIGNED)
}
