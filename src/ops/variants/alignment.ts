import { CIGAR_WORD_BYTES, cigarLength, cigarOperation, HARD_CLIP, SOFT_CLIP } from '../../io/bam/cigar.ts'
import { READ2 } from '../../io/bam/flags.ts'
import type { Read } from '../../io/bam/read.ts'
import { usesQuery, usesReference } from '../amplicons/alignments.ts'
import { AMPLICON_TAG } from '../amplicons/amplicons.ts'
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
  /** The number of bases of SEQ in the tail, which is the clip and the tip together. */
  tailLength: number
}

export interface Alignment extends Record<Side, AlignmentEnd> {
  read: Read
  /** The amplicon whose primers were cut off the read, if any were. */
  amplicon: string | undefined
  letters: Uint8Array
  operations: Operation[]
}

/** So many matches in a row do not come by chance. */
export const MATCH_RUN = 14

function operationsOf(read: Read): Operation[] {
  const operations: Operation[] = []
  let position = read.start
  let base = 0
  for (let offset = read.cigarAt; offset < read.cigarEnd; offset += CIGAR_WORD_BYTES) {
    const word = read.view.getUint32(offset, true)
    const op = cigarOperation(word)
    const length = cigarLength(word)
    operations.push({ op, length, position, base })
    if (usesReference(op)) position += length
    if (usesQuery(op)) base += length
  }
  return operations
}

const isClip = (operation: Operation | undefined): boolean => operation?.op === SOFT_CLIP || operation?.op === HARD_CLIP

function endOf(read: Read, letters: Uint8Array, operations: Operation[], bases: string, side: Side): AlignmentEnd {
  const isLeft = side === 'left'
  const position = isLeft ? read.start : read.end
  const first = isLeft ? 0 : operations.length - 1
  const inwards = isLeft ? 1 : -1
  let clipped = 0
  for (let index = first; isClip(operations[index]); index += inwards) clipped += operations[index].length
  for (let index = first; index >= 0 && index < operations.length; index += inwards) {
    const operation = operations[index]
    if (!alignsBases(operation.op)) continue
    let matches = 0
    for (let i = 0; i < operation.length; i++) {
      const offset = isLeft ? i : operation.length - 1 - i
      matches = letters[operation.base + offset] === bases.charCodeAt(operation.position + offset) ? matches + 1 : 0
      if (matches < MATCH_RUN) continue
      const edge = isLeft ? offset + 1 - MATCH_RUN : offset + MATCH_RUN
      const tailLength = isLeft ? operation.base + edge : letters.length - operation.base - edge
      return { position, clipped, tipLength: Math.abs(operation.position + edge - position), tailLength }
    }
  }
  // Without such a run, each end has half of the alignment.
  const half = Math.floor(letters.length / 2)
  const tipLength = Math.floor((read.end - read.start + Number(isLeft)) / 2)
  return { position, clipped, tipLength, tailLength: isLeft ? half : letters.length - half }
}

/** Whether two records are of one read, and not of a read and its mate. */
export const areSameMate = (a: Alignment, b: Alignment): boolean => (a.read.flag & READ2) === (b.read.flag & READ2)

/** Decodes a record's CIGAR and measures both its ends. `bases` are those of its contig, in upper case. */
export function alignmentOf(read: Read, bases: string): Alignment {
  const { letters } = read
  const operations = joinSplitGaps(operationsOf(read), letters, bases)
  const left = endOf(read, letters, operations, bases, 'left')
  const right = endOf(read, letters, operations, bases, 'right')
  const tag = read.tag(AMPLICON_TAG)
  return { read, amplicon: typeof tag === 'string' ? tag : undefined, letters, operations, left, right }
}
