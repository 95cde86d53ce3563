import { HARD_CLIP, SOFT_CLIP } from '../../io/bam/cigar.ts'
import type { Read } from '../../io/bam/read.ts'
import { cigarOf, usesQuery, usesReference } from '../amplicons/alignments.ts'
import { alignsBases, type Operation } from './operation.ts'
import { joinSplitGaps } from './split-gaps.ts'

export type Side = 'left' | 'right'
export const SIDES: readonly Side[] = ['left', 'right']

/** One end of an alignment. */
export interface AlignmentEnd {
  /** The alignment's start on the left, and its end on the right. */
  position: number
  /** Bases of the read that are clipped there. */
  clipped: number
  /**
   * Reference bases between the end and the nearest long run of matches. When a read stops fitting the reference, the
   * aligner goes on through chance matches, and this tip is where it leaves false mismatches and gaps.
   */
  tipLength: number
  /** The bases of SEQ that are in the clip and the tip. */
  tail: Uint8Array
}

export interface Alignment extends Record<Side, AlignmentEnd> {
  read: Read
  letters: Uint8Array
  operations: Operation[]
}

/** So many matches in a row do not come by chance. */
export const MATCH_RUN = 14

function operationsOf(read: Read): Operation[] {
  const operations: Operation[] = []
  let position = read.start
  let base = 0
  for (const { op, length } of cigarOf(read)) {
    operations.push({ op, length, position, base })
    if (usesReference(op)) position += length
    if (usesQuery(op)) base += length
  }
  return operations
}

function endOf(read: Read, letters: Uint8Array, operations: Operation[], bases: string, side: Side): AlignmentEnd {
  const isLeft = side === 'left'
  const position = isLeft ? read.start : read.end
  const inwards = isLeft ? operations : operations.toReversed()
  let clipped = 0
  for (const { op, length } of inwards) {
    if (op !== SOFT_CLIP && op !== HARD_CLIP) break
    clipped += length
  }
  for (const operation of inwards) {
    if (!alignsBases(operation.op)) continue
    let matches = 0
    for (let i = 0; i < operation.length; i++) {
      const offset = isLeft ? i : operation.length - 1 - i
      matches = letters[operation.base + offset] === bases.charCodeAt(operation.position + offset) ? matches + 1 : 0
      if (matches < MATCH_RUN) continue
      const edge = isLeft ? offset + 1 - MATCH_RUN : offset + MATCH_RUN
      const tail = isLeft ? letters.subarray(0, operation.base + edge) : letters.subarray(operation.base + edge)
      return { position, clipped, tipLength: Math.abs(operation.position + edge - position), tail }
    }
  }
  // Without such a run, each end has half of the alignment.
  const half = Math.floor(letters.length / 2)
  const tipLength = Math.floor((read.end - read.start + Number(isLeft)) / 2)
  return { position, clipped, tipLength, tail: isLeft ? letters.subarray(0, half) : letters.subarray(half) }
}

/** Decodes a record's CIGAR and measures both its ends. `bases` are those of its contig, in upper case. */
export function alignmentOf(read: Read, bases: string): Alignment {
  const { letters } = read
  const operations = joinSplitGaps(operationsOf(read), letters, bases)
  const left = endOf(read, letters, operations, bases, 'left')
  const right = endOf(read, letters, operations, bases, 'right')
  return { read, letters, operations, left, right }
}
