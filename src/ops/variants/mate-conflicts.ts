// If a mate ends just past the place where the two copies of a duplication meet, its last few bases are all the evidence
// that there is. They look like errors or a substitution, except that the other mate has the reference's bases there.
import { decodeText } from '../../core/bytes.ts'
import { type Alignment, areSameMate, MATCH_RUN, type Side } from './alignment.ts'

/** Pairs in which one mate ends with the same base, which the other mate does not have there. */
export interface MateConflict {
  /** The end of the mate at which that base is. */
  side: Side
  position: number
  count: number
}

/**
 * How many bases of the tail the other mate has too, straight after the run of matches that the tail follows.
 * Undefined if it has them all, or has misread that run.
 */
function agreeingBases(alignment: Alignment, side: Side, mate: Alignment): number | undefined {
  const { letters } = alignment
  const { tailLength } = alignment[side]
  const mateBases = decodeText(mate.letters)
  for (let taken = 0; taken <= Math.min(tailLength, MATCH_RUN); taken++) {
    const start = side === 'left' ? tailLength - taken : letters.length - tailLength - MATCH_RUN
    const stretch = decodeText(letters.subarray(Math.max(0, start), start + MATCH_RUN + taken))
    if (!mateBases.includes(stretch)) return taken === 0 ? undefined : taken - 1
  }
  return undefined
}

/** The places on one contig where the last bases of a mate differ from what the other mate has. */
export class MateConflicts {
  readonly byPlaceAndBase = new Map<string, MateConflict>()

  /** Compares the end of one record that faces its mate with the other records of `molecule`. */
  add(alignment: Alignment, molecule: readonly Alignment[]): void {
    const { read, letters } = alignment
    const side = read.reverse ? 'left' : 'right'
    const { tailLength, tipLength } = alignment[side]
    if (tailLength === 0) return
    const mate = molecule.find(other => !areSameMate(alignment, other))
    const agreeing = mate && agreeingBases(alignment, side, mate)
    if (!mate || agreeing === undefined) return

    const isLeft = side === 'left'
    const position = isLeft ? read.start + tipLength - 1 - agreeing : read.end - tipLength + agreeing
    // A mate that stops before that base says nothing about it.
    if (position < mate.read.start || position >= mate.read.end) return
    const base = letters[isLeft ? tailLength - 1 - agreeing : letters.length - tailLength + agreeing]
    const key = `${side} ${position} ${base}`
    const conflict = this.byPlaceAndBase.get(key) ?? { side, position, count: 0 }
    conflict.count++
    this.byPlaceAndBase.set(key, conflict)
  }
}
