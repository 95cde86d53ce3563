import { ensureCapacity } from '../../core/arrays.ts'
import { CIGAR_WORD_BYTES, cigarOperation, DELETION, INTRON, queryLength, referenceLength } from '../../io/bam/cigar.ts'
import type { Read } from '../../io/bam/read.ts'

// What `queryPositionAt` gives where a read has no base.
/** The read has a deletion there. */
export const DELETED = -1
/** The position lies in an intron, or outside the alignment. */
export const NOT_COVERED = -2

/** Looks up reference positions in one read's CIGAR. Any order works, and nearby positions are the quickest. */
export class AlignmentCursor {
  // These have an item for each operation that consumes the reference.
  private operations: Int32Array = new Int32Array(0)
  private referenceEnds: Int32Array = new Int32Array(0)
  /** Adding this to a reference position gives the position in SEQ. */
  private queryShifts: Int32Array = new Int32Array(0)

  private start = 0
  private end = 0
  /** The operation of the last look-up. */
  private current = 0

  load(read: Read): void {
    const { view, cigarAt, cigarEnd, start } = read
    const wordCount = (cigarEnd - cigarAt) / CIGAR_WORD_BYTES
    this.operations = ensureCapacity(this.operations, wordCount)
    this.referenceEnds = ensureCapacity(this.referenceEnds, wordCount)
    this.queryShifts = ensureCapacity(this.queryShifts, wordCount)
    const { operations, referenceEnds, queryShifts } = this
    let count = 0
    let queryPosition = 0
    let referencePosition = start
    for (let wordAt = cigarAt; wordAt < cigarEnd; wordAt += CIGAR_WORD_BYTES) {
      const word = view.getInt32(wordAt, true)
      const length = referenceLength(word)
      if (length > 0) {
        operations[count] = cigarOperation(word)
        queryShifts[count] = queryPosition - referencePosition
        referencePosition += length
        referenceEnds[count] = referencePosition
        count++
      }
      queryPosition += queryLength(word)
    }
    this.start = start
    this.end = referencePosition
    this.current = 0
  }

  /** The position in SEQ of the base that is aligned to a reference position, or `DELETED`, or `NOT_COVERED`. */
  queryPositionAt(position: number): number {
    if (position < this.start || position >= this.end) return NOT_COVERED
    const index = this.seek(position)
    const operation = this.operations[index]
    if (operation === DELETION) return DELETED
    return operation === INTRON ? NOT_COVERED : position + this.queryShifts[index]
  }

  /** Whether one intron covers all of [start, end). */
  skips(start: number, end: number): boolean {
    if (start < this.start || start >= this.end) return false
    const index = this.seek(start)
    return this.operations[index] === INTRON && this.referenceEnds[index] >= end
  }

  /** The index of the operation at a position, which must lie inside the alignment. */
  private seek(position: number): number {
    const { referenceEnds } = this
    let index = this.current
    while (referenceEnds[index] <= position) index++
    while (index > 0 && referenceEnds[index - 1] > position) index--
    this.current = index
    return index
  }
}
