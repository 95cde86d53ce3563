import { ALIGNS, DELETION, INSERTION, SOFT_CLIP } from '../../io/bam/cigar.ts'
import type { Read } from '../../io/bam/read.ts'

export interface AlignmentCounts {
  /** Bases that match or mismatch. */
  aligned: number
  inserted: number
  deleted: number
  /** The part of SEQ between the soft clips. */
  from: number
  to: number
  /** Those of `aligned` that match; unknown without NM. */
  correct: number | undefined
}

export function alignmentCounts(read: Read): AlignmentCounts {
  const { view, cigarAt, cigarEnd, length } = read
  let [aligned, inserted, deleted, from, to] = [0, 0, 0, 0, length]
  for (let at = cigarAt; at < cigarEnd; at += 4) {
    const word = view.getUint32(at, true)
    const op = word & 15
    if ((ALIGNS >> op) & 1) aligned += word >>> 4
    else if (op === INSERTION) inserted += word >>> 4
    else if (op === DELETION) deleted += word >>> 4
    else if (op === SOFT_CLIP && at === cigarAt) from = word >>> 4
    else if (op === SOFT_CLIP && at === cigarEnd - 4) to = length - (word >>> 4)
  }
  const edits = read.tag('NM')
  return {
    aligned,
    inserted,
    deleted,
    from,
    to,
    correct: typeof edits === 'number' ? aligned - (edits - inserted - deleted) : undefined,
  }
}
