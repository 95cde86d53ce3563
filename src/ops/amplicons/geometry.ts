// Where an amplicon lies. One that crosses the origin of a circular contig has positions that count on past its end.

/** A primer, at a 0-based and half-open position on its contig. */
export interface Primer {
  start: number
  end: number
  /** IUPAC letters, from its 5' end. */
  sequence: string
}

/** A stretch of a contig that is amplified between left and right primers. */
export interface Amplicon {
  name: string
  contig: string
  /** The forward primer and its alternates. A complete read has one of these, and one of `right`. */
  left: Primer[]
  right: Primer[]
  /** Only on an amplicon that crosses the origin of a circular contig: that contig's length. */
  circleLength?: number
}

export type Stretch = [start: number, end: number]

/** The bases from a left primer to a right one. */
export function insertLength({ circleLength = 0 }: Amplicon, left: Primer, right: Primer): number {
  return right.start - left.end + (right.start < left.start ? circleLength : 0)
}

/** An amplicon's insert: the bases between its outermost primers. Across the origin, the end is greater than the contig's length. */
export function insertOf(amplicon: Amplicon): Stretch {
  let start = 0
  let length = -Infinity
  for (const left of amplicon.left) {
    for (const right of amplicon.right) {
      const pairLength = insertLength(amplicon, left, right)
      if (pairLength > length) {
        start = left.end
        length = pairLength
      }
    }
  }
  return [start, start + length]
}

/** The insert as stretches of the contig: two if it crosses the origin, and else one. */
export function insertParts(amplicon: Amplicon): Stretch[] {
  const [start, end] = insertOf(amplicon)
  const { circleLength = Infinity } = amplicon
  const parts: Stretch[] = [
    [start, Math.min(end, circleLength)],
    [Math.max(0, start - circleLength), end - circleLength],
  ]
  return parts.filter(([from, to]) => from < to)
}

/** The bases of an alignment that lie in some stretches. */
export function overlapOf({ start, end }: { start: number; end: number }, stretches: readonly Stretch[]): number {
  return stretches.reduce((sum, [from, to]) => sum + Math.max(0, Math.min(end, to) - Math.max(start, from)), 0)
}
