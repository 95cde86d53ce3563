/** An insertion or a deletion. It follows the base at `anchor`. */
export interface Change {
  anchor: number
  deleted: number
  inserted: string
}

/** A 0-based, half-open range of the reference. */
export type Range = [start: number, end: number]

/** The evidence for an indel. */
export interface Support {
  /** Molecules that have an indel. */
  count: number
  /** How many of those molecules span its window. */
  spanning: number
}

/** An indel exactly as the aligner placed it. In a repeat, the same change can be placed in several ways. */
export interface Indel extends Change, Support {
  window: Range
  /** The number of records that show it, and the sums of their starts, of their ends, and of their `netLengthNear` it. */
  records: { count: number; starts: number; ends: number; netLengths: number }
}

const MIN_MARGIN = 4
const MAX_MARGIN = 25

/** The number of bases that are inserted or deleted. */
export const sizeOf = ({ deleted, inserted }: Change): number => deleted + inserted.length

/** The number of bases that a change adds. It is negative for a deletion. */
export const addedBy = ({ deleted, inserted }: Change): number => inserted.length - deleted

export const overlaps = ([startA, endA]: Range, [startB, endB]: Range): boolean => startA < endB && startB < endA

/** A text that identifies a change, for use as the key of a map. */
export const keyOf = ({ anchor, deleted, inserted }: Change): string => `${anchor} ${deleted} ${inserted}`

/** Whether a change's anchor, or a base that it deletes, is in the range. */
export const touches = ({ anchor, deleted }: Change, [start, end]: Range): boolean =>
  anchor < end && anchor + deleted >= start

/** The same change, as far left as the reference allows. */
export function leftAligned(change: Change, bases: string): Change {
  const { deleted } = change
  let { anchor, inserted } = change
  while (anchor > 0 && bases[anchor] === (inserted ? inserted.at(-1) : bases[anchor + deleted])) {
    if (inserted) inserted = bases[anchor] + inserted.slice(0, -1)
    anchor--
  }
  return { anchor, deleted, inserted }
}

/**
 * An indel and the repeat that it lies in, with a margin on each side. An aligner clips, or misaligns, a read that ends
 * in there. The default margin grows with the size, as a gap pays for itself only after about as many matches as it is long.
 */
export function windowOf(
  change: Change,
  bases: string,
  margin = Math.min(MAX_MARGIN, MIN_MARGIN + sizeOf(change)),
): Range {
  const { anchor, deleted, inserted } = leftAligned(change, bases)
  const unit = inserted || bases.slice(anchor + 1, anchor + 1 + deleted)
  let end = anchor + 1 + deleted
  for (let i = 0; end < bases.length && bases[end] === unit[i % unit.length]; i++) end++
  return [Math.max(0, anchor + 1 - margin), Math.min(bases.length, end + margin)]
}
